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

function demandScope(scope: unknown): void {
  demand(isList(scope) && scope.every((name) => typeof name === 'string'), 'scope must be an array of property names')
}

type Scoped = { scope: readonly string[] }

/** No other row has this value and the same `scope`. It brings a unique index, unless the entity has one. */
export const UniqueValue: BuiltIn<unknown, Scoped & { ignoreDeleted: boolean }> = /* @__PURE__ */ markerFactory(
  'UniqueValue',
  (options?: unknown) => {
    const [{ scope, ignoreDeleted }, common] = readOptions(options, { scope: [] as string[], ignoreDeleted: false })
    demandScope(scope)
    return markOf({ name: 'UniqueValue', scope, ignoreDeleted }, common)
  },
)

/** The row referred to is there, is not soft-deleted, shares the `scope` properties and matches `where`. */
export const Exists: BuiltIn<unknown, Scoped & { where: Match }> = /* @__PURE__ */ markerFactory(
  'Exists',
  (options?: unknown) => {
    const [{ scope, where }, common] = readOptions(options, { scope: [] as string[], where: {} })
    demandScope(scope)
    demandMatch(where, 'where')
    return markOf({ name: 'Exists', scope, where }, common)
  },
)

/** A stored value other than null does not change. */
export const Immutable: BuiltIn<unknown> = /* @__PURE__ */ markerFactory('Immutable', (options?: unknown) =>
  markOf({ name: 'Immutable' }, readOptions(options, {})[1]),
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
