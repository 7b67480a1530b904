import type { DataSource, EntityMetadata } from 'typeorm'
import { familyOf } from '../entities/inheritance.js'
import { ValidationException } from '../exceptions.js'
import { Plugin } from '../lifecycle/plugin.js'
import { nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { isList } from '../support.js'

/** These options keep `initialize()` from changing the database. */
const NO_CHANGES = { synchronize: false, migrationsRun: false, dropSchema: false, installExtensions: false }

/**
 * Runs `use` with the data source's plugin. A data source that is not initialised yet is opened without side effects,
 * and closed again.
 */
export async function withPlugin<T>(dataSource: DataSource, use: (plugin: Plugin) => T | Promise<T>): Promise<T> {
  const run = (): T | Promise<T> => {
    const plugin = Plugin.of(dataSource)
    if (!plugin) throw new ValidationException('The data source does not have beanValidation() in its subscribers')
    return use(plugin)
  }
  if (dataSource.isInitialized) return run()

  const { options } = dataSource
  const configured = Object.keys(NO_CHANGES).map((name) => [name, Reflect.get(options, name)] as const)
  Object.assign(options, NO_CHANGES)
  try {
    await dataSource.initialize()
    return await run()
  } finally {
    Object.assign(options, Object.fromEntries(configured))
    if (dataSource.isInitialized) await dataSource.destroy()
  }
}

/** Whether an entity is among those that the caller has named, or inherits from one in the same table. */
export function choiceOf(
  entities: readonly TypeReference[] | undefined,
  dataSource: DataSource,
): (metadata: EntityMetadata) => boolean {
  if (entities === undefined) return () => true
  if (!isList(entities)) throw new ValidationException('entities must be an array of classes or names')
  const chosen = entities.map(toBeanType).flatMap((type) => {
    if (!dataSource.hasMetadata(type)) throw new ValidationException(`The data source has no entity ${nameOf(type)}`)
    return familyOf(dataSource.getMetadata(type))
  })
  return (metadata) => chosen.includes(metadata)
}
