import { type CharacterSet, overlap } from './character-sets.js'
import { type Node, within } from './parse.js'

const setsOf = (node: Node): CharacterSet[] =>
  within(node).flatMap((inner) => (inner.kind === 'set' ? [inner.set] : []))

const mayBeEmpty = (node: Node): boolean =>
  node.kind === 'repeat'
    ? node.min === 0
    : node.kind !== 'set' && (!('parts' in node) || node.parts[node.kind === 'choice' ? 'some' : 'every'](mayBeEmpty))

/**
 * How many open-ended repeats can compete for one stretch of text, as the two in `a*a*` do. The engine tries every way
 * to share the text among them, so a match that fails costs the text's length to this power.
 */
function degreeOf(node: Node): number {
  if (node.kind === 'repeat') return (node.max === Infinity && !isSeparated(node.body) ? 1 : 0) + degreeOf(node.body)
  if (node.kind === 'sequence') return degreeOfSequence(node.parts)
  return node.kind === 'choice'
    ? Math.max(...node.parts.map(degreeOf))
    : node.kind === 'lookahead'
      ? degreeOf(node.body)
      : 0
}

/**
 * A repeat that holds another is translated only if a separator marks each of its turns, as in `(a+,)*`. The text then
 * decides where each turn ends, so the outer repeat adds nothing to the degree.
 */
const isSeparated = (body: Node): boolean => degreeOf(body) > 0

function degreeOfSequence(parts: readonly Node[]): number {
  const degrees: number[] = []
  parts.forEach((part, end) => {
    const own = degreeOf(part)
    const slidesTo = (start: number): boolean => {
      const sets = parts[start]!.kind === 'lookahead' ? [] : setsOf(parts[start]!)
      const meets = (other: Node): boolean => setsOf(other).some((set) => sets.some((mine) => overlap(set, mine)))
      return meets(part) && parts.slice(start + 1, end).every((between) => mayBeEmpty(between) || meets(between))
    }
    degrees.push(own && own + Math.max(0, ...degrees.filter((degree, start) => degree > 0 && slidesTo(start))))
  })
  return Math.max(0, ...degrees)
}

/**
 * The degree for a text that matches. The last repeat of the last alternative does not count, since it ends the search.
 */
function degreeOfSuccess(node: Node): number {
  if (node.kind === 'choice')
    return Math.max(...node.parts.slice(0, -1).map(degreeOf), degreeOfSuccess(node.parts.at(-1)!))
  if (node.kind !== 'sequence') return degreeOf(node)
  const last = node.parts.findLastIndex((part) => degreeOf(part) > 0)
  return last === -1 ? 0 : Math.max(degreeOfSequence(node.parts.slice(0, last)), degreeOfSuccess(node.parts[last]!))
}

/** Roughly the most steps that a backtracking engine takes to find that a text of this length matches, beyond reading it. */
export function stepsToMatch(pattern: Node, length: number): number {
  const degree = degreeOfSuccess(pattern)
  return degree < 2
    ? 0
    : Array.from({ length: degree }, (_, i) => length / (i + 1)).reduce((product, factor) => product * factor)
}

function longestMatchOf(node: Node): number {
  if (node.kind === 'repeat') return node.max * longestMatchOf(node.body) || 0
  if (node.kind === 'lookahead') return longestMatchOf(node.body)
  if (!('parts' in node)) return node.kind === 'set' ? 1 : 0
  const lengths = node.parts.map(longestMatchOf)
  return node.kind === 'choice' ? Math.max(...lengths) : lengths.reduce((sum, length) => sum + length, 0)
}

/**
 * The most backtracking states that an engine saves while it matches a text of this length. At each step it may save
 * one for every choice that the pattern has.
 */
export function statesToMatch(pattern: Node, length: number): number {
  const choices = within(pattern)
    .map((node): number =>
      node.kind === 'choice' ? node.parts.length - 1 : Number(/repeat|lookahead/.test(node.kind)),
    )
    .reduce((sum, count) => sum + count, 0)
  const read = Math.min(length, longestMatchOf(pattern))
  return choices && choices * (read + stepsToMatch(pattern, read))
}
