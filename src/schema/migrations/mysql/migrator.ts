// MariaDB and MySQL. DDL cannot be rolled back here, so the guards come first and every statement can be run again.
import type { Statement } from '../../../typeorm-internals/schema/rule-schema.js'
import { tokensOf } from '../../sql-tokens.js'
import { breachQuery, notAsPlanned } from '../guards.js'
import type { Migrator } from '../migrator.js'
import { partsOf, tableAfter, type TableChange } from '../table-change.js'
import { type ForeignKey, nameOf, placeOf, read, type Table } from './catalogue.js'
import { entriesOf, exists, hasColumn, hasForeignKey, literal, onlyIf, quote, running, TRAITS } from './conditions.js'
import { namesCollation, withNullability } from './definitions.js'
import { type Effect, effectOf, isAt, newNameOf, repeatable } from './their-statements.js'

export function mysqlMigrator(dialect: 'mariadb' | 'mysql'): Migrator<Table> {
  const isMariaDb = dialect === 'mariadb'
  return {
    nameOf,
    read: (runner, metadatas) => read(runner, metadatas, isMariaDb),
    after: tableAfter,

    // The server is no guard: outside strict mode it overwrites nulls, and in any mode it may fill a null timestamp.
    rowGuards(change) {
      const breach = breachQuery(change, quote)
      return breach ? [failingWith(breach, isMariaDb)] : []
    },

    groundGuards({ table, add, drop }, theirs) {
      const restated = columnEffectsOn(table, theirs).flatMap((effect) => [effect.name, newNameOf(effect)])
      const cases = [...add.notNulls, ...drop.notNulls]
        .filter(({ column }) => !restated.includes(column))
        .map(({ column }) => {
          const message = notAsPlanned(`The column ${table.metadata.tableName}.${column}`)
          return `WHEN NOT ${isAsPlanned(table, column)} THEN ${message}`
        })
      return cases.length > 0 ? [failingWith(`SELECT CASE ${cases.join(' ')} END`, isMariaDb)] : []
    },

    statements(change, { isRepeatable = false }) {
      const actions = actionsOf(change, isMariaDb)
      if (actions.length === 0) return []
      // MariaDB's actions have IF EXISTS.
      const alteration =
        isRepeatable && !isMariaDb
          ? whatIsDueOf(actions, change.table)
          : [`ALTER TABLE ${change.table.sql} ${actions.map(({ sql }) => sql).join(', ')}`]
      return [...indexesForForeignKeys(change, isMariaDb), ...alteration]
    },

    // Where TypeORM restates a column, that makes it nullable, and a NOT NULL after it has to repeat TypeORM's words.
    fitAround({ first, last }, theirs) {
      const effects = columnEffectsOn(first.table, theirs)
      const notNulls = first.drop.notNulls.filter(({ column }) => !effects.some(({ name }) => name === column))
      const definitions = new Map(last.table.definitions)
      for (const effect of effects)
        if (effect.definition) definitions.set(newNameOf(effect), tokensOf(effect.definition, 'mariadb'))
      return {
        first: { ...first, drop: { ...first.drop, notNulls } },
        last: { ...last, table: { ...last.table, definitions } },
        theirs,
      }
    },

    repeatable: (theirs, undoing) => repeatable(theirs, undoing, isMariaDb),
  }
}

/**
 * Fails with the message that the query gives, if it gives one. MySQL can signal only in a routine. But it quotes a value
 * that a setting does not take, which needs no privilege and leaves nothing behind.
 */
function failingWith(query: string, isMariaDb: boolean): string {
  if (!isMariaDb) return `SET sql_warnings = COALESCE((${query}), IF(@@sql_warnings, 'ON', 'OFF'))`
  const signal = "IF problem IS NOT NULL THEN SIGNAL SQLSTATE '23000' SET MESSAGE_TEXT = problem; END IF"
  return `BEGIN NOT ATOMIC DECLARE problem TEXT DEFAULT (${query}); ${signal}; END`
}

function columnEffectsOn({ metadata }: Table, theirs: readonly Statement[]): Effect[] {
  const mentioning = theirs.filter(({ query }) => query.includes(quote(metadata.tableName)))
  return mentioning
    .flatMap((statement) => effectOf(statement) ?? [])
    .filter(({ kind, place }) => kind === 'column' && isAt(place, placeOf(metadata)))
}

