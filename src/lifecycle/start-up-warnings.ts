import type { DataSource } from 'typeorm'
import { cached, isList } from '../support.js'

const told = new WeakMap<DataSource, Set<string>>()

/** For something that will go unchecked. It is said once for a data source, however often that is started. */
export function tellOnce(dataSource: DataSource, message: string): void {
  const messages = cached(told, dataSource, () => new Set())
  if (messages.has(message)) return
  messages.add(message)
  // TypeORM's own loggers drop a warning unless `logging` asks for it, and then nobody would be told.
  const { logger, logging } = dataSource.options
  const isLogged = typeof logger === 'object' || logging === 'all' || (isList(logging) && logging.includes('warn'))
  if (isLogged) dataSource.logger.log('warn', message)
  else console.warn(message)
}
