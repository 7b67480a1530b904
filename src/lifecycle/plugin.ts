import type { DataSource, EntityManager, EntityMetadata, EntityTarget } from 'typeorm'
import { type ColumnModels, columnModelsOf } from '../columns/model.js'
import { resolveSettings, type Settings } from '../engine/settings.js'
import { settingsOf } from '../engine/validator.js'
import { ConstraintViolationException } from '../engine/violation-exception.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { familyOf } from '../entities/inheritance.js'
import { ValidationException } from '../exceptions.js'
import type { EntityRules } from '../rows/entity-rules.js'
import { Change } from '../rows/stored/change.js'
import { inputsOf, isAboutChange } from '../rows/stored/needs.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Enforcement } from '../schema/enforcement.js'
import { translateError } from '../schema/errors/translate.js'
import { addMissingChecks, planRules } from '../schema/migrations/plan.js'
import { applyPlan } from '../schema/plan.js'
import { shared } from '../shared.js'
import { andThen, cached, type MaybePromise } from '../support.js'
import type { ActivePlugin, Phase } from '../typeorm-internals/active-plugin.js'
import { driftOf } from '../typeorm-internals/schema/schema-builder.js'
import { WriteQueue } from '../typeorm-internals/sqlite-queue/queue.js'
import { type Rehearsal, rehearseSave } from '../typeorm-internals/writes/rehearsal.js'
import type { Batch } from '../typeorm-internals/writes/write.js'
import { type CallScope, currentScope } from './call-options.js'
import { needOf } from './changed-rows.js'
import { type Checklist, checklistFor } from './checklist.js'
import { containerFactoryFor } from './containers.js'
import { defaultFactory, settingsInScope, typeOrmHost } from './host.js'
import type { ResolvedOptions } from './options.js'
import { readRules } from './read-rules.js'
import { refusalOf } from './refusal.js'
import { warningsOfUnknownFields } from './unknown-fields.js'

const started = shared('plugins', () => new WeakMap<DataSource, Plugin>())

/** Validation and schema for one data source, from one `initialize()` to the next. */
export class Plugin implements ActivePlugin {
  readonly validates: boolean
  readonly appliesDdl: boolean
  readonly plan: readonly Enforcement[]
  readonly modelOf: ColumnModels
  readonly translate: ActivePlugin['translate']
  readonly queue: WriteQueue | undefined
  readonly schema: ActivePlugin['schema']
  readonly checksKeys: boolean
  readonly #dataSource: DataSource
  #settings: Settings
  #checklists = new WeakMap<CallScope, Checklist>()
  readonly #waiting = new Map<EntityMetadata, boolean>()
  readonly #hasOwnHooks: boolean
  readonly #rules: ReadonlyMap<EntityMetadata, EntityRules>
  /** The entities that have rules, and whether some of those are marked to be checked before listeners. */
  readonly #constrained = new Map<EntityMetadata, boolean>()

