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

export interface StoredRuleSettings {
  /** Without one, no rule on stored rows gets past the start. */
  readonly dialect: Dialect | undefined
  readonly modelOf: ColumnModels
  readonly rulesOf: (entity: EntityMetadata) => { readonly shape: Shape; readonly storedRules: readonly StoredRule[] }
  readonly appliesDdl: boolean
  /** Only under `triggers: true`, on PostgreSQL. */
  readonly triggers: SeenTriggers | undefined
  readonly options: { readonly partialWrites: 'skip' | 'load' }
}

type GroupLists = Readonly<Record<WriteKind['groups'], readonly Group[]>>

/** The rules on stored rows, as far as the groups of the calling code reach them. */
export class ActiveStoredRules {
  readonly #groups: GroupLists
  readonly #reached = new Map<EntityMetadata, Partial<Record<WriteKind['groups'], readonly StoredRule[]>>>()

  constructor(
    readonly settings: StoredRuleSettings,
    groups: GroupLists,
  ) {
    this.#groups = groups
  }

  /** The rules that are ours to judge a write by. */
  for(write: Write, groups = write.kind.groups): readonly StoredRule[] {
    // An upsert meets a row by its key, whatever the row's class.
    const reached = this.#reachedBy(
      write.conflict && groups === 'preUpdate' ? rootOf(write.metadata) : write.metadata,
      groups,
    )
    return findsItsRows(write) ? reached.filter((rule) => !this.#isLeftToDatabase(rule, write)) : reached
  }

  /** Those that count where a write meets a stored row. */
  forUpdateBy(write: Write): readonly StoredRule[] {
    return write.conflict ? this.for(write, 'preUpdate') : this.for(write)
  }

  isHeldByTrigger(rule: StoredRule): boolean {
    return isAboutChange(rule) && this.settings.triggers?.hold(rule) === true
  }

  /** A trigger spares an update or an upsert its locks. A key that an upsert is for is not broken by being met. */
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
      // A provider chooses the groups for each row, so it may reach any rule.
      if (typeof model.defaultSequence?.steps === 'function') return true
      return mayApply(declarationOf(rule), model, reachOf(this.#groups[groups]))
    }))
  }

  /** Whether judging a write may take a query. */
  mayQuery(write: Write): boolean {
    if (this.settings.options.partialWrites === 'load' && findsItsRows(write)) return true
    return this.for(write).length > 0 || (write.conflict !== undefined && this.forUpdateBy(write).length > 0)
  }

  /** Whether the ordinary rules are to see the stored rows of an update that does not have them. */
  loadsFor(update: RowChange): boolean {
    const { options, rulesOf } = this.settings
    if (options.partialWrites === 'skip' || this.#groups.preUpdate.length === 0) return false
    return familyOf(update.write.metadata).some((entity) =>
      lacksValues(rulesOf(entity).shape, (column) => update.sets(column)),
    )
  }

  /** The key that really holds a rule. An index of ours holds nothing while DDL is turned off. */
  uniquenessOf({ uniqueness }: UniqueRule): Uniqueness | undefined {
    return uniqueness?.index && !this.settings.appliesDdl ? undefined : uniqueness
  }
}

/** Whether it is the database that finds the rows to change, by an update's criteria or by an upsert's conflict. */
export const findsItsRows = ({ criteria, conflict }: Write): boolean => (criteria ?? conflict) !== undefined
