import { CHECK_PREFIX, type Index, INDEX_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { doubleQuoted as quote } from '../../dialects/dialect.js'
import { isWord, partedAtWhere, sourceOf, splitAtCommas, type Token, tokensOf, unquoted } from '../../sql-tokens.js'
import { coversColumn, indexWithParts, type TableChange } from '../table-change.js'

/** SQLite keeps a table as the text that created it. This is that text, cut at its commas. */
export interface Creation {
  /** Up to the opening parenthesis. */
  readonly head: string
  /** The columns and the constraints. Each starts with the parenthesis or the comma before it. */
  readonly items: readonly Item[]
  /** From the closing parenthesis on. */
  readonly tail: string
}

interface Item {
  readonly source: string
  readonly column?: { readonly name: string; readonly isNullable: boolean; readonly isGenerated: boolean }
  /** Present only if the item is one of our CHECKs. */
  readonly check?: { readonly name: string; readonly expression: string }
}

/** The tokens of an item that are not blank, not inside parentheses, and not its opening sign. */
const wordsOf = (tokens: readonly Token[]): Token[] =>
  tokens.slice(1).filter(({ kind, depth }) => kind !== 'blank' && depth === 1)
const notNullIn = (words: readonly Token[]): number =>
  words.findIndex((word, i) => isWord(word, 'NOT') && isWord(words[i + 1], 'NULL'))

/** With an opening parenthesis in place of the comma, every item has its words at one depth. */
const tokensOfItem = (source: string): Token[] => tokensOf(`(${source.slice(1)}`, 'sqlite')

function itemOf(source: string): Item {
  const tokens = tokensOfItem(source)
  const words = wordsOf(tokens)
  const [first, second, third] = words
  if (!isWord(first, 'CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN')) {
    return {
      source,
      column: {
        name: unquoted(first!),
        isNullable: notNullIn(words) === -1,
        isGenerated: words.some((word) => isWord(word, 'AS')),
      },
    }
  }
  if (!isWord(first, 'CONSTRAINT') || !isWord(third, 'CHECK') || !unquoted(second!).startsWith(CHECK_PREFIX))
    return { source }
  // TypeORM can rebuild a table only if each CHECK is on one line and has no `),` in it. An expression that we have
  // written is like that already, and comes out unchanged.
  const pieces = tokens
    .filter(({ depth }) => depth > 1)
    .map(({ kind, source }, i, inner) =>
      kind === 'blank' && /[^ ]/.test(source) ? ' ' : source === ',' && inner[i - 1]?.source === ')' ? ' ,' : source,
    )
  return { source, check: { name: unquoted(second!), expression: pieces.join('').trim() } }
}

export function parseCreation(sql: string): Creation {
  const tokens = tokensOf(sql, 'sqlite')
  const cuts = tokens
    .filter(({ source, depth }) => (source === ',' ? depth === 1 : depth === 0 && (source === '(' || source === ')')))
    .map(({ start }) => start)
  const items = cuts.slice(0, -1).map((start, i) => itemOf(sql.slice(start, cuts[i + 1])))
  return { head: sql.slice(0, cuts[0]), items, tail: sql.slice(cuts.at(-1)) }
}

/** Returns `undefined` for a statement that does not create one of our indexes. */
export function parseIndex(sql: string): Index | undefined {
  if (!sql.startsWith(`CREATE UNIQUE INDEX "${INDEX_PREFIX}`)) return undefined
  const tokens = tokensOf(sql, 'sqlite')
  const [start, end] = ['(', ')'].map((sign) => tokens.findIndex(({ source, depth }) => source === sign && depth === 0))
  const [, where] = partedAtWhere(tokens)
  return indexWithParts(
    unquoted(tokens.find(({ kind }) => kind === 'name')!),
    splitAtCommas(tokens.slice(start! + 1, end), 1),
    where,
  )
}

export const bodyOf = ({ items, tail }: Creation): string => items.map(({ source }) => source).join('') + tail

/** The items that a change rewrites or removes, each beside its new text, and the text that it adds at the end. */
export function editsOf(
  { items }: Creation,
  { add, drop }: TableChange,
): { replaced: [string, string][]; appended: string } {
  const replaced = items.flatMap(({ source, column, check }): [string, string][] => {
    if (drop.checks.some(({ name }) => name === check?.name)) return [[source, '']]
    if (column?.isNullable) return coversColumn(add.notNulls, column.name) ? [[source, withNotNull(source)]] : []
    return coversColumn(drop.notNulls, column?.name) ? [[source, withoutNotNull(source)]] : []
  })
  return {
    replaced,
    appended: add.checks.map(({ name, expression }) => `, CONSTRAINT ${quote(name)} CHECK (${expression})`).join(''),
  }
}

export function edited(creation: Creation, change: TableChange): Creation {
  const { replaced, appended } = editsOf(creation, change)
  const items = creation.items.map(({ source }) => new Map(replaced).get(source) ?? source)
  return parseCreation(creation.head + items.join('') + appended + creation.tail)
}

/**
 * Puts NOT NULL before the default, as TypeORM does, so that the text stays the same if TypeORM later rebuilds the
 * table.
 */
function withNotNull(item: string): string {
  const words = wordsOf(tokensOfItem(item))
  const clause = words.find(
    (word, i) => isWord(word, 'DEFAULT') && !isWord(words[i - 1], 'SET') && !isWord(words[i - 2], 'CONSTRAINT'),
  )
  return clause ? `${item.slice(0, clause.start)}NOT NULL ${item.slice(clause.start)}` : withNotNullLast(item)
}

/** Puts NOT NULL at the end, as SQLite's own `SET NOT NULL` does. */
function withNotNullLast(item: string): string {
  const last = tokensOfItem(item).findLast(({ kind }) => kind !== 'blank')!
  const end = last.start + last.source.length
  return `${item.slice(0, end)} NOT NULL${item.slice(end)}`
}

/**
 * The texts that this item may have in another copy of the database, since the place of a NOT NULL depends on how it
 * was added.
 */
export function spellingsOf(item: string): string[] {
  if (itemOf(item).column?.isNullable !== false) return [item]
  const bare = withoutNotNull(item)
  return [...new Set([item, withNotNull(bare), withNotNullLast(bare)])]
}

/** Removes NOT NULL together with its optional parts, as in `CONSTRAINT name NOT NULL ON CONFLICT action`. */
function withoutNotNull(item: string): string {
  const tokens = tokensOfItem(item)
  const words = wordsOf(tokens)
  const at = notNullIn(words)
  const first = words[isWord(words[at - 2], 'CONSTRAINT') ? at - 2 : at]!
  const last = words[isWord(words[at + 2], 'ON') ? at + 4 : at + 1]!
  return item.slice(0, first.start).replace(/ $/, '') + sourceOf(tokens.slice(tokens.indexOf(last) + 1))
}
