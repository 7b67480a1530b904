import { isWord, partedAtWhere, splitAtCommas, type Token, tokensOf, unquoted } from '../../schema/sql-tokens.js'
import type { Conflict } from '../../typeorm-internals/writes/write.js'
import { plainFragment } from './fragments.js'

/**
 * Reads the text of TypeORM 0.3's `onConflict`: a list of columns or a constraint, and then `DO NOTHING` or assignments.
 * It gives nothing for a text of any other form.
 */
export function parseConflictClause(clause: string, columns: readonly string[]): Conflict | undefined {
  const tokens = tokensOf(clause, 'postgres')
  const action = tokens.findIndex((token) => token.depth === 0 && isWord(token, 'DO'))
  if (action === -1) return undefined
  const columnOf = (words: readonly Token[]): string | undefined => {
    if (words.length !== 1) return undefined
    const name = unquoted(words[0]!)
    return (
      columns.find((column) => column === name) ?? columns.find((column) => column.toLowerCase() === name.toLowerCase())
    )
  }

  const [head, predicate] = partedAtWhere(tokens.slice(0, action))
  const isConstraint = isWord(head[0], 'ON') && head.length === 3
  const listed = head.length === 0 || isConstraint ? [] : splitAtCommas(head.slice(1, -1), 1).map(columnOf)
  if (!listed.every((name) => name !== undefined)) return undefined
  const key = {
    target: isConstraint ? unquoted(head[2]!) : listed.length > 0 ? listed : undefined,
    indexPredicate: plainFragment(predicate),
  }

  const [[, verb, , ...rest], condition] = partedAtWhere(tokens.slice(action))
  if (isWord(verb, 'NOTHING')) return { ...key, overwritten: [], assigned: [] }
  const overwritten: string[] = []
  const assigned: string[] = []
  for (const [name, sign, source, dot, ...value] of splitAtCommas(rest, 0)) {
    const column = name && columnOf([name])
    if (column === undefined || sign?.source !== '=') return undefined
    const isExcluded = source !== undefined && unquoted(source).toLowerCase() === 'excluded' && dot?.source === '.'
    // With a `WHERE`, the column may or may not get the new row's value, so its value counts as unknown.
    if (isExcluded && columnOf(value) === column && condition === undefined) overwritten.push(column)
    else assigned.push(column)
  }
  return { ...key, overwritten, assigned }
}
