import { patternFact } from '../../constraints/text.js'
import type { Fact } from '../../metadata/meaning.js'
import {
  type CharacterSet,
  LAST_CODE_POINT,
  overlap,
  SURROGATES,
  without,
} from '../../schema/pattern/character-sets.js'
import { type Node, parsePattern, Untranslatable, within } from '../../schema/pattern/parse.js'

/** The characters that take two UTF-16 units, and the halves that a pattern without `u` sees in their place. */
const WIDE: CharacterSet = [...SURROGATES, [0x10000, LAST_CODE_POINT]]
const ANYTHING = '[\\s\\S]*'

/**
 * `@Matches` searches the text, by UTF-16 unit unless it has the `u` flag. A pattern fact matches all of it, by code
 * point. This gives the fact that accepts the same texts, where there is one.
 */
export function factOfSearch({ source, flags }: RegExp): Fact | undefined {
  const fact = patternFact(source, flags.replace('u', ''))
  if (/[^dgsu]/.test(flags) || !fact.flags.includes('u')) return undefined
  const tree = parse(source, flags.includes('s'))
  if (!tree || (!flags.includes('u') && (source.includes('\\u{') || !ignoresWidth(tree, undefined)))) return undefined

  const parts = tree.kind === 'sequence' ? tree.parts : [tree]
  const [hasStart, hasEnd] = [parts[0]?.kind === 'start', parts.at(-1)?.kind === 'end']
  // Trying an open-ended repeat from every position is quadratic, and MariaDB takes giving up for a mismatch.
  if (!hasStart && within(tree).some((node) => node.kind === 'repeat' && node.max === Infinity)) return undefined
  const body = tree.kind === 'choice' ? `(?:${source})` : source
  return { ...fact, source: (hasStart ? '' : ANYTHING) + body + (hasEnd ? '' : ANYTHING) }
}

function parse(source: string, dotAll: boolean): Node | undefined {
  try {
    return parsePattern(source, dotAll)
  } catch (error) {
    if (error instanceof Untranslatable) return undefined
    throw error
  }
}

/** Whether it makes no difference that an emoji counts as two. It does to `^..$`, and not to `^[^@]+@.*$`. */
function ignoresWidth(node: Node, next: Node | undefined): boolean {
  switch (node.kind) {
    case 'start':
    case 'end':
      return true
    case 'set':
      return !overlap(node.set, WIDE)
    case 'sequence':
      return node.parts.every((part, i) => ignoresWidth(part, node.parts[i + 1]))
    case 'choice':
      return node.parts.every((part) => ignoresWidth(part, undefined))
    case 'lookahead':
      // A negative one can hold between the two halves of a character, and nowhere else.
      return !node.isNegative && ignoresWidth(node.body, undefined)
    case 'repeat': {
      const { body, min, max } = node
      const takesAllWide = body.kind === 'set' && without(WIDE, body.set).length === 0
      if (!takesAllWide) return ignoresWidth(body, undefined)
      const endsBetweenCharacters = next?.kind === 'end' || (next?.kind === 'set' && ignoresWidth(next, undefined))
      return max === Infinity && (min === 0 || (min === 1 && endsBetweenCharacters))
    }
  }
}
