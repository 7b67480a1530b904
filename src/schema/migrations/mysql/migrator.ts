// MariaDB and MySQL. DDL cannot be rolled back here, so the guards come first and every statement can be run again.
import { tokensOf } from '../../sql-tokens.js'
import { breachQuery } from '../guards.js'
import type { Migrator } from '../migrator.js'
import { hasName, partsOf, type Rules, tableAfter, type TableChange } from '../table-change.js'
import { nameOf, placeOf, possibleKeysOf, read, type Table } from './catalogue.js'
import { entriesOf, executionOf, exists, failingWith, hasForeignKey, literal, onlyIf, quote } from './conditions.js'
import { withNullability } from './definitions.js'
import { groundQuery } from './ground.js'
import { resumable } from './resuming.js'
import { type Effect, effectsOn, newNameOf } from './their-statements.js'

export function mysqlMigrator(dialect: 'mariadb' | 'mysql'): Migrator<Table> {
  const isMariaDb = dialect === 'mariadb'
  return {
    nameOf,
    read: (runner, metadatas) => read(runner, metadatas, isMariaDb),
    columnsQuery: (table) => `SELECT COLUMN_NAME AS name FROM ${entriesOf('COLUMNS', placeOf(table))}`,
    after: tableAfter,

    // The server cannot be relied on to refuse a bad row. Outside strict mode it overwrites nulls when a column becomes
    // NOT NULL, and in any mode it may fill in a null timestamp.
    rowGuards(change) {
      const breach = breachQuery(change, quote)
      return breach ? [failingWith(breach, isMariaDb)] : []
    },

    groundGuards(change, theirs) {
      const query = groundQuery(change, effectsOn(change.table, theirs), isMariaDb)
      return query ? [failingWith(query, isMariaDb)] : []
    },

    statements(change, { isRepeatable = false }) {
      const { table, add, drop } = change
      // On MariaDB one statement is repeatable as it is, because its actions take IF EXISTS and IF NOT EXISTS.
      if (isMariaDb || !isRepeatable) {
        const actions = [...dropsOf(drop, isMariaDb).map(({ sql }) => sql), ...copyingActionsOf(change, isMariaDb)]
        return [...indexesForForeignKeys(table, drop, isMariaDb), ...alter(table, actions)]
      }
      // MySQL has no such clauses, and cannot safely prepare an addition that holds an expression (see `executionOf`).
      // So whatever an earlier run has added is dropped first, and then added again.
      return [
        ...dropIfThere(table, add),
        ...alter(table, copyingActionsOf(change, isMariaDb)),
        ...dropIfThere(table, withoutAny(drop, add)),
      ]
    },

    // If TypeORM redefines a column, its statement already removes our NOT NULL, so we need not. A NOT NULL that we add
    // afterwards has to repeat TypeORM's new definition, and not the old one.
    fitAround({ first, last }, theirs) {
      const effects = effectsOn(first.table, theirs).filter(({ kind }) => kind === 'column')
      const notNulls = first.drop.notNulls.filter(({ column }) => !effects.some(({ name }) => name === column))
      const definitions = new Map(last.table.definitions)
      for (const effect of effects)
        if (effect.definition) definitions.set(newNameOf(effect), tokensOf(effect.definition, 'mariadb'))
      return {
        first: { ...first, drop: { ...withDropsOfObstacles(first.drop, last.add, effects), notNulls } },
        last: { ...last, table: { ...last.table, definitions } },
        theirs,
      }
    },

    resumable: (theirs) => resumable(theirs, isMariaDb),
  }
}

const alter = ({ sql }: Table, actions: readonly string[]): string[] =>
  actions.length > 0 ? [`ALTER TABLE ${sql} ${actions.join(', ')}`] : []

function dropsOf({ checks, indexes }: Rules, isMariaDb: boolean): { name: string; sql: string }[] {
  const [check, index] = isMariaDb ? ['CONSTRAINT IF EXISTS', 'INDEX IF EXISTS'] : ['CHECK', 'INDEX']
  return [
    ...checks.map(({ name }) => ({ name, sql: `DROP ${check} ${quote(name)}` })),
    ...indexes.map(({ name }) => ({ name, sql: `DROP ${index} ${quote(name)}` })),
  ]
}

/** The actions that make the server copy the table. They go into one statement, so that it does that once. */
function copyingActionsOf({ table, add, drop }: TableChange<Table>, isMariaDb: boolean): string[] {
  const ifNew = isMariaDb ? 'IF NOT EXISTS ' : ''
  const modify = (column: string, nullability: string): string => {
    const declared = table.metadata.findColumnWithDatabaseName(column)
    return `MODIFY ${withNullability(table.definitions.get(column)!, nullability, declared)}`
  }
  return [
    ...add.checks.map(({ name, expression }) => `ADD CONSTRAINT ${ifNew}${quote(name)} CHECK (${expression})`),
    ...add.indexes.map(
      (index) => `ADD UNIQUE INDEX ${ifNew}${quote(index.name)} (${partsOf(index, quote).join(', ')})`,
    ),
    ...add.notNulls.map(({ column }) => modify(column, 'NOT NULL')),
    ...drop.notNulls.map(({ column }) => modify(column, 'NULL')),
  ]
}

/**
 * When TypeORM replaces a column, a rule that we are to add to the new one may be on the old one already, from another
 * branch's migration. It would keep the column from being dropped, so it is dropped first.
 */
function withDropsOfObstacles(drop: Rules, add: Rules, effects: readonly Effect[]): Rules {
  const going = effects.filter(({ action }) => action === 'drop').map(({ name }) => name)
  const isInTheWay = ({ columns }: { columns: readonly string[] }): boolean =>
    columns.some((name) => going.includes(name))
  const { checks, indexes } = withoutAny(add, drop)
  return {
    ...drop,
    checks: [...drop.checks, ...checks.filter(isInTheWay)],
    indexes: [...drop.indexes, ...indexes.filter(isInTheWay)],
  }
}

const withoutAny = (rules: Rules, others: Rules): Rules => ({
  ...rules,
  checks: rules.checks.filter(({ name }) => !hasName(others.checks, name)),
  indexes: rules.indexes.filter(({ name }) => !hasName(others.indexes, name)),
})

/** For MySQL: drops those of the CHECKs and indexes that the table has when this runs. */
function dropIfThere(table: Table, rules: Rules): string[] {
  const drops = dropsOf(rules, false)
  if (drops.length === 0) return []
  const due = drops.map(({ name, sql }) => `IF(SUM(CONSTRAINT_NAME = ${literal(name)}), ${literal(sql)}, NULL)`)
  const statement = `CONCAT(${literal(`ALTER TABLE ${table.sql} `)}, CONCAT_WS(', ', ${due.join(', ')}))`
  return [
    ...indexesForForeignKeys(table, rules, false),
    ...executionOf(`(SELECT ${statement} FROM ${entriesOf('TABLE_CONSTRAINTS', placeOf(table.metadata))})`),
  ]
}

/**
 * Gives a foreign key an index of its own before ours is dropped. The server removes the key's index once ours can
 * serve it, and then refuses to drop ours.
 */
function indexesForForeignKeys(table: Table, drop: Rules, isMariaDb: boolean): string[] {
  if (drop.indexes.length === 0) return []
  const place = placeOf(table.metadata)
  const served = possibleKeysOf(table).filter(({ columnNames }) =>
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
