import {
  type CharacterSet,
  complement,
  LAST_CODE_POINT,
  overlap,
  SURROGATES,
  WHITESPACE,
  without,
} from './character-sets.js'
import { childrenOf, type Node, parsePattern, Untranslatable, within } from './parse.js'

/** How one database spells a regular expression. */
export interface RegexFlavour {
  escape(codePoint: number): string
  readonly start: string
  readonly end: string
  /** Any one character, line breaks included. */
  readonly anything: string
  /** A backtracking engine gives up at a limit, and then reports that a good text does not match. */
  readonly backtracks: boolean
}

/** PostgreSQL's limit. */
const MAX_COUNT = 255
/** Well within what the servers agree to compile, with counted repeats multiplied out. */
const MAX_SIZE = 2000

/** The pattern, for a whole text, in terms that mean the same to the database: every class is spelt out. */
export function translatePattern(
  source: string,
  flags: string,
  flavour: RegexFlavour,
): { source: string } | { gap: string } {
  try {
    if (!flags.includes('u')) throw new Untranslatable('syntax that is not legal under the u flag')
    if (/[^su]/.test(flags)) throw new Untranslatable(`the flag ${flags.replace(/[su]/g, '')}`)
    const tree = source.length > MAX_SIZE ? undefined : parsePattern(source, flags.includes('s'))
    if (!tree || sizeOf(tree) > MAX_SIZE) throw new Untranslatable('too many parts')
    return { source: flavour.start + write(withoutOuterAnchors(tree), flavour, 'sequence') + flavour.end }
  } catch (error) {
    if (error instanceof Untranslatable)
      return { gap: `the pattern has ${error.message}, which does not translate exactly` }
    throw error
  }
}

export function translateNotBlank(flavour: RegexFlavour): string {
  return writeSet(complement(WHITESPACE), flavour)
}

function withoutOuterAnchors(tree: Node): Node {
  if (tree.kind !== 'sequence') return tree
  const isOuter = ({ kind }: Node, i: number): boolean =>
    (kind === 'start' && i === 0) || (kind === 'end' && i === tree.parts.length - 1)
  return { kind: 'sequence', parts: tree.parts.filter((part, i) => !isOuter(part, i)) }
}

function sizeOf(node: Node): number {
  const size = childrenOf(node).reduce((sum, child) => sum + sizeOf(child), 1)
  return node.kind === 'repeat' ? size * Math.max(1, node.max === Infinity ? node.min : node.max) : size
}

function write(node: Node, flavour: RegexFlavour, parent: 'choice' | 'sequence'): string {
  switch (node.kind) {
    case 'set':
      return writeSet(node.set, flavour)
    case 'start':
    case 'end':
      return flavour[node.kind]
    case 'sequence':
      return node.parts.map((part) => write(part, flavour, 'sequence')).join('')
    case 'choice': {
      const branches = node.parts.map((part) => write(part, flavour, 'choice')).join('|')
      return parent === 'sequence' ? `(?:${branches})` : branches
    }
    case 'lookahead':
      return `(?${node.isNegative ? '!' : '='}${write(node.body, flavour, 'choice')})`
    case 'repeat': {
      const { body, min, max } = node
      if (flavour.backtracks && max > 1 && isAmbiguous(body))
        throw new Untranslatable('nested quantifiers that can overlap')
      const written = write(body, flavour, 'choice')
      return (body.kind === 'set' ? written : `(?:${written})`) + quantifier(min, max)
    }
  }
}

function quantifier(min: number, max: number): string {
  if ((max === Infinity ? min : max) > MAX_COUNT) throw new Untranslatable(`a count above ${MAX_COUNT}`)
  if (max === Infinity) return min === 0 ? '*' : min === 1 ? '+' : `{${min},}`
  return min === max ? `{${min}}` : max === 1 ? '?' : `{${min},${max}}`
}

/** Whether repeats of `body` may split a text in several ways. They cannot if a separator of their own marks each. */
function isAmbiguous(body: Node): boolean {
  if (body.kind === 'choice') {
    const openings = body.parts.map((part) => (part.kind === 'sequence' ? part.parts[0] : part))
    const areDistinct = openings.every(
      (a, i) => a?.kind === 'set' && openings.slice(0, i).every((b) => b?.kind === 'set' && !overlap(a.set, b.set)),
    )
    return !areDistinct || body.parts.some((part) => within(part).some(isVariable))
  }
  const variable = within(body).filter(isVariable)
  if (variable.length === 0) return false
  const sets = variable.flatMap(within).flatMap((node) => (node.kind === 'set' ? [node.set] : []))
  const separates = (node: Node | undefined): boolean =>
    node?.kind === 'set' && !sets.some((set) => overlap(set, node.set))
  return !(variable.length === 1 && body.kind === 'sequence' && [body.parts[0], body.parts.at(-1)].some(separates))
}

const isVariable = (node: Node): boolean => node.kind === 'choice' || (node.kind === 'repeat' && node.min !== node.max)

function writeSet(set: CharacterSet, flavour: RegexFlavour): string {
  const isNegated = set.at(-1)?.[1] === LAST_CODE_POINT
  // No stored text holds a surrogate, and the servers refuse them in a pattern.
  const listed = without(isNegated ? complement(set) : set, SURROGATES)
  if (listed.length === 0) {
    if (isNegated) return flavour.anything
    throw new Untranslatable('a class that matches nothing')
  }
  const spell = (codePoint: number, plain: RegExp): string | undefined =>
    codePoint < 0x7f && plain.test(String.fromCharCode(codePoint)) ? String.fromCharCode(codePoint) : undefined
  const [first, last] = listed[0]!
  const alone = !isNegated && listed.length === 1 && first === last ? spell(first, /[\w ,/:;<=>@-]/) : undefined
  const inBrackets = (codePoint: number): string => spell(codePoint, /[\w !%()*+,./;<>@|]/) ?? flavour.escape(codePoint)
  const ranges = listed.map(([from, to]) => (from === to ? inBrackets(from) : `${inBrackets(from)}-${inBrackets(to)}`))
  return alone ?? `[${isNegated ? '^' : ''}${ranges.join('')}]`
}
