import type { EntityMetadata, QueryRunner } from 'typeorm'
import { groupedBy } from '../../../support.js'
import { dataSourceOf } from '../../../typeorm-internals/patch.js'
import { CHECK_PREFIX, INDEX_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { mariadb } from '../../dialects/mariadb.js'
import { columnsIn, isWord, sourceOf, splitAtCommas, type Token, tokensOf, unquoted } from '../../sql-tokens.js'
import { indexWithParts, type StoredTable } from '../table-change.js'
import { entriesOf, nameAt, type Place, quote, TRAITS } from './conditions.js'
import { isNullable } from './definitions.js'

interface ForeignKey {
  readonly name: string
  readonly columnNames: readonly string[]
}

/** The server allows no CHECK on the columns of a foreign key that has one of these actions. */
export const WRITING_ACTION = / ON DELETE SET NULL| ON UPDATE (?:SET NULL|CASCADE)/

/**
 * The foreign keys that the table has, and those that its entity declares. TypeORM may drop or add any of them in the
 * same migration, so a statement that depends on one has to ask the catalogue when it runs.
 */
export function possibleKeysOf({ metadata, foreignKeys }: Table): ForeignKey[] {
  return [...new Map([...metadata.foreignKeys, ...foreignKeys].map((key) => [key.name, key])).values()]
}

export interface Table extends StoredTable {
  /** Each column as the server prints it. */
  readonly definitions: ReadonlyMap<string, readonly Token[]>
  /** Each column's `TRAITS` and collation, by which a guard can tell whether the column has changed since. */
  readonly traits: ReadonlyMap<string, { readonly traits: string; readonly collation: string | null }>
  readonly foreignKeys: readonly ForeignKey[]
}

/**
 * As in TypeORM's own statements, the database is named only if it is not the connection's, so that a migration runs in
 * any environment.
 */
export function placeOf(metadata: EntityMetadata): Place {
  const { database, tableName } = metadata
  return { database: database === dataSourceOf(metadata).driver.database ? undefined : database, tableName }
}

export const nameOf = (metadata: EntityMetadata): string => nameAt(placeOf(metadata))

interface ColumnEntry {
  readonly tableName: string
  readonly name: string
  readonly traits: string
  readonly collation: string | null
}

export async function read(runner: QueryRunner, all: readonly EntityMetadata[], isMariaDb: boolean): Promise<Table[]> {
  const tables: Table[] = []
  for (const [database, metadatas] of groupedBy(all, (metadata) => placeOf(metadata).database)) {
    const selected = `TABLE_NAME AS tableName, COLUMN_NAME AS name, ${TRAITS} AS traits, COLLATION_NAME AS collation`
    const columns = (await runner.query(
      `SELECT ${selected} FROM ${entriesOf('COLUMNS', { database })}`,
    )) as ColumnEntry[]
    const columnsOf = groupedBy(columns, ({ tableName }) => tableName)
    for (const metadata of metadatas) {
      // A server may keep the names of tables in lower case.
      const own = columnsOf.get(metadata.tableName) ?? columnsOf.get(metadata.tableName.toLowerCase())
      const created = own && (await creationOf(runner, nameOf(metadata), isMariaDb))
      if (created)
        tables.push({ ...parse(created, metadata), traits: new Map(own.map((entry) => [entry.name, entry])) })
    }
  }
  return tables
}

/**
 * The table's `CREATE TABLE` statement. `information_schema` will not do: it has a column's definition only in pieces,
 * and on MySQL it escapes the expression of a CHECK a second time.
 */
async function creationOf(runner: QueryRunner, table: string, isMariaDb: boolean): Promise<string | undefined> {
  // Some values of `sql_mode` leave a column's options out of the output.
  const settings = isMariaDb ? "SET STATEMENT sql_mode = '', sql_quote_show_create = 1 FOR " : ''
  const [row] = (await runner.query(`${settings}SHOW CREATE TABLE ${table}`)) as Record<string, string>[]
  return row?.['Create Table']
}

function parse(created: string, metadata: EntityMetadata): Omit<Table, 'traits'> {
  // Under ANSI_QUOTES, names are in double quotes, which would be strings to a session without it.
  const withBackticks = (token: Token): Token =>
    token.kind === 'name' ? { ...token, source: quote(unquoted(token)) } : token
  const tableCollation = /^\).* COLLATE=(\w+)/m.exec(created)?.[1]
  const lines = created
    .split('\n')
    .slice(1)
    .map((line) => tokensOf(line.trim().replace(/,$/, ''), 'mariadb').map(withBackticks))
  const definitions = new Map(
    lines
      .filter(([first]) => first?.kind === 'name')
      .map((tokens) => [unquoted(tokens[0]!), withoutInherited(tableCollation, tokens)]),
  )
  const constraints = lines.filter(([first]) => isWord(first, 'CONSTRAINT'))
  const checks = constraints
    .filter(([, , name]) => unquoted(name!).startsWith(CHECK_PREFIX))
    .map((tokens) => {
      const expression = mariadb.respell(sourceOf(tokens.filter(({ depth }) => depth > 0)), [])
      return { name: unquoted(tokens[2]!), expression, columns: columnsIn(expression, definitions.keys(), 'mariadb') }
    })
  const foreignKeys = constraints
    .filter((tokens) => isWord(tokens[4], 'FOREIGN'))
    .map((tokens) => {
      const key = tokens.slice(
        3,
        tokens.findIndex((token) => isWord(token, 'REFERENCES')),
      )
      const columnNames = key.filter(({ kind }) => kind === 'name').map(unquoted)
      return { name: unquoted(tokens[2]!), columnNames, barsChecks: WRITING_ACTION.test(sourceOf(tokens)) }
    })
  const indexes = lines
    .filter(([first, , , , name]) => isWord(first, 'UNIQUE') && unquoted(name!).startsWith(INDEX_PREFIX))
    .map((tokens) => {
      const key = tokens.filter(({ depth }) => depth > 0)
      return indexWithParts(unquoted(tokens[4]!), splitAtCommas(key, 1), undefined)
    })
  const columns = new Map([...definitions].map(([name, tokens]) => [name, isNullable(tokens)]))
  const barred = foreignKeys.flatMap(({ columnNames, barsChecks }) => (barsChecks ? columnNames : []))
  return { metadata, sql: nameOf(metadata), checks, indexes, columns, definitions, foreignKeys, barred }
}

/**
 * Removes a collation that the column only inherits from its table, and that MySQL prints all the same. The table may
 * have another one where the migration is run.
 */
function withoutInherited(collation: string | undefined, definition: Token[]): Token[] {
  const at = definition.findIndex((token, i) => isWord(token, 'COLLATE') && definition[i + 2]?.source === collation)
  const isOwn = at === -1 || definition.some((token) => isWord(token, 'CHARACTER'))
  return isOwn ? definition : definition.toSpliced(at - 1, 4)
}
