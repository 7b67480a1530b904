// What TypeORM's own statements do to a SQLite table.
import { INDEX_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import type { Statement } from '../../../typeorm-internals/schema/rule-schema.js'
import { doubleQuoted as quote } from '../../dialects/dialect.js'
import type { Dependant, Table } from './catalogue.js'

const NAME = '"((?:[^"]|"")*)"'
const INDEX_CREATION = new RegExp(`^CREATE (?:UNIQUE )?INDEX (?:"[^"]*"\\.)?${NAME} ON ${NAME}`)
const INDEX_DROP = new RegExp(`^DROP INDEX (?:"[^"]*"\\.)?${NAME}$`)

/** Whether the statement creates the table anew. In a migration's `up`, TypeORM does that under a temporary name. */
export function isRebuildOf({ prefix, metadata: { tableName } }: Table, { query }: Statement): boolean {
  return [tableName, `temporary_${tableName}`].some((name) =>
    query.startsWith(`CREATE TABLE ${prefix}${quote(name)} (`),
  )
}

/** The indexes and triggers that are not ours, once the statements have run. */
export function dependantsAfter(table: Table, theirs: readonly Statement[]): Dependant[] {
  let dependants = [...table.dependants]
  for (const statement of theirs) {
    const [, created, owner] = INDEX_CREATION.exec(statement.query) ?? []
    const [, dropped] = INDEX_DROP.exec(statement.query) ?? []
    dependants = isRebuildOf(table, statement) ? [] : dependants.filter(({ name }) => name !== dropped)
    if (owner === table.metadata.tableName && !created!.startsWith(INDEX_PREFIX))
      dependants.push({ type: 'index', name: created!, sql: statement.query })
  }
  return dependants
}
