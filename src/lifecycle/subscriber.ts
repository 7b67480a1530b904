import { type DataSource, type EntitySubscriberInterface, EventSubscriber } from 'typeorm'
import { ValidationException } from '../exceptions.js'
import { hierarchyOf } from '../metadata/types.js'
import { detectDialect } from '../schema/dialects/detect.js'
import { adaptStatement } from '../schema/migrations/sqlite/at-run-time.js'
import { shareIdentity } from '../shared.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { noteRelations } from '../typeorm-internals/started-relations.js'
import { hookTypeOrm } from '../typeorm-internals/start-up.js'
import { type BeanValidationOptions, resolveOptions } from './options.js'
import { Plugin } from './plugin.js'

/**
 * Put it in `subscribers` to validate writes and constrain the schema, with the default options.
 *
 * A subscriber's hooks run before asynchronous listeners have finished, and see one row at a time. So it is its presence
 * that switches the plugin on, at `initialize()`, and its hooks only make sure that this has happened.
 */
export class BeanValidationEventListener implements EntitySubscriberInterface {
  /** The options of this class of subscriber. `beanValidation` makes subclasses with others. */
  static readonly options: BeanValidationOptions = {}

  beforeInsert(event: object): void {
    requirePlugin(event)
  }

  beforeUpdate(event: object): void {
    requirePlugin(event)
  }

  beforeRemove(event: object): void {
    requirePlugin(event)
  }

  beforeSoftRemove(event: object): void {
    requirePlugin(event)
  }

  beforeRecover(event: object): void {
    requirePlugin(event)
  }
}

shareIdentity(BeanValidationEventListener, 'BeanValidationEventListener')

type ListenerClass = typeof BeanValidationEventListener

/** The subscriber with options: `subscribers: [beanValidation({ updates: 'changed' })]`. */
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
  const type: unknown = typeof entry === 'function' ? entry : (entry as object | undefined)?.constructor
  // Not `instanceof`: another copy of this package starts the plugin for its own subscribers.
  const isListener = typeof type === 'function' && hierarchyOf(type).includes(BeanValidationEventListener)
  return isListener ? (type as ListenerClass) : undefined
}

function chooseClass(registered: readonly unknown[], dataSource: DataSource): ListenerClass {
  if (registered.includes(beanValidation))
    throw new ValidationException('beanValidation must be called: subscribers: [beanValidation()]')
  const [type, ...others] = new Set(registered.map(classOfEntry))
  if (others.length > 0 || Plugin.of(dataSource))
    throw new ValidationException('A data source can have only one bean validation subscriber')
  return type!
}

/** Any hook makes TypeORM diff every row a second time, those of entities without constraints too. */
function retireHooks({ subscribers }: DataSource, type: ListenerClass): void {
  const { prototype } = BeanValidationEventListener
  const ours = Object.getOwnPropertyNames(prototype).filter(
    (name) => name.startsWith('before') && Reflect.get(type.prototype, name) === Reflect.get(prototype, name),
  )
  // A new instance, since TypeORM 0.3 shares one between data sources, and drops those that it did not make.
  const retired = Object.assign(new type(), Object.fromEntries(ours.map((name) => [name, undefined])))
  const index = subscribers.findIndex((subscriber) => subscriber instanceof type)
  subscribers[index === -1 ? subscribers.length : index] = retired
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
    retireHooks(dataSource, type)
    const options = resolveOptions(type.options)
    const plugin = new Plugin(dataSource, await detectDialect(dataSource, options.ddlVersion), options)
    await plugin.lookForTriggers()
    return plugin
  },
})
