import type { EntityMetadata } from 'typeorm'
import type { SqlDialect } from '../../metadata/constraint.js'
import { isWord, type Token, tokensOf, unquoted } from '../../schema/sql-tokens.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { INDEX_PREFIX } from '../../typeorm-internals/schema/checks.js'

/** A unique key that the entity declares through TypeORM, as opposed to an index that we add for a rule. */
export interface DeclaredKey {
  readonly columns: readonly ColumnMetadata[]
  /**
   * The predicate of a partial index, as it is declared. On MariaDB and MySQL, TypeORM creates the index without it.
   */
  readonly where?: string | undefined
  readonly isDeferred?: boolean
}

/**
 * Lists the entity's own unique keys, the primary key first. Only PostgreSQL defers a key, whatever the entity says.
 */
export function declaredKeysOf(table: EntityMetadata, dialect: SqlDialect): DeclaredKey[] {
  const indexes = table.indices.filter(({ isUnique, name }) => isUnique && !name?.startsWith(INDEX_PREFIX))
  return [
    { columns: table.primaryColumns },
    ...table.uniques.map(({ columns, deferrable }) => ({
      columns,
      isDeferred: !!deferrable && dialect === 'postgres',
    })),
    ...indexes.map(({ columns, where }) => ({ columns, where: where || undefined })),
  ].filter(({ columns }) => columns.length > 0)
}

/** Whether two predicates differ only in how they are spelt. Two that mean the same in other words count as different. */
export const areSamePredicates = (one: string, other: string): boolean => normalFormOf(one) === normalFormOf(other)

function normalFormOf(predicate: string): string {
  const tokens = tokensOf(predicate, 'postgres').filter(({ kind }) => kind !== 'blank')
  const isCast = (i: number): boolean => tokens[i]?.source === ':' || tokens[i - 1]?.source === ':'
  const wordOf = (token: Token, i: number): string => {
    const isListOfOne = isWord(token, 'IN') && tokens[i + 3]?.source === ')'
    return isListOfOne ? '=' : token.kind === 'text' ? token.source : unquoted(token).toLowerCase()
  }
  const words = tokens.flatMap((token, i) => (isCast(i) ? [] : wordOf(token, i)))
  // Parentheses and the order of the terms can be ignored only if the terms are joined by AND alone.
  if (words.includes('or') || words.includes('not') || words.includes('between')) return JSON.stringify(words)
  const conjuncts: string[][] = [[]]
  for (const word of words) {
    if (word === 'and') conjuncts.push([])
    else if (word !== '(' && word !== ')') conjuncts.at(-1)!.push(word)
  }
  return JSON.stringify(conjuncts.sort())
}
