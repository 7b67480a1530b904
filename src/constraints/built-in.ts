import { ConstraintDeclarationException } from '../exceptions.js'
import { variants } from '../messages/variants.js'
import type { Attributes, ConstraintOptions, ConstraintSpec } from '../metadata/constraint.js'
import type { Mark } from '../metadata/declarations.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { Default, problemWithGroups } from '../metadata/groups.js'
import { markerFactory } from '../metadata/markers.js'
import type { Fact, Meaning } from '../metadata/meaning.js'
import { isList, isObject, requireChoice, requireKnownOptions, withoutUndefined } from '../support.js'

const COMMON_OPTIONS = ['message', 'groups', 'payload', 'dependsOn']

/** Refuses an impossible attribute. The class and the property are added to the message later. */
export function demand(condition: boolean, problem: string): asserts condition {
  if (!condition) throw new ConstraintDeclarationException(problem)
}

export function demandChoice<T>(value: T, choices: readonly T[], attribute: string): void {
  requireChoice(value, choices, attribute, ConstraintDeclarationException)
}

export function demandCount(value: unknown, attribute: string): asserts value is number {
  demand(Number.isInteger(value) && (value as number) >= 0, `${attribute} must be a whole number, zero or more`)
}

/** Splits a call's options into the constraint's own attributes, over their defaults, and the common ones. */
export function splitOptions<A extends object>(options: unknown, defaults: A): [A, ConstraintOptions] {
  demand(typeof options !== 'function', 'it must be called, with parentheses')
  demand(options === undefined || (isObject(options) && !isList(options)), 'it takes an object of options')
  const { message, groups, payload, dependsOn, ...attributes } = (options ?? {}) as ConstraintOptions
  return [
    { ...defaults, ...withoutUndefined(attributes) },
    { message, groups, payload, dependsOn },
  ]
}

/** As `splitOptions`, for a constraint that has no attributes but those with a default. */
export function readOptions<A extends object>(options: unknown, defaults: A): [A, ConstraintOptions] {
  const split = splitOptions(options, defaults)
  requireKnownOptions(
    options ?? {},
    [...Object.keys(defaults), ...COMMON_OPTIONS],
    'it',
    ConstraintDeclarationException,
  )
  for (const [name, fallback] of Object.entries(defaults)) {
    if (typeof fallback === 'boolean') demandChoice<unknown>(Reflect.get(split[0], name), [true, false], name)
  }
  return split
}

export function specOf(
  name: string,
  attributes: object,
  { message, groups = [], payload, dependsOn }: ConstraintOptions,
  behaviour: Omit<ConstraintSpec, 'descriptor'>,
): ConstraintSpec {
  const problem = problemWithGroups(groups)
  demand(problem === undefined, problem ?? '')
  demand(['undefined', 'string', 'function'].includes(typeof message), 'message must be a string or a function')
  demand(dependsOn === undefined || isList(dependsOn), 'dependsOn must be an array of property names')
  const descriptor = Object.freeze({
    name,
    attributes: Object.freeze(attributes) as Attributes,
    groups: Object.freeze(groups.length > 0 ? [...groups] : [Default]),
    payload,
    messageTemplate: typeof message === 'string' ? message : `{${name}.message}`,
    composingConstraints: Object.freeze(behaviour.composition?.parts.map((part) => part.descriptor) ?? []),
    ...(behaviour.composition && { reportAsSingleViolation: behaviour.composition.reportAsSingleViolation }),
  })
  return { descriptor, messageFunction: typeof message === 'function' ? message : undefined, dependsOn, ...behaviour }
}

export function constraintMark(...args: Parameters<typeof specOf>): Mark {
  return { kind: 'constraint', constraint: specOf(...args) }
}

export type Options<A> = Readonly<Partial<A>> & ConstraintOptions

/** A constraint whose attributes all have defaults, and come in one object. */
export type BuiltIn<T, A = unknown> = (options?: Options<A>) => Constraint<T>

export function builtIn<T, A extends object>(
  name: string,
  defaults: A,
  meaningOf: (attributes: A) => Meaning,
  variantOf?: (stated: Partial<A>) => string | undefined,
): BuiltIn<T, A> {
  return markerFactory(name, (options?: Options<A>) => {
    const [attributes, common] = readOptions(options, defaults)
    variants.set(attributes, variantOf?.(options ?? {}))
    return constraintMark(name, attributes, common, { meaning: meaningOf(attributes) })
  })
}

/** A fact about text that only code can decide. */
export function textTest(test: (text: string) => boolean, jsonSchema?: Attributes): Fact {
  return {
    kind: 'test',
    test: (value) => typeof value === 'string' && test(value),
    jsonSchema: { type: 'string', ...jsonSchema },
  }
}

/** An attribute that Java declares as an array of strings, and that may be given as one string. */
export function demandTexts(given: unknown, attribute: string): string[] {
  const texts = [given].flat()
  const areTexts = texts.length > 0 && texts.every((text) => typeof text === 'string')
  demand(areTexts, `${attribute} must be a string, or an array of at least one`)
  return texts
}
