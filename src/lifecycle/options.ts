import { settingsOf, type ValidatorFactory } from '../engine/validator.js'
import type { ConstraintViolationException } from '../engine/violation-exception.js'
import { ValidationException } from '../exceptions.js'
import { Default, type Group, problemWithGroups } from '../metadata/groups.js'
import { requireChoice, requireKnownOptions, withoutUndefined } from '../support.js'

/** The groups to check at each point. An empty list means no validation there. */
export interface WriteGroups {
  /** On insert. Default unless given. */
  readonly prePersist?: readonly Group[]
  /** On update and recover. Default unless given. */
  readonly preUpdate?: readonly Group[]
  /** On remove and soft remove. None unless given. */
  readonly preRemove?: readonly Group[]
  /** On what the caller passed, before listeners change it. They never reach the schema. */
  readonly beforeListeners?: readonly Group[]
}

export interface BeanValidationOptions {
  /** `auto`: validation and DDL. `callback`: validation only. `ddl`: DDL only. `none`: neither. */
  readonly mode?: 'auto' | 'callback' | 'ddl' | 'none'
  readonly applyToDdl?: boolean
  /** An upgrade alone brings no migration, so more DDL for the rules that you have is asked for here. 1 unless given. */
  readonly ddlVersion?: 1 | 2
  readonly groups?: WriteGroups & {
    /** For the schema. Unless given, it gets the rules that are checked on both insert and update. */
    readonly ddl?: readonly Group[]
    /** Those that you check yourself, as in a pipe or under `withValidationOptions`. The start warns of any other that no write checks. */
    readonly elsewhere?: readonly Group[]
  }
  readonly validatorFactory?: ValidatorFactory
  /** Gives every column the rules that its definition states, with no decorator and no DDL. It implies `translateErrors: 'all'`. */
  readonly columns?: boolean
  /** On PostgreSQL, gives `Immutable` and `Transitions` triggers, which hold for raw SQL and spare an update its locks. */
  readonly triggers?: boolean
  /** With `changed`, an update checks only what it changes, so that an old bad value blocks nothing else. */
  readonly updates?: 'all' | 'changed'
  /** With `load`, `update` and `upsert` load and lock their rows when a rule needs a value that the call lacks. */
  readonly partialWrites?: 'skip' | 'load'
  /** What `delete` and `softDelete` do for an entity with pre-remove rules, as they have no row to check. */
  readonly uncheckedDeletes?: 'refuse' | 'allow'
  /** The database errors that become violations. `own`: those of our rules. `checks` adds any NOT NULL, and `all` adds UNIQUE, foreign keys and lengths. */
  readonly translateErrors?: 'checks' | 'all' | 'none' | 'own'
  /** On SQLite, runs writes and transactions one after another, so that one's rollback cannot undo another. */
  readonly queueSqliteWrites?:
    | boolean
    | {
        /** A waiting write fails once the turn's holder has run no statement for this many ms. 60,000 unless given. */
        readonly timeout?: number
      }
  /** With false, the validator's violations stop nothing. They go to `onViolation`, or else to the data source's logger. */
  readonly enforce?: boolean
  /** Called with each exception of a write, for logs and metrics. What it throws is logged, and changes nothing. */
  readonly onViolation?: (error: ConstraintViolationException) => unknown
}

export type ResolvedOptions = Required<
  Omit<BeanValidationOptions, 'groups' | 'validatorFactory' | 'onViolation' | 'queueSqliteWrites'>
> &
  Pick<BeanValidationOptions, 'validatorFactory' | 'onViolation'> & {
    readonly queueSqliteWrites: false | { readonly timeout: number }
    readonly groups: Required<WriteGroups> & BeanValidationOptions['groups']
  }

/** The first of each is the default. */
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
