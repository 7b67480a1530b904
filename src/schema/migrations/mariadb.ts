import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import { CHECK_PREFIX, INDEX_PREFIX } from '../../typeorm-internals/schema/checks.js'
import { quoted } from '../dialects/dialect.js'
import { mariadb } from '../dialects/mariadb.js'
import { columnsIn, isWord, sourceOf, splitAtCommas, type Token, tokensOf, unquoted } from '../sql-tokens.js'
import { breachesOf, firstBreachIn, indexWithParts, type Migrator, partsOf, type StoredTable } from './table-change.js'

interface Table extends StoredTable {
  /** Each column as the server prints it. NOT NULL can be changed only by giving all of that again. */
  readonly definitions: ReadonlyMap<string, readonly Token[]>
}

const quote = (name: string): string => mariadb.quote(name)

/** As TypeORM does, it names the database only if that is another one, so that a migration runs in any environment. */
function mysqlNameOf(metadata: EntityMetadata): string {
  const { database, tableName } = metadata
  return [...(database && database !== dataSourceOf(metadata).driver.database ? [database] : []), tableName]
    .map(quote)
    .join('.')
}

export function mysqlMigrator(dialect: 'mariadb' | 'mysql'): Migrator<Table> {
  const isMariaDb = dialect === 'mariadb'
  // With IF [NOT] EXISTS, a migration that failed half-way can be run again: DDL cannot be rolled back here.
  const [addCheck, dropCheck] = isMariaDb
    ? ['ADD CONSTRAINT IF NOT EXISTS', 'DROP CONSTRAINT IF EXISTS']
    : ['ADD CONSTRAINT', 'DROP CHECK']

  return {
    nameOf: mysqlNameOf,

    async read(runner, metadatas) {
      const tables: Table[] = []
      const existing = (await runner.query(
        'SELECT TABLE_SCHEMA AS `database`, TABLE_NAME AS name, TABLE_SCHEMA = DATABASE() AS isCurrent FROM information_schema.TABLES WHERE TABLE_NAME IN (?)',
        [['', ...metadatas.map(({ tableName }) => tableName)]],
      )) as { database: string; name: string; isCurrent: unknown }[]
      const exists = ({ database, tableName }: EntityMetadata): boolean =>
        existing.some(
          (other) =>
            other.name.toLowerCase() === tableName.toLowerCase() &&
            (database ? other.database === database : Number(other.isCurrent)),
        )
      for (const metadata of metadatas.filter(exists)) {
        const created = await creationOf(runner, mysqlNameOf(metadata), isMariaDb)
        if (created !== undefined) tables.push(parse(created, metadata))
      }
      return tables
    },

    // Strict mode would refuse most of these rows too, but turns a null timestamp into the present time.
    guards(change) {
      const breaches = isMariaDb ? breachesOf(change, quote) : []
      if (breaches.length === 0) return []
      const signal = "IF problem IS NOT NULL THEN SIGNAL SQLSTATE '23000' SET MESSAGE_TEXT = problem; END IF"
      return [
        `BEGIN NOT ATOMIC DECLARE problem TEXT DEFAULT (${firstBreachIn(change.table.sql, breaches)}); ${signal}; END`,
      ]
    },

    statements({ table, add, drop, addIndexes, dropIndexes, require, relax }) {
      const [ifThere, ifNew] = isMariaDb ? ['IF EXISTS ', 'IF NOT EXISTS '] : ['', '']
      // The server drops a foreign key's own index once ours can serve it, and then will not let ours go.
      const served = table.metadata.foreignKeys.filter(({ columnNames }) =>
        dropIndexes.some((index) => partsOf(index, quote)[0] === quote(columnNames[0]!)),
      )
      const modify = (column: string, nullability: string): string =>
        `MODIFY ${withNullability(table.definitions.get(column)!, nullability, table.metadata.findColumnWithDatabaseName(column))}`
      const actions = [
        ...drop.map(({ name }) => `${dropCheck} ${quote(name)}`),
        ...add.map(({ name, expression }) => `${addCheck} ${quote(name)} CHECK (${expression})`),
        ...dropIndexes.map(({ name }) => `DROP INDEX ${ifThere}${quote(name)}`),
        ...served.map(
          ({ name, columnNames }) => `ADD INDEX ${ifNew}${quote(name)} (${columnNames.map(quote).join(', ')})`,
        ),
        ...addIndexes.map(
          (index) => `ADD UNIQUE INDEX ${ifNew}${quote(index.name)} (${partsOf(index, quote).join(', ')})`,
        ),
        ...require.map(({ column }) => modify(column, 'NOT NULL')),
        ...relax.map(({ column }) => modify(column, 'NULL')),
      ]
      return [`ALTER TABLE ${table.sql} ${actions.join(', ')}`]
    },
  }
}