/** A column that names no collation is given its table's. */
function isAsPlanned(table: Table, column: string): string {
  const place = placeOf(table.metadata)
  const { traits, collation } = table.traits.get(column)!
  const restatedCollation = namesCollation(table.definitions.get(column)!)
    ? literal(collation ?? '')
    : `(SELECT TABLE_COLLATION FROM ${entriesOf('TABLES', place)})`
  const hasCollation = collation === null ? [] : [`COLLATION_NAME = ${restatedCollation}`]
  return hasColumn(place, column, `CAST(${TRAITS} AS BINARY) = ${literal(traits)}`, ...hasCollation)
}

interface Action {
  readonly sql: string
  /** The constraint that it adds or drops. */
  readonly adds?: string
  readonly drops?: string
}

function actionsOf({ table, add, drop }: TableChange<Table>, isMariaDb: boolean): Action[] {
  const [ifThere, ifNew] = isMariaDb ? ['IF EXISTS ', 'IF NOT EXISTS '] : ['', '']
  const modify = (column: string, nullability: string): Action => {
    const declared = table.metadata.findColumnWithDatabaseName(column)
    return { sql: `MODIFY ${withNullability(table.definitions.get(column)!, nullability, declared)}` }
  }
  return [
    ...drop.checks.map(({ name }) => ({
      sql: `DROP ${isMariaDb ? 'CONSTRAINT' : 'CHECK'} ${ifThere}${quote(name)}`,
      drops: name,
    })),
    ...add.checks.map(({ name, expression }) => ({
      sql: `ADD CONSTRAINT ${ifNew}${quote(name)} CHECK (${expression})`,
      adds: name,
    })),
    ...drop.indexes.map(({ name }) => ({ sql: `DROP INDEX ${ifThere}${quote(name)}`, drops: name })),
    ...add.indexes.map((index) => ({
      sql: `ADD UNIQUE INDEX ${ifNew}${quote(index.name)} (${partsOf(index, quote).join(', ')})`,
      adds: index.name,
    })),
    ...add.notNulls.map(({ column }) => modify(column, 'NOT NULL')),
    ...drop.notNulls.map(({ column }) => modify(column, 'NULL')),
  ]
}

/** One `ALTER TABLE`, and so one copy, of those actions that are still due when it runs. */
function whatIsDueOf(actions: readonly Action[], table: Table): string[] {
  if (actions.every(({ adds, drops }) => (adds ?? drops) === undefined))
    return [`ALTER TABLE ${table.sql} ${actions.map(({ sql }) => sql).join(', ')}`]
  const has = (name: string): string => `SUM(CONSTRAINT_NAME = ${literal(name)})`
  const due = actions.map(({ sql, adds, drops }) => {
    if (adds !== undefined) return `IF(${has(adds)}, NULL, ${literal(sql)})`
    return drops === undefined ? literal(sql) : `IF(${has(drops)}, ${literal(sql)}, NULL)`
  })
  const statement = `CONCAT(${literal(`ALTER TABLE ${table.sql} `)}, CONCAT_WS(', ', ${due.join(', ')}))`
  return running(`(SELECT ${statement} FROM ${entriesOf('TABLE_CONSTRAINTS', placeOf(table.metadata))})`)
}

/**
 * The server drops a foreign key's own index once ours can serve it, and then will not let ours go. The key may be one that
 * TypeORM is about to drop, or has just added, so the catalogue is asked when the statement runs.
 */
function indexesForForeignKeys({ table, drop }: TableChange<Table>, isMariaDb: boolean): string[] {
  if (drop.indexes.length === 0) return []
  const place = placeOf(table.metadata)
  const keys = new Map<string, ForeignKey>(
    [...table.metadata.foreignKeys, ...table.foreignKeys].map((key) => [key.name, key]),
  )
  const served = [...keys.values()].filter(({ columnNames }) =>
    drop.indexes.some((index) => columnNames.every((name, i) => partsOf(index, quote)[i] === quote(name))),
  )
  return served.flatMap(({ name, columnNames }) => {
    const isAnother = `INDEX_NAME NOT IN (${drop.indexes.map((index) => literal(index.name)).join(', ')})`
    const places = columnNames.map((column, i) => `(${i + 1}, ${literal(column)})`).join(', ')
    const serves = `(SEQ_IN_INDEX, COLUMN_NAME) IN (${places}) GROUP BY INDEX_NAME HAVING COUNT(*) = ${columnNames.length}`
    const isNeeded = `${hasForeignKey(place, name)} AND NOT ${exists('STATISTICS', place, isAnother, serves)}`
    const creation = `CREATE INDEX ${quote(name)} ON ${table.sql} (${columnNames.map(quote).join(', ')})`
    return onlyIf(isNeeded, creation, isMariaDb)
  })
}
