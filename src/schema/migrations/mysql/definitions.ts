// Reads and edits a column's definition, which starts with its name. MariaDB and MySQL can change NOT NULL only by a
// statement that repeats the whole definition.
import type { ColumnMetadata } from '../../../typeorm-internals/metadata.js'
import { quoted } from '../../dialects/dialect.js'
import { isWord, type Token } from '../../sql-tokens.js'

export const isNullable = (definition: readonly Token[]): boolean =>
  !wordsOf(definition).some((word, i, all) => isWord(word, 'NOT') && isWord(all[i + 1], 'NULL'))

export const namesCollation = (definition: readonly Token[]): boolean =>
  wordsOf(definition).some((word) => isWord(word, 'COLLATE', 'CHARACTER'))

const wordsOf = (tokens: readonly Token[]): Token[] =>
  tokens.filter(({ kind, depth }) => kind !== 'blank' && depth === 0)

export function withNullability(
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

/**
 * The server prints an emoji in an enum's member or in a default as a question mark. Repeating that would corrupt the
 * column, so the real text is taken from the entity.
 */
function restorerOf(declared: ColumnMetadata | undefined): (literal: string) => string {
  const values = [...(declared?.enum ?? []), declared?.default].filter((value) => typeof value === 'string')
  const printed = (value: string): string => quoted(value.replace(/[^\0-\uffff]/gu, '?'))
  return (literal) => {
    const index = values.findIndex((value) => printed(value) === literal)
    return index === -1 ? literal : quoted(values.splice(index, 1)[0]!)
  }
}