/** Not `information_schema`, which has a column in parts, and on MySQL escapes the clause of a CHECK once more. */
async function creationOf(runner: QueryRunner, table: string, isMariaDb: boolean): Promise<string | undefined> {
  // Some modes hide a column's options.
  const settings = isMariaDb ? "SET STATEMENT sql_mode = '', sql_quote_show_create = 1 FOR " : ''
  const [row] = (await runner.query(`${settings}SHOW CREATE TABLE ${table}`)) as Record<string, string>[]
  return row?.['Create Table']
}

function parse(created: string, metadata: EntityMetadata): Table {
  // Under ANSI_QUOTES, names are in double quotes, which would be strings to a session without it.
  const withBackticks = (token: Token): Token =>
    token.kind === 'name' ? { ...token, source: quote(unquoted(token)) } : token
  const lines = created
    .split('\n')
    .slice(1)
    .map((line) => tokensOf(line.trim().replace(/,$/, ''), 'mariadb').map(withBackticks))
  const definitions = new Map(
    lines.filter(([first]) => first?.kind === 'name').map((tokens) => [unquoted(tokens[0]!), tokens]),
  )
  const checks = lines
    .filter(([first, , name]) => isWord(first, 'CONSTRAINT') && unquoted(name!).startsWith(CHECK_PREFIX))
    .map((tokens) => {
      const expression = mariadb.respell(sourceOf(tokens.filter(({ depth }) => depth > 0)), [])
      return { name: unquoted(tokens[2]!), expression, columns: columnsIn(expression, definitions.keys(), 'mariadb') }
    })
  const columns = new Map(
    [...definitions].map(([name, tokens]) => [
      name,
      !wordsOf(tokens).some((word, i, all) => isWord(word, 'NOT') && isWord(all[i + 1], 'NULL')),
    ]),
  )
  const indexes = lines
    .filter(([first, , , , name]) => isWord(first, 'UNIQUE') && unquoted(name!).startsWith(INDEX_PREFIX))
    .map((tokens) => {
      const key = tokens.filter(({ depth }) => depth > 0)
      return indexWithParts(unquoted(tokens[4]!), splitAtCommas(key, 1), undefined)
    })
  return { metadata, sql: mysqlNameOf(metadata), checks, indexes, columns, definitions }
}

const wordsOf = (tokens: readonly Token[]): Token[] =>
  tokens.filter(({ kind, depth }) => kind !== 'blank' && depth === 0)

function withNullability(
  definition: readonly Token[],
  nullability: string,
  declared: ColumnMetadata | undefined,
): string {
  const words = wordsOf(definition)
  const isDropped = (token: Token): boolean => {
    const next = words[words.indexOf(token) + 1]
    return words.includes(token) && (isWord(token, 'NULL') || (isWord(token, 'NOT', 'DEFAULT') && isWord(next, 'NULL')))
  }
  const place = words.find((token) =>
    isWord(token, 'NOT', 'NULL', 'DEFAULT', 'ON', 'INVISIBLE', 'AUTO_INCREMENT', 'COMMENT', 'CHECK', 'WITH', 'WITHOUT'),
  )
  const restore = restorerOf(declared)
  const pieces = definition.map((token, i) => {
    const source =
      isDropped(token) || (token.kind === 'blank' && isDropped(definition[i + 1] ?? token))
        ? ''
        : token.kind === 'text'
          ? restore(token.source)
          : token.source
    return token === place ? `${isDropped(token) ? ' ' : ''}${nullability}${source && ` ${source}`}` : source
  })
  return pieces.join('') + (place ? '' : ` ${nullability}`)
}

/** The server prints an emoji in a member or a default as a question mark. The entity still has it. */
function restorerOf(declared: ColumnMetadata | undefined): (literal: string) => string {
  const values = [...(declared?.enum ?? []), declared?.default].filter((value) => typeof value === 'string')
  const printed = (value: string): string => quoted(value.replace(/[^\0-\uffff]/gu, '?'))
  return (literal) => {
    const index = values.findIndex((value) => printed(value) === literal)
    return index === -1 ? literal : quoted(values.splice(index, 1)[0]!)
  }
}
