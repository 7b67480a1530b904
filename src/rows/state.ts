import { UNKNOWN } from '../metadata/model.js'
import type { ColumnMetadata, Write } from '../typeorm-internals/active-plugin.js'

/**
 * What a write knows about its row.
 * - `whole`: all of it is given, and what is missing is null.
 * - `merged`: changes are given, and the stored row is at hand.
 * - `partial`: changes are given, and nothing else is known.
 * - `stored`: the stored row counts, as nothing given is written.
 */
export type Knowledge = 'whole' | 'merged' | 'partial' | 'stored'

export function knowledgeOf({ operation, stored }: Write): Knowledge {
  if (operation === 'update') return stored ? 'merged' : 'partial'
  return operation === 'insert' ? 'whole' : 'stored'
}

export interface RowState {
  readonly write: Write
  readonly knowledge: Knowledge
  readonly given: Record<string, unknown> | undefined
  readonly stored: Record<string, unknown> | undefined
}

export const orUnknown = (value: unknown): unknown => (value === undefined ? UNKNOWN : value)

/** Whether TypeORM or the database gives the column a value when an insert leaves it out. */
export function isFilledIn(column: ColumnMetadata): boolean {
  const { isGenerated, asExpression, isCreateDate, isUpdateDate, isVersion, isTreeLevel, transformer } = column
  if (isGenerated || asExpression || isCreateDate || isUpdateDate || isVersion || isTreeLevel) return true
  if (column.default !== undefined && column.default !== null) return true
  try {
    const supplied = [transformer ?? []].flat().reduce<unknown>((value, step) => step.to(value), undefined)
    return supplied !== undefined && supplied !== null
  } catch {
    // A transformer that cannot take `undefined` supplies nothing.
    return false
  }
}
