// Finds out whether a table has changed since a migration was generated, for example by a migration from another
// branch, in a way that would make this one do harm or fail half-way. Each condition is false both before and after
// this migration's own statements, so that a second run gets past it.
import { CHECK_PREFIX, INDEX_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { columnsIn } from '../../sql-tokens.js'
import { notAsPlanned } from '../guards.js'
import type { TableChange } from '../table-change.js'
import { placeOf, possibleKeysOf, type Table, WRITING_ACTION } from './catalogue.js'
import { entriesOf, exists, hasColumn, literal, quote, TRAITS } from './conditions.js'
import { namesCollation } from './definitions.js'
import { type Effect, newNameOf } from './their-statements.js'

/** A column, and a condition that is true if it is not as planned. */
type Surprise = [column: string, condition: string]

/**
 * A query that returns a message for the first column that is not as planned. There is no query if no change could
 * matter.
 */
export function groundQuery(
  change: TableChange<Table>,
  theirs: readonly Effect[],
  isMariaDb: boolean,
): string | undefined {
  const surprises = [
    ...otherDefinitions(change, theirs),
    ...barringKeys(change, theirs),
    ...unknownRules(change, theirs, isMariaDb),
  ]
  const cases = surprises.map(
    ([column, condition]) =>
      `WHEN ${condition} THEN ${notAsPlanned(`The column ${change.table.metadata.tableName}.${column}`)}`,
  )
  return cases.length > 0 ? `SELECT CASE ${cases.join(' ')} END` : undefined
}

/**
 * To change a column's nullability we repeat its definition, which would undo any other change to it. If the definition
 * names no collation, the column gets its table's, so it must have that one already.
 */
function otherDefinitions({ table, add, drop }: TableChange<Table>, theirs: readonly Effect[]): Surprise[] {
  const place = placeOf(table.metadata)
  const restatedByThem = theirs
    .filter(({ kind }) => kind === 'column')
    .flatMap((effect) => [effect.name, newNameOf(effect)])
  const columns = [...add.notNulls, ...drop.notNulls].map(({ column }) => column)
  return columns
    .filter((column) => !restatedByThem.includes(column))
    .map((column) => {
      const { traits, collation } = table.traits.get(column)!
      const restatedCollation = namesCollation(table.definitions.get(column)!)
        ? literal(collation ?? '')
        : `(SELECT TABLE_COLLATION FROM ${entriesOf('TABLES', place)})`
      const hasCollation = collation === null ? [] : [`COLLATION_NAME = ${restatedCollation}`]
      return [
        column,
        `NOT ${hasColumn(place, column, `CAST(${TRAITS} AS BINARY) = ${literal(traits)}`, ...hasCollation)}`,
      ]
    })
}

/** If we add a CHECK on a foreign key's column, that key must not have been given an action that allows no CHECK. */
function barringKeys({ table, add }: TableChange<Table>, theirs: readonly Effect[]): Surprise[] {
  const checked = add.checks.flatMap(({ columns }) => columns)
  const writes = "(DELETE_RULE = 'SET NULL' OR UPDATE_RULE IN ('SET NULL', 'CASCADE'))"
  return possibleKeysOf(table)
    .filter(({ name }) => !theirs.some((effect) => effect.kind === 'foreignKey' && effect.name === name))
    .flatMap(({ name, columnNames }): Surprise[] => {
      const column = columnNames.find((other) => checked.includes(other))
      const isBarring = exists(
        'REFERENTIAL_CONSTRAINTS',
        placeOf(table.metadata),
        `CONSTRAINT_NAME = ${literal(name)}`,
        writes,
      )
      return column === undefined ? [] : [[column, isBarring]]
    })
}

/**
 * If TypeORM drops or renames a column, or gives it a foreign key that allows no CHECK, the column must have no rule of
 * ours that this migration does not know of. Such a rule would be lost, or would make the statement fail.
 */
function unknownRules({ table, add }: TableChange<Table>, theirs: readonly Effect[], isMariaDb: boolean): Surprise[] {
  const place = placeOf(table.metadata)
  const isUnknown = (field: string, prefix: string, known: readonly { name: string }[]): string =>
    `LOCATE('${prefix}', ${field}) = 1` +
    (known.length > 0
      ? ` AND ${field} NOT IN (${[...new Set(known.map(({ name }) => literal(name)))].join(', ')})`
      : '')

  const hasUnknownCheck = (column: string): string => {
    const onColumn = `${entriesOf('CHECK_CONSTRAINTS', { database: place.database })} AND LOCATE(${literal(quote(column))}, CHECK_CLAUSE)`
    const unknown = isUnknown(
      'CONSTRAINT_NAME',
      CHECK_PREFIX,
      [...table.checks, ...add.checks].filter(({ columns }) => columns.includes(column)),
    )
    return exists('TABLE_CONSTRAINTS', place, unknown, `CONSTRAINT_NAME IN (SELECT CONSTRAINT_NAME FROM ${onColumn})`)
  }
  const hasUnknownIndex = (column: string): string => {
    const inExpression = isMariaDb ? '' : ` OR LOCATE(${literal(quote(column))}, EXPRESSION)`
    const unknown = isUnknown('INDEX_NAME', INDEX_PREFIX, [...table.indexes, ...add.indexes])
    return exists('STATISTICS', place, unknown, `(COLUMN_NAME = ${literal(column)}${inExpression})`)
  }

  return theirs.flatMap((effect): Surprise[] => {
    const { kind, action, name, query } = effect
    if (kind === 'column' && (action === 'drop' || newNameOf(effect) !== name))
      return [[name, `${hasUnknownCheck(name)} OR ${hasUnknownIndex(name)}`]]
    if (kind !== 'foreignKey' || !WRITING_ACTION.test(query)) return []
    const key = query.slice(query.lastIndexOf(' FOREIGN KEY ('), query.indexOf(' REFERENCES '))
    return columnsIn(key, table.columns.keys(), 'mariadb').map((column) => [column, hasUnknownCheck(column)])
  })
}
