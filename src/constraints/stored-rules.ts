import type { ConstraintOptions, Match, StoredRuleDeclaration } from '../metadata/constraint.js'
import type { Mark } from '../metadata/declarations.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import { isList, isPlainObject } from '../support.js'
import { type BuiltIn, constraintMark, demand, type Options, readOptions } from './built-in.js'
import { demandMatch } from './when.js'

/** These rules need the database, so their `meaning` is empty, and plain `validate` lets every value pass. */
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

type Scoped = {
  /** The properties, such as a tenant's id, in which another row must agree with this one to count. None unless given. */
  scope: readonly string[]
}

type UniqueAttributes = Scoped & {
  /** Leaves soft-deleted rows out, so that their values can be used again. False unless given. */
  ignoreDeleted: boolean
  /**
   * Applies the rule only among the rows that have these values, such as `{ state: ['draft', 'live'] }`. It takes no
   * dates or times.
   */
  where: Match
  /**
   * Compares values by the database's `lower()`, which on SQLite knows only A to Z. It needs a text column, and does
   * not apply to the scope. False unless given.
   */
  ignoreCase: boolean
  /** By default a null never equals another, as in SQL. With false it does, in the value and in the scope. */
  nullsDistinct: boolean
}

/**
 * Requires that no other row has the same value in this column. With `scope`, the value need only be unique among the
 * rows that agree in those properties: `@UniqueValue({ scope: ['tenant'] })`.
 *
 * A write checks it with a query, and plain `validate` skips it. It also adds a unique index to the schema, unless the
 * entity has a matching one, so that two concurrent writes cannot both succeed. There is no index under `When`, for a
 * long text on MySQL, or on MariaDB for any option but `scope`. Two concurrent writes may then both succeed, and
 * `explain` warns of that.
 */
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

/**
 * Requires that the row which a relation refers to exists, and is not soft-deleted. `scope` and `where` say which rows
 * are suitable: `@Exists({ scope: ['tenant'], where: { active: true } })` demands an active row of the same tenant.
 *
 * A write checks it with a query when it sets or changes the reference or a property of `scope`, and plain `validate`
 * skips it. The rule does not keep the other row from being changed later.
 */
export const Exists: BuiltIn<unknown, Scoped & { where: Match }> = /* @__PURE__ */ markerFactory(
  'Exists',
  (options?: unknown) => {
    const [{ scope, where }, common] = readOptions(options, { scope: [] as string[], where: {} })
    demandNames(scope, 'scope')
    demandMatch(where, 'where')
    return markOf({ name: 'Exists', scope, where }, common)
  },
)

/**
 * Keeps stored values from being changed. On a property, a null may still be given a value, once.
 *
 * On a class it freezes every column, null ones too, apart from those in `except` and those that TypeORM maintains,
 * such as the update date and the version. A frozen row can still be removed. To freeze a row once it has reached a
 * state, write `@When({ state: ['issued', 'paid'] }, Immutable({ except: ['state'] }))`, and give `state` a
 * `Transitions` that allows no way back.
 *
 * A write checks it against the stored row, and plain `validate` skips it. Raw SQL gets past it, unless you use
 * `beanValidation({ triggers: true })` on PostgreSQL.
 */
export const Immutable: BuiltIn<unknown, { except: readonly string[] }> = /* @__PURE__ */ markerFactory(
  'Immutable',
  (options?: unknown) => {
    const [{ except }, common] = readOptions(options, { except: [] as string[] })
    demandNames(except, 'except')
    return markOf({ name: 'Immutable', except }, common)
  },
)

type States = readonly (string | number | boolean | null)[]

/**
 * Limits how a status column may change. The map lists the states that may follow each state:
 * `@Transitions({ draft: ['live'], live: ['archived'] }, { initial: ['draft'] })`.
 *
 * The value may always stay as it is, and a state that is not a key of the map is final. `initial` lists the states
 * that a new row may have, and that a null may change to. Without it, any state will do there.
 *
 * A write checks it against the stored row, and plain `validate` skips it. Raw SQL gets past it, unless you use
 * `beanValidation({ triggers: true })` on PostgreSQL.
 */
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