  /** Reads every entity's declarations, so that a wrong one fails the start and not the first write. */
  constructor(
    dataSource: DataSource,
    readonly dialect: Dialect | undefined,
    readonly options: ResolvedOptions,
  ) {
    const { mode, translateErrors: scope, validatorFactory = defaultFactory } = options
    const { driver, entityMetadatas: metadatas } = (this.#dataSource = dataSource)
    this.#hasOwnHooks = dataSource.subscribers.some(hasHooks)
    this.validates = mode === 'auto' || mode === 'callback'
    this.appliesDdl = (mode === 'auto' || mode === 'ddl') && options.applyToDdl
    // A factory from `/core` knows neither lazy relations nor the shipped locales.
    this.#settings = resolveSettings(typeOrmHost, {}, settingsOf(validatorFactory.getValidator()))

    this.modelOf = columnModelsOf(driver, dialect?.name)
    const { plan, byEntity } = readRules(metadatas, this.#settings.models, this.modelOf, dialect, options)
    this.plan = plan
    this.#rules = byEntity
    const shapes = [...byEntity.values()].map(({ shape }) => shape)
    for (const warning of warningsOfUnknownFields(shapes, this.#settings.models)) this.#warn(warning)
    if (options.partialWrites === 'load' && !dialect)
      throw new ValidationException("partialWrites: 'load' needs SQLite, PostgreSQL, MariaDB or MySQL 8")
    for (const metadata of this.validates ? metadatas : []) {
      const family = familyOf(metadata).map(this.rulesOf)
      const hasEarlyRules = family.some((rules) => rules.model('early').members.length > 0)
      if (hasEarlyRules || family.some((rules) => rules.hasRules || (options.columns && !rules.columns.isEmpty))) {
        this.#constrained.set(metadata, hasEarlyRules)
      }
    }

    if (this.appliesDdl) applyPlan(plan, metadatas)
    // Also without DDL: that is how CHECKs made earlier are dropped.
    const rules = this.appliesDdl ? plan : []
    const name = dialect?.name
    this.schema = name && {
      plan: (runner, planOptions) => planRules(runner, metadatas, rules, name, planOptions),
      addMissing:
        name === 'mariadb' || name === 'mysql' ? (planned) => addMissingChecks(rules, planned, name) : undefined,
    }
    const isOn = mode !== 'none'
    this.checksKeys = options.columns && dialect?.name === 'postgres'
    this.queue = isOn && dialect?.name === 'sqlite' ? this.#createQueue() : undefined
    this.translate =
      isOn && dialect && scope !== 'none'
        ? async (error, runner) => {
            const translated = await translateError(
              error,
              runner,
              { scope, columns: options.columns, dialect, metadatas, plan },
              this.settings,
            )
            if (translated !== error) this.#notify(translated as ConstraintViolationException)
            return translated
          }
        : undefined
    started.set(dataSource, this)
  }

  /** None for a data source that does not use the plugin, or has not been initialised. It may be another copy's. */
  static of(dataSource: DataSource): Plugin | undefined {
    return started.get(dataSource)
  }

  static forget(dataSource: DataSource): void {
    started.delete(dataSource)
  }

  /** With the factory of the container that holds the data source, unless the application has configured one. */
  get configured(): Settings {
    const constraintValidatorFactory = this.#settings.options.constraintValidatorFactory
      ? undefined
      : containerFactoryFor(this.#dataSource)
    if (constraintValidatorFactory) {
      this.#settings = resolveSettings(typeOrmHost, { constraintValidatorFactory }, this.#settings)
      this.#checklists = new WeakMap()
    }
    return this.#settings
  }

  /** As they are for the calling code. */
  get settings(): Settings {
    return settingsInScope(this.configured)
  }

  readonly rulesOf = (metadata: EntityMetadata): EntityRules => this.#rules.get(metadata)!

  /** It goes through the plugin, since only the copy of this package that started it has wrapped the schema builder. */
  readonly findDrift = (): Promise<string[]> => driftOf(this.#dataSource)

  watches(metadata: EntityMetadata, phase: Phase): boolean {
    const hasEarlyRules = this.#constrained.get(metadata)
    if (hasEarlyRules === undefined) return false
    return phase === 'afterListeners' || hasEarlyRules || this.#checklist().groups.beforeListeners.length > 0
  }

  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void> {
    if (!currentScope().enabled) return
    const { enforce, onViolation } = this.options
    // Where nothing is refused, TypeORM must write what it would have written without us.
    const inspected = enforce ? batch : { ...batch, refresh: undefined }
    return andThen(refusalOf(inspected, this.#checklist(), phase, manager), (refusal) => {
      if (!refusal) return
      const isViolation = refusal instanceof ConstraintViolationException
      if (isViolation) this.#notify(refusal)
      if (enforce) throw refusal
      if (!isViolation || !onViolation) this.#warn(refusal.message)
    })
  }

  mayWait(metadata: EntityMetadata): boolean {
    return cached(
      this.#waiting,
      metadata,
      () =>
        this.options.partialWrites === 'load' ||
        familyOf(metadata)
          .map(this.rulesOf)
          .some((rules) => rules.callsValidators || rules.storedRules.length > 0),
    )
  }

  checksRestores(metadata: EntityMetadata): boolean {
    return this.rulesOf(metadata).storedRules.some((rule) => inputsOf(rule).some(({ isDeleteDate }) => isDeleteDate))
  }

  /** One may be pushed at any time. Ours has no hooks, unless the application has subclassed it. */
  get hasOtherSubscribers(): boolean {
    return this.#hasOwnHooks || this.#dataSource.subscribers.length > 1
  }

  takesLocks(metadata: EntityMetadata, batch: Batch): boolean {
    const mayLock = this.options.partialWrites === 'load' || this.rulesOf(metadata).storedRules.some(isAboutChange)
    if (!mayLock || this.dialect?.name === 'sqlite' || !currentScope().enabled) return false
    const changes = batch
      .read()
      .flatMap((write) => ((write.criteria ?? write.conflict) ? new Change(write, this.modelOf) : []))
    // A listener has yet to have its say about what is set.
    const hasListeners = metadata.listeners.length > 0 || this.hasOtherSubscribers
    return changes.length > 0 && (hasListeners || needOf(changes, this.#checklist()).locks)
  }

  /** The violations that a save would find. */
  async rehearse(manager: EntityManager, target: EntityTarget<object>, values: object): Promise<ConstraintViolation[]> {
    const inspect: Rehearsal = async (batch, phase, own) => {
      const refusal = currentScope().enabled && (await refusalOf(batch, this.#checklist(), phase, own, false))
      if (refusal) throw refusal
    }
    return rehearseSave(manager, target, values, inspect).then(
      () => [],
      (error: unknown) => {
        if (error instanceof ConstraintViolationException) return [...error.violations]
        throw error
      },
    )
  }

  #notify(error: ConstraintViolationException): void {
    const { onViolation } = this.options
    if (!onViolation) return
    new Promise((resolve) => resolve(onViolation(error))).catch((failure: unknown) =>
      this.#warn(`onViolation failed: ${String(failure)}`),
    )
  }

  #warn(message: string): void {
    this.#dataSource.logger.log('warn', message)
  }

  #createQueue(): WriteQueue | undefined {
    const { queueSqliteWrites } = this.options
    if (!queueSqliteWrites) return undefined
    const dataSource = this.#dataSource
    const runsUsersCode =
      dataSource.queryResultCache !== undefined ||
      [...this.#rules.values()].some(
        ({ metadata, callsValidators }) => callsValidators || metadata.listeners.length > 0 || metadata.treeType,
      )
    return new WriteQueue({
      ...queueSqliteWrites,
      warn: (message) => this.#warn(message),
      mayWriteWithinWrites: () => runsUsersCode || this.hasOtherSubscribers,
    })
  }

  #checklist(): Checklist {
    const [scope, configured] = [currentScope(), this.configured]
    return cached(this.#checklists, scope, () => checklistFor(this, settingsInScope(configured), scope))
  }
}

function hasHooks(subscriber: object): boolean {
  const namesOf = (owner: object | null): string[] =>
    owner ? [...Object.getOwnPropertyNames(owner), ...namesOf(Object.getPrototypeOf(owner) as object)] : []
  return namesOf(subscriber).some(
    (name) => /^(?:before|after)/.test(name) && Reflect.get(subscriber, name) !== undefined,
  )
}
