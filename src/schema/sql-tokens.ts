/** A piece of SQL. Joined together, the tokens of a text give it back. */
export interface Token {
  readonly kind: 'text' | 'name' | 'word' | 'blank' | 'sign'
  readonly source: string
  readonly start: number
  /** How many parentheses are open round it. A parenthesis is outside its own pair. */
  readonly depth: number
}

const REST = /(?<name>"(?:[^"]|"")*"|`(?:[^`]|``)*`)|(?<blank>\s+|--.*|\/\*[^]*?\*\/)|(?<word>[\w$\u0080-\uffff]+)|[^]/
const STANDARD = new RegExp(`(?<text>'(?:[^']|'')*')|${REST.source}`, 'y')
const WITH_BACKSLASHES = new RegExp(`(?<text>'(?:[^'\\\\]|''|\\\\[^])*')|${REST.source}`, 'y')
const WITH_BRACKETS = new RegExp(
  `(?<text>'(?:[^']|'')*')|${REST.source.replace('<name>', '<name>\\[[^\\]]*\\]|')}`,
  'y',
)

const SYNTAXES = { postgres: STANDARD, sqlite: WITH_BRACKETS, mariadb: WITH_BACKSLASHES, mysql: WITH_BACKSLASHES }

export function tokensOf(sql: string, dialect: keyof typeof SYNTAXES): Token[] {
  const syntax = SYNTAXES[dialect]
  const tokens: Token[] = []
  let depth = 0
  for (let start = 0; start < sql.length; start = syntax.lastIndex) {
    syntax.lastIndex = start
    const { 0: source, groups } = syntax.exec(sql)!
    const kind = (['text', 'name', 'blank', 'word'] as const).find((other) => groups![other] !== undefined) ?? 'sign'
    if (source === ')') depth--
    tokens.push({ kind, source, start, depth })
    if (source === '(') depth++
  }
  return tokens
}

export const sourceOf = (tokens: readonly Token[]): string => tokens.map(({ source }) => source).join('')

/** The items of a list whose commas are at this depth. */
export function splitAtCommas(tokens: readonly Token[], depth: number): Token[][] {
  const items: Token[][] = [[]]
  for (const token of tokens) {
    if (token.source === ',' && token.depth === depth) items.push([])
    else items.at(-1)!.push(token)
  }
  return items
}

/** The tokens before the outermost `WHERE`, without the blank ones, and the SQL after it. */
export function partedAtWhere(tokens: readonly Token[]): [Token[], string | undefined] {
  const at = tokens.findIndex((token) => token.depth === 0 && isWord(token, 'WHERE'))
  const before = tokens.slice(0, at === -1 ? undefined : at).filter(({ kind }) => kind !== 'blank')
  return [before, at === -1 ? undefined : sourceOf(tokens.slice(at + 1)).trim()]
}

/** An identifier or a text without its quotes. */
export const unquoted = ({ kind, source }: Token): string =>
  kind === 'name' || kind === 'text' ? withoutQuotes(source) : source

/** As `unquoted`, for a piece of SQL that is known to be one quoted identifier or text. */
export function withoutQuotes(source: string): string {
  const quote = source.at(-1)!
  return source.slice(1, -1).replaceAll(quote + quote, quote)
}

export const isWord = (token: Token | undefined, ...words: string[]): boolean =>
  token?.kind === 'word' && words.includes(token.source.toUpperCase())

/** Picks the columns that an expression refers to. */
export function columnsIn(expression: string, columns: Iterable<string>, dialect: keyof typeof SYNTAXES): string[] {
  const tokens = tokensOf(expression, dialect)
  const isIdentifier = ({ kind }: Token, i: number): boolean =>
    kind === 'name' || (kind === 'word' && tokens[i + 1]?.source !== '(')
  const named = new Set(tokens.filter(isIdentifier).map(unquoted))
  return [...columns].filter((column) => named.has(column))
}
