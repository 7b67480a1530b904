import type { DataSource } from 'typeorm'
import { unsupported } from './version.js'

/** Loads the file with the code of TypeORM's own CLI, so that both accept the same files. */
export async function loadDataSourceFile(path: string): Promise<DataSource> {
  const { CommandUtils } = await import('typeorm/commands/CommandUtils.js').catch((cause: unknown) => {
    throw unsupported('typeorm/commands/CommandUtils.js is gone', cause)
  })
  return CommandUtils.loadDataSource(path)
}
