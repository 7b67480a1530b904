import type { ConstraintOptions, Match, StoredRuleDeclaration } from '../metadata/constraint.js'
import type { Mark } from '../metadata/declarations.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import { isList, isPlainObject } from '../support.js'
import { type BuiltIn, constraintMark, demand, type Options, readOptions } from './built-in.js'
import { demandMatch } from './when.js'

/** It says nothing about a value alone, so plain `validate` passes it. */
const markOf = (rule: StoredRuleDeclaration, common: ConstraintOptions): Mark => {
  const { name, ...attributes } = rule
  return constraintMark(name, attributes, common, { meaning: [], storedRule: rule })
}

function demandNames(names: unknown, attribute: string): void {
  demand(
    isList(names) && names.every((name) => typeof name === 'string'),
    `${attribute} must be an array of property names`,
  )
}

type Scoped = { scope: readonly string[] }

type UniqueAttributes = Scoped & {
  /** Soft-deleted rows do not count. */
  ignoreDeleted: boolean
  /** Only the rows that have these values compete. */
  where: Match
  /** Values are compared as the database's `lower()` leaves them. */
  ignoreCase: boolean
  /** With false, a null equals a null, in the value and in the scope. */
  nullsDistinct: boolean
}

/** No other row has this value and the same `scope`. It brings a unique index, unless the entity has one. */
export const UniqueValue: BuiltIn<unknown, UniqueAttributes> = /* @__PURE__ */ markerFactory(
  'UniqueValue',
  (options?: unknown) => {
    const [attributes, common] = readOptions<UniqueAttributes>(options, {
      scope: [],
      ignoreDeleted: false,
      where: {},
      ignoreCase: false,
      nullsDistinct: true,
    })
    demandNames(attributes.scope, 'scope')
    demandMatch(attributes.where, 'where')
    return markOf({ name: 'UniqueValue', ...attributes }, common)
  },
)

/** The row referred to is there, is not soft-deleted, shares the `scope` properties and matches `where`. */
export const Exists: BuiltIn<unknown, Scoped & { where: Match }> = /* @__PURE__ */ markerFactory(
  'Exists',
  (options?: unknown) => {
    const [{ scope, where }, common] = readOptions(options, { scope: [] as string[], where: {} })
    demandNames(scope, 'scope')
    demandMatch(where, 'where')
    return markOf({ name: 'Exists', scope, where }, common)
  },
)

/** On a property, a stored value other than null does not change. On a class, no column does but those in `except`. */
export const Immutable: BuiltIn<unknown, { except: readonly string[] }> = /* @__PURE__ */ markerFactory(
  'Immutable',
  (options?: unknown) => {
    const [{ except }, common] = readOptions(options, { except: [] as string[] })
    demandNames(except, 'except')
    return markOf({ name: 'Immutable', except }, common)
  },
)

type States = readonly (string | number | boolean | null)[]

/** The value stays, or moves as the map allows. `initial` judges a new row's state, and a move from null. */
export const Transitions: (
  map: Readonly<Partial<Record<string, States>>>,
  options?: Options<{ initial: States }>,
) => Constraint = /* @__PURE__ */ markerFactory('Transitions', (map, options?) => {
  demand(
    isPlainObject(map) && Object.values(map).every(isList),
    'it takes an object with an array of next states for each state',
  )
  const [{ initial }, common] = readOptions<{ initial?: States }>(options, { initial: undefined })
  demand(initial === undefined || isList(initial), 'initial must be an array of states')
  return markOf({ name: 'Transitions', map, initial }, common)
})
