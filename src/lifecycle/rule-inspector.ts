import type { EntityManager, EntityMetadata, EntityTarget, QueryRunner } from 'typeorm'
import type { Settings } from '../engine/settings.js'
import { ConstraintViolationException } from '../engine/violation-exception.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { familyOf } from '../entities/inheritance.js'
import { inputsOf } from '../stored-rules/inputs.js'
import { planRead } from '../stored-rules/read-plan.js'
import { RowChange } from '../stored-rules/row-change.js'
import { isAboutChange } from '../stored-rules/rule.js'
import { upsertOf } from '../stored-rules/upserts/upsert.js'
import { andThen, cached, type MaybePromise } from '../support.js'
import type { Phase, Queries, WriteInspector } from '../typeorm-internals/active-plugin.js'
import { rehearseSave } from '../typeorm-internals/writes/rehearsal.js'
import type { Inspect } from '../typeorm-internals/writes/save-call.js'
import type { Batch } from '../typeorm-internals/writes/write.js'
import { type CallScope, currentScope } from './call-options.js'
import { type Checklist, checklistFor } from './checklist.js'
import type { DataSourceRules } from './data-source-rules.js'
import { settingsInScope } from './host.js'
import { refusalOf } from './refusal.js'

/** What the inspector needs of its plugin. */
interface InspectorHost {
  readonly rules: DataSourceRules
  /** The plugin's settings, before the scope of a call changes them. */
  readonly configured: Settings
  readonly hasOtherSubscribers: boolean
  notify(error: ConstraintViolationException): void
  warn(message: string): void
}

/**
 * Judges the writes that the hooks in `typeorm-internals/writes` find, for one data source. `WriteInspector` says what
 * each method is for.
 */
export class RuleInspector implements WriteInspector {
  readonly checksKeys: boolean
  readonly #host: InspectorHost
  readonly #rules: DataSourceRules
  /**
   * Whether each entity has rules, worked out at its first write. `early` means that some of them are marked to be
   * checked before listeners, and `late` that none is.
   */
  readonly #watched = new Map<EntityMetadata, 'early' | 'late' | 'none'>()
  readonly #checklists = new WeakMap<Settings, WeakMap<CallScope, Checklist>>()

  constructor(host: InspectorHost) {
    this.#host = host
    const { options, dialect } = (this.#rules = host.rules)
    this.checksKeys = options.columns && dialect?.name === 'postgres'
  }

  watches(metadata: EntityMetadata, phase: Phase): boolean {
    const watched = cached(this.#watched, metadata, () => this.#rulesIn(metadata))
    if (watched === 'none' || !currentScope().enabled) return false
    return phase === 'afterListeners' || watched === 'early' || this.#checklist().groups.beforeListeners.length > 0
  }

  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void> {
    const { enforce, onViolation } = this.#rules.options
    // With `enforce: false`, TypeORM must write just what it would have written without us. So it is not asked to work
    // out its changes again.
    const inspected = enforce ? batch : { ...batch, refresh: undefined }
    return andThen(refusalOf(inspected, this.#checklist(), { phase, manager, mayLock: true }), (refusal) => {
      if (!refusal) return
      const isViolation = refusal instanceof ConstraintViolationException
      if (isViolation) this.#host.notify(refusal)
      if (enforce) throw refusal
      if (!isViolation || !onViolation) this.#host.warn(refusal.message)
    })
  }

  checksRestores(metadata: EntityMetadata): boolean {
    const { storedRules } = this.#rules.rulesOf(metadata)
    return storedRules.some((rule) => inputsOf(rule).some(({ isDeleteDate }) => isDeleteDate))
  }

  mayQuery(metadata: EntityMetadata): boolean {
    return this.#rules.rulesOf(metadata).storedRules.length > 0
  }

  locksWithListeners(metadata: EntityMetadata, batch: Batch): boolean {
    const { options, dialect, rulesOf, triggers } = this.#rules
    if (dialect?.name === 'sqlite' || (metadata.listeners.length === 0 && !this.#host.hasOtherSubscribers)) return false
    // This is asked before the listeners run, and they may still set any column. So it goes by the rules that the
    // entity has, and not by the columns that the write sets.
    const mayLock =
      options.partialWrites === 'load' ||
      rulesOf(metadata).storedRules.some((rule) => isAboutChange(rule) && !triggers?.hold(rule))
    return mayLock && batch.read().some((write) => write.criteria ?? (write.conflict && !upsertOf(write).doesNothing))
  }

  queriesFor(metadata: EntityMetadata, batch: Batch, runner: QueryRunner): MaybePromise<Queries> {
    const { options, dialect, modelOf, triggers } = this.#rules
    if (dialect?.name === 'sqlite' || (!this.mayQuery(metadata) && options.partialWrites === 'skip')) return 'none'
    const { storedRules } = this.#checklist()
    return andThen(triggers?.refresh(runner), () => {
      const writes = batch.read()
      if (!writes.some((write) => storedRules.mayQuery(write))) return 'none'
      const changes = writes.map((write) => new RowChange(write, modelOf))
      return planRead(changes, storedRules) ? 'locks' : 'reads'
    })
  }

  /** The violations that a save would find. */
  async rehearse(manager: EntityManager, target: EntityTarget<object>, values: object): Promise<ConstraintViolation[]> {
    const inspect: Inspect = async (batch, phase, own) => {
      const refusal = await refusalOf(batch, this.#checklist(), { phase, manager: own, mayLock: false })
      if (refusal) throw refusal
    }
    try {
      await rehearseSave(manager, target, values, inspect)
      return []
    } catch (error) {
      if (error instanceof ConstraintViolationException) return [...error.violations]
      throw error
    }
  }

  #rulesIn(metadata: EntityMetadata): 'early' | 'late' | 'none' {
    const { options, validates, rulesOf } = this.#rules
    // We have no rules for metadata that belongs to another data source, or that was built after the start.
    if (!validates || !rulesOf(metadata)) return 'none'
    const family = familyOf(metadata).map(rulesOf)
    if (family.some((rules) => rules.model('early').members.length > 0)) return 'early'
    return family.some((rules) => rules.hasRules || (options.columns && !rules.columns.isEmpty)) ? 'late' : 'none'
  }

  #checklist(): Checklist {
    const [scope, { configured }] = [currentScope(), this.#host]
    const byScope = cached(this.#checklists, configured, () => new WeakMap())
    return cached(byScope, scope, () => checklistFor(this.#rules, settingsInScope(configured), scope))
  }
}
