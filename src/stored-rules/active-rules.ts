import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { familyOf, rootOf } from '../entities/inheritance.js'
import type { Shape } from '../entities/shape.js'
import { reachOf } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import { mayApply } from '../metadata/model.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Uniqueness } from '../schema/enforcement.js'
import { cached } from '../support.js'
import type { WriteKind } from '../typeorm-internals/writes/kinds.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import { lacksValues } from './partial-writes.js'
import { declarationOf } from './reporting.js'
import type { RowChange } from './row-change.js'
import { areSameColumns, isAboutChange, type StoredRule, type UniqueRule } from './rule.js'
import type { SeenTriggers } from './schema/seen-triggers.js'
import { upsertOf } from './upserts/upsert.js'

interface StoredRuleSettings {
  /**
   * Missing for an unsupported database. A rule on stored rows then fails the start, so code that has a rule has this.
   */
  readonly dialect: Dialect | undefined
  readonly modelOf: ColumnModels
  readonly rulesOf: (entity: EntityMetadata) => { readonly shape: Shape; readonly storedRules: readonly StoredRule[] }
  readonly appliesDdl: boolean
  /** Only under `triggers: true`, on PostgreSQL. */
  readonly triggers: SeenTriggers | undefined
  readonly options: { readonly partialWrites: 'skip' | 'load' }
}

type GroupLists = Readonly<Record<WriteKind['groups'], readonly Group[]>>

/** Says which rules on stored rows a write must be judged by, under the groups that the calling code has in force. */
export class ActiveStoredRules {
  readonly #groups: GroupLists
  readonly #reached = new Map<EntityMetadata, Partial<Record<WriteKind['groups'], readonly StoredRule[]>>>()

  constructor(
    readonly settings: StoredRuleSettings,
    groups: GroupLists,
  ) {
    this.#groups = groups
  }

  /** The rules to judge a write by, without those that the database can be left to enforce. */
  for(write: Write, groups = write.kind.groups): readonly StoredRule[] {
    // An upsert may overwrite a row of any class in the table, since it finds the row by its key alone.
    const reached = this.#reachedBy(
      write.conflict && groups === 'preUpdate' ? rootOf(write.metadata) : write.metadata,
      groups,
    )
    return findsItsRows(write) ? reached.filter((rule) => !this.#isLeftToDatabase(rule, write)) : reached
  }

  /** The rules that apply where a write changes a stored row. For an upsert, these are the rules of an update. */
  forUpdateBy(write: Write): readonly StoredRule[] {
    return write.conflict ? this.for(write, 'preUpdate') : this.for(write)
  }

  isHeldByTrigger(rule: StoredRule): boolean {
    return isAboutChange(rule) && this.settings.triggers?.hold(rule) === true
  }

  /**
   * A rule that a trigger enforces is left to that, so that an update or an upsert need not read and lock its rows. A
   * `UniqueValue` is left out if its key is the one that an upsert finds its rows by: a duplicate there is what the
   * caller expects, and no violation.
   */
  #isLeftToDatabase(rule: StoredRule, write: Write): boolean {
    if (rule.name !== 'UniqueValue') return this.isHeldByTrigger(rule)
    if (!write.conflict || !this.uniquenessOf(rule)) return false
    const { target } = upsertOf(write)
    return target === undefined || (typeof target !== 'string' && areSameColumns(target, rule.key.columns))
  }

  #reachedBy(metadata: EntityMetadata, groups: WriteKind['groups']): readonly StoredRule[] {
    const { storedRules } = this.settings.rulesOf(metadata)
    if (storedRules.length === 0) return storedRules
    const reached = cached(this.#reached, metadata, () => ({}))
    return (reached[groups] ??= storedRules.filter((rule) => {
      if (!familyOf(metadata).some((entity) => rule.placement.entities.includes(entity))) return false
      const { model } = rule.placement.shape
      // A group sequence provider chooses the groups anew for each row, so any rule may turn out to apply.
      if (typeof model.defaultSequence?.steps === 'function') return true
      return mayApply(declarationOf(rule), model, reachOf(this.#groups[groups]))
    }))
  }

  /** Whether judging a write may take a query. */
  mayQuery(write: Write): boolean {
    if (this.settings.options.partialWrites === 'load' && findsItsRows(write)) return true
    return this.for(write).length > 0 || (write.conflict !== undefined && this.forUpdateBy(write).length > 0)
  }

  /**
   * Whether `partialWrites: 'load'` must load this update's rows, because an ordinary rule needs a value that it lacks.
   */
  loadsFor(update: RowChange): boolean {
    const { options, rulesOf } = this.settings
    if (options.partialWrites === 'skip' || this.#groups.preUpdate.length === 0) return false
    return familyOf(update.write.metadata).some((entity) =>
      lacksValues(rulesOf(entity).shape, (column) => update.sets(column)),
    )
  }

  /**
   * The unique key that really enforces a rule. While DDL is turned off, an index of ours is not created, and does not
   * count.
   */
  uniquenessOf({ uniqueness }: UniqueRule): Uniqueness | undefined {
    return uniqueness?.index && !this.settings.appliesDdl ? undefined : uniqueness
  }
}

/**
 * Whether the database chooses the rows that the write changes, by an update's criteria or an upsert's conflict key.
 */
export const findsItsRows = ({ criteria, conflict }: Write): boolean => (criteria ?? conflict) !== undefined
