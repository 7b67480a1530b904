import type { DataSource } from 'typeorm'
import { resolveSettings, type Settings } from '../engine/settings.js'
import { settingsOf } from '../engine/validator.js'
import { ConstraintViolationException } from '../engine/violation-exception.js'
import { ValidationException } from '../exceptions.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { DeferredKeys } from '../schema/errors/deferred-keys.js'
import { translateError } from '../schema/errors/translate.js'
import { RulePlanner } from '../schema/migrations/plan.js'
import { applyPlan } from '../schema/plan.js'
import { shared } from '../shared.js'
import type { ActivePlugin, ErrorTranslator } from '../typeorm-internals/active-plugin.js'
import { type Drift, driftOf } from '../typeorm-internals/schema/schema-builder.js'
import { WriteQueue } from '../typeorm-internals/turns/queue.js'
import { containerFactoryFor } from './containers.js'
import { DataSourceRules } from './data-source-rules.js'
import { driverGapsOf } from './driver-gaps.js'
import { defaultFactory, settingsInScope, typeOrmHost } from './host.js'
import { warningsOfMisspeltMembers } from './misspelt-members.js'
import type { ResolvedOptions } from './options.js'
import { RuleInspector } from './rule-inspector.js'
import { warnOnce } from './start-up-warnings.js'
import { warningsOfFutileRules, warningsOfUncheckedRules } from './unchecked-rules.js'
import { warningsOfUnknownFields } from './unknown-fields.js'

const started = shared('plugins', () => new WeakMap<DataSource, Plugin>())

/** Validation and schema for one data source, from one `initialize()` to the next. It puts the parts together. */
export class Plugin implements ActivePlugin {
  readonly rules: DataSourceRules
  /** The start-up warning about what this database does not get. `explain` repeats it. */
  readonly driverGaps: string | undefined
  /** The start-up warnings about rules that no write checks. `explain` repeats them. */
  readonly uncheckedRules: readonly string[]
  readonly inspector: RuleInspector
  readonly translator: ErrorTranslator | undefined
  readonly queue: WriteQueue | undefined
  readonly runnerTurns: ActivePlugin['runnerTurns']
  readonly watchStatement: ActivePlugin['watchStatement']
  readonly schema: RulePlanner | undefined
  readonly #dataSource: DataSource
  readonly #hasOwnHooks: boolean
  #settings: Settings

  constructor(dataSource: DataSource, dialect: Dialect | undefined, options: ResolvedOptions) {
    const { validatorFactory = defaultFactory } = options
    this.#dataSource = dataSource
    this.#hasOwnHooks = dataSource.subscribers.some(hasHooks)
    // The factory may come from `/core`, which knows neither lazy relations nor the shipped locales. This adds them.
    this.#settings = resolveSettings(typeOrmHost, {}, settingsOf(validatorFactory.getValidator()))

    const { models } = this.#settings
    this.rules = new DataSourceRules(dataSource, dialect, options, models)
    const shapes = this.rules.entities.map(({ shape }) => shape)
    for (const warning of warningsOfUnknownFields(shapes, models)) this.warn(warning)
    if (options.partialWrites === 'load' && !dialect)
      throw new ValidationException("partialWrites: 'load' needs SQLite, PostgreSQL, MariaDB or MySQL 8")

    this.driverGaps = driverGapsOf(dataSource, this.rules)
    if (this.driverGaps) warnOnce(dataSource, this.driverGaps)
    this.uncheckedRules = [...warningsOfUncheckedRules(this.rules, models), ...warningsOfMisspeltMembers(this.rules)]
    for (const warning of [...this.uncheckedRules, ...warningsOfFutileRules(this.rules)]) warnOnce(dataSource, warning)

    this.inspector = new RuleInspector(this)
    if (this.rules.appliesDdl) applyPlan(this.rules.plan, dataSource.entityMetadatas)
    this.schema = this.#createSchema()
    this.queue = this.#createQueue()
    this.runnerTurns = this.#chooseRunnerTurns()
    this.watchStatement = this.rules.triggers?.watch
    this.translator = this.#createTranslator()
    started.set(dataSource, this)
  }

  /**
   * The data source's plugin, which another copy of this package may have started. There is none before `initialize()`,
   * or if the data source does not use our subscriber.
   */
  static of(dataSource: DataSource): Plugin | undefined {
    return started.get(dataSource)
  }

  static forget(dataSource: DataSource): void {
    started.delete(dataSource)
  }

