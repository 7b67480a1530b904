import { ValidationException } from '../exceptions.js'
import { cached, isList } from '../support.js'
import { defaultSequenceOf } from './bean-model.js'
import { type DeclarationSite, isAboutConstructor, type Mark } from './declarations.js'
import { type Declared, validatedSubclasses } from './declared.js'
import { mistakeAt } from './markers.js'
import type { ModelRepository } from './model-repository.js'
import type { BeanModel, Member } from './model.js'
import { type BeanType, type Class, nameOf } from './types.js'
import { buildValueModel, type HostedMark, withoutRepeats } from './value-model.js'

/** What the engine validates in place of a bean when it checks a call. */
export interface Call {
  /** The object the method was called on. A constructor has none. */
  readonly target: object | undefined
  readonly args?: readonly unknown[]
  readonly result?: unknown
}

export interface ExecutableModel {
  readonly parameters: BeanModel
  readonly result: BeanModel
}

export const CROSS_PARAMETER = '<cross-parameter>'
export const RETURN_VALUE = '<return value>'

export type ParameterNames = (type: Class, method: string) => readonly string[] | undefined

const byDeclarations = new WeakMap<object, WeakMap<ParameterNames, Map<string, ExecutableModel>>>()
const NO_NAMES: ParameterNames = () => undefined

/** Of a method, or of `constructor`. It is built on first use. */
export function executableModelOf(
  type: BeanType,
  name: string,
  models: ModelRepository,
  namesOf = NO_NAMES,
): ExecutableModel {
  const declared = models.declaredFor(type)
  const known = cached(
    cached(byDeclarations, declared, () => new WeakMap()),
    namesOf,
    () => new Map(),
  )
  return cached(known, name, () => {
    const { parameters, result } = build(type, name, declared, () => askForNames(namesOf, type, name))
    return { parameters: models.redefined(parameters), result: models.redefined(result) }
  })
}

/** The methods of `type` that have declarations, and `constructor` whether it has any or not. */
export function executableNamesOf(type: BeanType, models: ModelRepository): string[] {
  const names = models.declaredFor(type).flatMap(({ declaration }) => [...declaration.executables.keys()])
  return [...new Set(['constructor', ...names])]
}

function askForNames(namesOf: ParameterNames, type: BeanType, method: string): readonly string[] | undefined {
  const label = `parameterNames for ${nameOf(type)}.${method}`
  let names
  try {
    names = namesOf(type as Class, method) ?? undefined
  } catch (cause) {
    throw new ValidationException(`${label} threw an exception`, { cause })
  }
  // An empty name would pass for the bean itself.
  if (names === undefined || (isList(names) && names.every((name) => typeof name === 'string' && name !== '')))
    return names
  throw new ValidationException(`${label} must return an array of names, or undefined`)
}

function build(
  type: BeanType,
  name: string,
  hierarchy: readonly Declared[],
  namesOf: () => readonly string[] | undefined,
): ExecutableModel {
  const label = `${nameOf(type)}.${name}`
  const declared =
    name === 'constructor'
      ? hierarchy.filter(
          ({ host }) => host === type || (typeof host !== 'string' && validatedSubclasses.get(host) === type),
        )
      : hierarchy
  const defaultSequence = defaultSequenceOf(hierarchy)

  const marksAt = (site: DeclarationSite, pick: (entry: Declared) => readonly Mark[] | undefined): HostedMark[] =>
    declared.flatMap((entry) =>
      (entry.counts(site) ? (pick(entry) ?? []) : []).map((mark) => ({ mark, host: entry.host })),
    )
  const ownMarks = ({ declaration }: Declared): Mark[] => [
    ...(name === 'constructor' ? declaration.marks.filter(isAboutConstructor) : []),
    ...(declaration.executables.get(name)?.marks ?? []),
  ]
  const parametersOf = ({ declaration }: Declared) => declaration.executables.get(name)?.parameters ?? []

  const arity = Math.max(0, ...declared.map((entry) => parametersOf(entry).length))
  const parameters = Array.from({ length: arity }, (_, index) =>
    marksAt({ kind: 'parameter', executable: name, index }, (entry) => parametersOf(entry)[index]),
  )
  const crossParameter = marksAt({ kind: 'crossParameter', executable: name }, (entry) =>
    ownMarks(entry).flatMap((mark) => (mark.kind === 'crossParameter' ? mark.marks : [])),
  )
  const result = marksAt({ kind: 'returnValue', executable: name }, (entry) =>
    ownMarks(entry).flatMap((mark) =>
      mark.kind === 'returnValue' ? mark.marks : mark.kind === 'crossParameter' ? [] : mark,
    ),
  )
  if (name !== 'constructor') requireNoStrongerPreconditions([...parameters.flat(), ...crossParameter], name)

  const member = (marks: HostedMark[], memberName: string, read: (call: Call) => unknown): Member[] => {
    if (marks.length === 0) return []
    const value = buildValueModel(marks, `${label}.${memberName}`)
    return [
      {
        ...(defaultSequence ? value : withoutRepeats(value)),
        kind: 'call',
        name: memberName,
        read: read as Member['read'],
      },
    ]
  }
  const model = (members: Member[]): BeanModel => ({
    type,
    members,
    defaultSequence,
    beanOf: targetOf,
    viewOf: targetOf,
  })
  const names = arity > 0 ? namesOf() : undefined
  return {
    parameters: model([
      ...parameters.flatMap((marks, index) =>
        member(marks, names?.[index] ?? `arg${index}`, (call) => call.args![index]).map((parameter) => ({
          ...parameter,
          index,
        })),
      ),
      ...member(crossParameter, CROSS_PARAMETER, (call) => call.args),
    ]),
    result: model(member(result, RETURN_VALUE, (call) => call.result)),
  }
}

const targetOf = (call: object): object | undefined => (call as Call).target

/** Callers know only the parent's contract, so an override may not ask more of them. */
function requireNoStrongerPreconditions(marks: readonly HostedMark[], name: string): void {
  for (const { host } of marks) {
    if (typeof host !== 'string' && name in Object.getPrototypeOf(host.prototype)) {
      throw mistakeAt(`${nameOf(host)}.${name}`, 'an overriding method may not add parameter constraints')
    }
  }
}
