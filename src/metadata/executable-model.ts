import { defaultSequenceOf } from './bean-model.js'
import { type DeclarationSite, isAboutConstructor, type Mark } from './declarations.js'
import { type Declared, validatedSubclasses } from './declared.js'
import { mistakeAt } from './markers.js'
import type { BeanModel, Member } from './model.js'
import { type BeanType, nameOf } from './types.js'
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

export function buildExecutableModel(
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
