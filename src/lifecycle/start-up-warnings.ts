import type { DataSource } from 'typeorm'
import { cached, isList, onceEach } from '../support.js'

const warners = new WeakMap<DataSource, (message: string) => void>()

/** Warns that something will go unchecked. A data source gives each warning once, however often it is started. */
export function warnOnce(dataSource: DataSource, message: string): void {
  cached(warners, dataSource, () => onceEach((text) => warnVisibly(dataSource, text)))(message)
}

/** TypeORM's own loggers drop a warning unless `logging` asks for it. In that case it goes to the console. */
function warnVisibly(dataSource: DataSource, message: string): void {
  const { logger, logging } = dataSource.options
  const isLogged = typeof logger === 'object' || logging === 'all' || (isList(logging) && logging.includes('warn'))
  if (isLogged) dataSource.logger.log('warn', message)
  else console.warn(message)
}
