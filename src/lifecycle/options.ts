import { settingsOf, type ValidatorFactory } from '../engine/validator.js'
import type { ConstraintViolationException } from '../engine/violation-exception.js'
import { ValidationException } from '../exceptions.js'
import { Default, type Group, problemWithGroups } from '../metadata/groups.js'
import { requireChoice, requireKnownOptions, withoutUndefined } from '../support.js'

/** Which groups are checked for each kind of write. An empty list turns validation off for that kind. */
export interface WriteGroups {
  /**
   * The groups that are checked when a row is inserted, by `save`, `insert` or `upsert`. The default is `[Default]`.
   */
  readonly prePersist?: readonly Group[]
  /** The groups that are checked when a row is updated or recovered. The default is `[Default]`. */
  readonly preUpdate?: readonly Group[]
  /**
   * The groups that the stored row must pass before `remove` or `softRemove`. By default there are none. `delete` and
   * `softDelete` load no row, so they are refused for an entity that has such rules (see `uncheckedDeletes`).
   */
  readonly preRemove?: readonly Group[]
  /**
   * The groups that are checked on the values that you passed, before a listener such as `@BeforeInsert` changes them.
   * Use it for a password that a listener hashes. An update checks only the values that it changes, and naming a group
   * here adds nothing to the schema. By default there are none.
   */
  readonly beforeListeners?: readonly Group[]
}

/** The options of `beanValidation`. With none, writes are validated and the rules become part of the schema. */
export interface BeanValidationOptions {
  /**
   * Where the rules are enforced: by validating each write, by the schema (NOT NULL, CHECKs and unique indexes), or
   * both.
   *
   * - `'auto'`, the default: both.
   * - `'callback'`: by validation only.
   * - `'ddl'`: by the schema only.
   * - `'none'`: nowhere. Database errors are not translated either, and SQLite's writes are not queued.
   *
   * Under `'callback'` and `'none'`, the next migration or `synchronize` drops what the rules had added to the schema.
   */
  readonly mode?: 'auto' | 'callback' | 'ddl' | 'none'
  /**
   * Whether the rules become part of the schema, through `synchronize` or a migration. The default is `true`. With
   * `false`, the next migration or `synchronize` drops what the rules had added.
   */
  readonly applyToDdl?: boolean
  /**
   * How much of your rules the schema enforces. Upgrading this package never changes your schema by itself, so support
   * for more rules comes under a new number.
   *
   * The default is 1. Version 2 adds CHECKs on text and more unique indexes, above all on MySQL, and is the one to
   * choose for a new project. In an existing project it may need a migration: `explain` marks each rule that would
   * gain.
   */
  readonly ddlVersion?: 1 | 2
  /**
   * Which groups are checked for each kind of write, and which reach the schema. A list that you leave out keeps its
   * default.
   *
   * ```ts
   * class OnCreate {}
   * beanValidation({ groups: { prePersist: [Default, OnCreate] } })
   * ```
   */
  readonly groups?: WriteGroups & {
    /**
     * The groups whose rules become part of the schema. By default it gets the rules that are checked on both insert
     * and update, since only those hold for every row.
     */
    readonly ddl?: readonly Group[]
    /**
     * The groups that you check yourself, for example in a pipe or under `withValidationOptions`. As the data source
     * starts, it warns of rules whose group no write checks. Listing the group here silences that, and does nothing
     * else.
     */
    readonly elsewhere?: readonly Group[]
  }
  /**
   * The factory whose settings writes are validated with, such as the locale, messages and mappings. It must come from
   * `buildValidatorFactory`.
   *
   * ```ts
   * beanValidation({ validatorFactory: buildValidatorFactory({ locale: 'de' }) })
   * ```
   */
  readonly validatorFactory?: ValidatorFactory
  /**
   * Whether to check every value against the definition of its column, with no need for decorators. A column that is
   * not nullable and that nothing fills then has `NotNull`, and a value of the wrong type, length or range breaks
   * `Fits`. Nothing is added to the schema.
   *
   * The default is `false`. With `true`, the default of `translateErrors` becomes `'all'`.
   */
  readonly columns?: boolean
  /**
   * Whether `Immutable` and `Transitions` become triggers on PostgreSQL. The database then enforces them for raw SQL
   * too, and an `update` need not read and lock its rows to check them. The triggers are created by a migration or
   * `synchronize`. The default is `false`, and other databases get no triggers.
   */
  readonly triggers?: boolean
  /**
   * What is checked when `save` updates a stored row.
   *
   * - `'all'`, the default: every property that is defined on the object. A `save` that changes nothing checks nothing.
   * - `'changed'`: only the properties that change. A row with an old invalid value can then still be edited, as long
   *   as that value is left alone and the schema allows it.
   */
  readonly updates?: 'all' | 'changed'
  /**
   * What `update` and `upsert` do when a rule needs a value that the call does not set, as when it sets `end` and a
   * rule compares that with `start`.
   *
   * - `'skip'`, the default: the rule is skipped. Its CHECK still applies, if it has one.
   * - `'load'`: the rows are loaded and locked, and each is checked as `save` would check it. This costs extra queries,
   *   and needs SQLite, PostgreSQL, MariaDB or MySQL 8.
   */
  readonly partialWrites?: 'skip' | 'load'
  /**
   * What `delete` and `softDelete` do for an entity that has rules in the `preRemove` groups. These calls load no row,
   * so there is nothing to check the rules on.
   *
   * - `'refuse'`, the default: the call throws a `ValidationException`. Use `remove` or `softRemove` instead.
   * - `'allow'`: the rows are deleted unchecked.
   */
  readonly uncheckedDeletes?: 'refuse' | 'allow'
  /**
   * Which database errors are thrown as a `ConstraintViolationException`. A translated error is still an instance of
   * TypeORM's `QueryFailedError`, so existing handlers keep working.
   *
   * - `'none'`: no error.
   * - `'own'`: the errors of what your rules have added to the schema.
   * - `'checks'`: those, and a missing value in any NOT NULL column.
   * - `'all'`: those, and any other CHECK, duplicate key, foreign key, or value that is too long or too large.
   *
   * The default is `'checks'`, or `'all'` with `columns: true`.
   */
  readonly translateErrors?: 'checks' | 'all' | 'none' | 'own'
  /**
   * Whether writes and transactions on SQLite run one after another. TypeORM sends them all over one connection, so
   * without the queue the rollback of a refused write also undoes the writes that ran beside it. Reads do not wait.
   *
   * The default is `true`. An object turns the queue on and sets its timeout. Other databases ignore this option.
   */
  readonly queueSqliteWrites?:
    | boolean
    | {
        /**
         * Ends a deadlock: a waiting write fails once the transaction or listener ahead of it has run no statement for
         * this many milliseconds. The default is 60,000, and `Infinity` waits for ever.
         */
        readonly timeout?: number
      }
  /**
   * Whether a violation stops the write. The default is `true`.
   *
   * Use `false` to try new rules on live traffic: the write goes ahead, and its violations go to `onViolation`, or else
   * to the data source's logger as a warning. The database still enforces the rules that are in its schema, so you may
   * want `applyToDdl: false` as well.
   */
  readonly enforce?: boolean
  /**
   * Called with the `ConstraintViolationException` of each write that has violations, whether validation or the
   * database found them. It is meant for logs and metrics: the write does not wait for it, and an error that it throws
   * is only logged.
   *
   * ```ts
   * beanValidation({ enforce: false, onViolation: (error) => console.warn(error.message) })
   * ```
   */
  readonly onViolation?: (error: ConstraintViolationException) => unknown
}

