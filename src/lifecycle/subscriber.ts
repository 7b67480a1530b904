import { type DataSource, type EntitySubscriberInterface, EventSubscriber } from 'typeorm'
import { ValidationException } from '../exceptions.js'
import { detectDialect } from '../schema/dialects/detect.js'
import { adaptStatement } from '../schema/migrations/sqlite/at-run-time.js'
import { shareIdentity } from '../shared.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { noteRelations } from '../typeorm-internals/started-relations.js'
import { hookTypeOrm } from '../typeorm-internals/start-up.js'
import { classesOfEntry } from '../typeorm-internals/subscriber-entries.js'
import { type BeanValidationOptions, resolveOptions } from './options.js'
import { Plugin } from './plugin.js'

/**
 * The subscriber that validates a data source's writes and adds the rules to its schema, with the default options. List
 * the class in `subscribers` before `initialize()`. To give options, use `beanValidation` instead.
 *
 * Validation does not happen in the hooks of this class, because TypeORM calls those before asynchronous listeners have
 * finished, and for one row at a time. `initialize()` finds the class among the subscribers, and sets validation up.
 * The hooks only make a write fail if that has not happened.
 */
export class BeanValidationEventListener implements EntitySubscriberInterface {
  /**
   * The options that a data source with this subscriber uses. `beanValidation` returns a subclass that overrides them.
   */
  static readonly options: BeanValidationOptions = {}

  /**
   * TypeORM's hook. It validates nothing, and throws if the subscriber was added too late for `initialize()` to see it.
   */
  beforeInsert(event: object): void {
    requirePlugin(event)
  }

  /** As `beforeInsert`, for an update. */
  beforeUpdate(event: object): void {
    requirePlugin(event)
  }

  /** As `beforeInsert`, for a removal. */
  beforeRemove(event: object): void {
    requirePlugin(event)
  }

  /** As `beforeInsert`, for a soft removal. */
  beforeSoftRemove(event: object): void {
    requirePlugin(event)
  }

  /** As `beforeInsert`, for the recovery of a soft-removed row. */
  beforeRecover(event: object): void {
    requirePlugin(event)
  }
}

shareIdentity(BeanValidationEventListener, 'BeanValidationEventListener')

type ListenerClass = typeof BeanValidationEventListener

/**
 * Turns validation on for a data source. Put the result in `subscribers`, before `initialize()`.
 *
 * ```ts
 * const source = new DataSource({
 *   type: 'better-sqlite3',
 *   database: 'app.db',
 *   entities: ['dist/entities/*.js'],
 *   subscribers: [beanValidation({ updates: 'changed' })],
 * })
 * await source.initialize()
 * ```
 *
 * `save`, `insert`, `update`, `upsert` and the query builders then check their rows once the listeners have run, and
 * throw a `ConstraintViolationException` if a rule is broken. `synchronize` and generated migrations also add the rules
 * to the schema, as NOT NULL, CHECKs and unique indexes. Raw SQL and writes with `listeners: false` are not validated,
 * so only the schema guards those. On MongoDB, only `save`, `remove`, `softRemove` and `recover` are validated.
 *
 * A data source can have one such subscriber. A misspelt option or an unknown choice throws at once.
 */
export function beanValidation(options: BeanValidationOptions = {}): typeof BeanValidationEventListener {
  const resolved = resolveOptions(options)
  class ConfiguredListener extends BeanValidationEventListener {
    static override readonly options = resolved
  }
  EventSubscriber()(ConfiguredListener)
  return ConfiguredListener
}

function requirePlugin(event: object): void {
  if (Plugin.of(dataSourceOf(event))) return
  throw new ValidationException(
    'The bean validation subscriber is registered but was not started. It must be in the `subscribers` option before ' +
      'initialize(), and typeorm-bean-validation must resolve the same copy of TypeORM as the application.',
  )
}

function classOfEntry(entry: unknown): ListenerClass | undefined {
  const classes = classesOfEntry(entry)
  // `instanceof` would also match the subscribers of another copy of this package, which starts its own plugin for
  // them.
  return classes.includes(BeanValidationEventListener) ? (classes.at(-1) as ListenerClass) : undefined
}

function chooseClass(registered: readonly unknown[], dataSource: DataSource): ListenerClass {
  if (registered.includes(beanValidation))
    throw new ValidationException('beanValidation must be called: subscribers: [beanValidation()]')
  const [type, ...others] = new Set(registered.map(classOfEntry))
  if (others.length > 0 || Plugin.of(dataSource))
    throw new ValidationException('A data source can have only one bean validation subscriber')
  return type!
}

/**
 * Takes our hooks off the subscriber, since they are not needed once the plugin has started. If any subscriber has a
 * hook, TypeORM works out the changes of every row a second time, even for entities without rules.
 */
function removeOwnHooks({ subscribers }: DataSource, type: ListenerClass): void {
  const { prototype } = BeanValidationEventListener
  const ours = Object.getOwnPropertyNames(prototype).filter(
    (name) => name.startsWith('before') && Reflect.get(type.prototype, name) === Reflect.get(prototype, name),
  )
  // This has to be a new instance. TypeORM 0.3 shares one between data sources, and drops any that it did not make.
  const withoutHooks = Object.assign(new type(), Object.fromEntries(ours.map((name) => [name, undefined])))
  const index = subscribers.findIndex((subscriber) => subscriber instanceof type)
  subscribers[index === -1 ? subscribers.length : index] = withoutHooks
}

EventSubscriber()(BeanValidationEventListener)

const isOurs = (entry: unknown): boolean => entry === beanValidation || classOfEntry(entry) !== undefined

hookTypeOrm({
  isOurs,
  adaptSqliteStatement: adaptStatement,
  forget: (dataSource) => Plugin.forget(dataSource),
  async install(dataSource, subscribers) {
    noteRelations(dataSource)
    const registered = subscribers.filter(isOurs)
    if (registered.length === 0) return undefined
    const type = chooseClass(registered, dataSource)
    removeOwnHooks(dataSource, type)
    const options = resolveOptions(type.options)
    const plugin = new Plugin(dataSource, await detectDialect(dataSource, options.ddlVersion), options)
    await plugin.lookForTriggers()
    return plugin
  },
})