  /**
   * The plugin's own settings. Unless the application has configured a factory for custom validators, they use that of
   * the container which holds the data source. A container may appear after the start, so it is looked for on each
   * call.
   */
  get configured(): Settings {
    if (this.#settings.options.constraintValidatorFactory) return this.#settings
    const constraintValidatorFactory = containerFactoryFor(this.#dataSource)
    if (constraintValidatorFactory)
      this.#settings = resolveSettings(typeOrmHost, { constraintValidatorFactory }, this.#settings)
    return this.#settings
  }

  /** The settings for the calling code, whose scope may ask for another locale. */
  get settings(): Settings {
    return settingsInScope(this.configured)
  }

  /**
   * Whether some subscriber may run the application's code during a write. It is not cached, because a subscriber can
   * be added at any time. Ours counts only if the application has subclassed it and added hooks.
   */
  get hasOtherSubscribers(): boolean {
    return this.#hasOwnHooks || this.#dataSource.subscribers.length > 1
  }

  /**
   * Asks the database which of our triggers exist. It does nothing for a tool that builds metadata without a
   * connection.
   */
  async lookForTriggers(): Promise<void> {
    if (!this.rules.triggers || !this.#dataSource.isInitialized) return
    const runner = this.#dataSource.createQueryRunner()
    await this.rules.triggers.look(runner).finally(() => runner.release())
  }

  /**
   * What TypeORM would change in the schema, apart from our rules. Tools call it through the plugin because they may
   * belong to another copy of this package, and only the copy that started the plugin has wrapped the schema builder.
   */
  readonly findDrift = (): Promise<Drift> => driftOf(this.#dataSource)

  /** Calls `onViolation`. The write does not wait for it, and is not affected if it fails. */
  notify(error: ConstraintViolationException): void {
    const { onViolation } = this.rules.options
    if (!onViolation) return
    new Promise((resolve) => resolve(onViolation(error))).catch((failure: unknown) =>
      this.warn(`onViolation failed: ${String(failure)}`),
    )
  }

  warn(message: string): void {
    this.#dataSource.logger.log('warn', message)
  }

  #createSchema(): RulePlanner | undefined {
    const { dialect, plan, appliesDdl } = this.rules
    // With DDL turned off, the planner is given no rules, so that it drops what was added to the schema earlier.
    return dialect && new RulePlanner(this.#dataSource.entityMetadatas, appliesDdl ? plan : [], dialect.name)
  }

  #createQueue(): WriteQueue | undefined {
    const { options, dialect, entities } = this.rules
    if (options.mode === 'none' || dialect?.name !== 'sqlite' || !options.queueSqliteWrites) return undefined
    const runsUsersCode =
      this.#dataSource.queryResultCache !== undefined ||
      entities.some(
        ({ metadata, callsValidators }) => callsValidators || metadata.listeners.length > 0 || metadata.treeType,
      )
    return new WriteQueue({
      ...options.queueSqliteWrites,
      holder: 'a SQLite transaction or listener',
      advice: 'See the option queueSqliteWrites: { timeout }.',
      warn: (message) => this.warn(message),
      mayWriteWithinWrites: () => runsUsersCode || this.hasOtherSubscribers,
    })
  }

  #chooseRunnerTurns(): ActivePlugin['runnerTurns'] {
    const { validates, dialect, readsRows } = this.rules
    if (!validates || !dialect || dialect.name === 'sqlite') return undefined
    return readsRows ? 'all' : 'transactions'
  }

  #createTranslator(): ErrorTranslator | undefined {
    const { options, dialect, plan } = this.rules
    const { mode, translateErrors: scope, columns } = options
    if (mode === 'none' || scope === 'none' || !dialect) return undefined
    const metadatas = this.#dataSource.entityMetadatas
    const keys = dialect.name === 'sqlite' && scope === 'all' ? new DeferredKeys(metadatas) : undefined
    const deferredKeys = keys?.isEmpty ? undefined : keys
    const context = { scope, columns, dialect, plan, metadatas, deferredKeys }
    return {
      noteStatement: deferredKeys && ((sql) => deferredKeys.note(sql)),
      translate: async (error, runner) => {
        const translated = await translateError(error, runner, context, this.settings)
        if (translated instanceof ConstraintViolationException) this.notify(translated)
        return translated
      },
    }
  }
}

function hasHooks(subscriber: object): boolean {
  const namesOf = (owner: object | null): string[] =>
    owner ? [...Object.getOwnPropertyNames(owner), ...namesOf(Object.getPrototypeOf(owner) as object)] : []
  return namesOf(subscriber).some(
    (name) => /^(?:before|after)/.test(name) && Reflect.get(subscriber, name) !== undefined,
  )
}