export type ResolvedOptions = Required<
  Omit<BeanValidationOptions, 'groups' | 'validatorFactory' | 'onViolation' | 'queueSqliteWrites'>
> &
  Pick<BeanValidationOptions, 'validatorFactory' | 'onViolation'> & {
    readonly queueSqliteWrites: false | { readonly timeout: number }
    readonly groups: Required<WriteGroups> & BeanValidationOptions['groups']
  }

/** The values that each option takes. The first one is its default. */
const CHOICES = {
  mode: ['auto', 'callback', 'ddl', 'none'],
  applyToDdl: [true, false],
  ddlVersion: [1, 2],
  updates: ['all', 'changed'],
  partialWrites: ['skip', 'load'],
  uncheckedDeletes: ['refuse', 'allow'],
  translateErrors: ['checks', 'all', 'none', 'own'],
  enforce: [true, false],
  columns: [false, true],
  triggers: [false, true],
} as const

const DEFAULT_GROUPS: Required<WriteGroups> = {
  prePersist: [Default],
  preUpdate: [Default],
  preRemove: [],
  beforeListeners: [],
}

export const WRITE_POINTS = Object.keys(DEFAULT_GROUPS) as (keyof WriteGroups)[]

export function resolveOptions(options: BeanValidationOptions): ResolvedOptions {
  requireKnownOptions(
    options,
    [...Object.keys(CHOICES), 'groups', 'validatorFactory', 'queueSqliteWrites', 'onViolation'],
    'beanValidation',
  )
  const { groups = {}, validatorFactory, onViolation } = options
  if (onViolation !== undefined && typeof onViolation !== 'function')
    throw new ValidationException('onViolation must be a function')
  requireGroupLists(groups, [...WRITE_POINTS, 'ddl', 'elsewhere'])
  if (validatorFactory !== undefined) {
    if (typeof validatorFactory?.getValidator !== 'function') {
      throw new ValidationException('validatorFactory must come from buildValidatorFactory()')
    }
    // This throws for a validator that this package has not made.
    settingsOf(validatorFactory.getValidator())
  }
  const given = { ...(options.columns && { translateErrors: 'all' }), ...withoutUndefined(options) }
  const chosen = Object.entries(CHOICES).map(([name, choices]) => {
    const value = given[name as keyof typeof CHOICES]
    return [name, requireChoice<unknown>(value === undefined ? choices[0] : value, choices, name)]
  })
  return {
    ...Object.fromEntries(chosen),
    validatorFactory,
    onViolation,
    queueSqliteWrites: resolveQueue(options),
    groups: { ...DEFAULT_GROUPS, ...withoutUndefined(groups) },
  } as ResolvedOptions
}

function resolveQueue({
  queueSqliteWrites: queue = true,
}: BeanValidationOptions): ResolvedOptions['queueSqliteWrites'] {
  if (typeof queue !== 'object')
    return requireChoice(queue, [true, false], 'queueSqliteWrites') && resolveQueue({ queueSqliteWrites: {} })
  requireKnownOptions(queue, ['timeout'], 'queueSqliteWrites')
  const { timeout = 60_000 } = queue
  if (typeof timeout !== 'number' || !(timeout > 0))
    throw new ValidationException('queueSqliteWrites.timeout must be a number of milliseconds above 0, or Infinity')
  return { timeout }
}

export function requireGroupLists(lists: object, points: readonly string[]): void {
  requireKnownOptions(lists, points, 'groups')
  for (const [point, groups] of Object.entries(withoutUndefined(lists))) {
    const problem = problemWithGroups(groups)
    if (problem) throw new ValidationException(`groups.${point}: ${problem}`)
  }
}
