import type { Operator } from '../../metadata/meaning.js'
import type { Condition } from '../condition.js'
import type { SqlColumn } from './dialect.js'
import { compareColumnsOnServer } from './numbers.js'

/**
 * JavaScript sees whole milliseconds, so two instants that it finds equal may differ to the server. A strict order holds
 * there all the same. The others get the side that may be greater cut down to what JavaScript sees.
 */
export function compareAsLoaded(
  left: SqlColumn,
  operator: Operator,
  right: SqlColumn,
  toMilliseconds: (sql: string) => string,
): Condition {
  const cut = (column: SqlColumn, mayBeGreater: boolean): SqlColumn =>
    mayBeGreater && column.model.type.isFinerThanDate ? { ...column, sql: toMilliseconds(column.sql) } : column
  return compareColumnsOnServer(
    cut(left, operator === '<=' || operator === '=='),
    operator,
    cut(right, operator === '>=' || operator === '=='),
  )
}
