import type { AST } from '@eslint-community/regexpp'
import { type CharacterSet, complement, DIGITS, LINE_BREAKS, union, WHITESPACE, WORD } from './character-sets.js'
import regexpp from './regexpp.cjs'

export type Node =
  | { readonly kind: 'set'; readonly set: CharacterSet }
  | { readonly kind: 'start' | 'end' }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly Node[] }
  | { readonly kind: 'repeat'; readonly body: Node; readonly min: number; readonly max: number }
  | { readonly kind: 'lookahead'; readonly body: Node; readonly isNegative: boolean }

export const childrenOf = (node: Node): readonly Node[] =>
  'parts' in node ? node.parts : 'body' in node ? [node.body] : []
export const within = (node: Node): Node[] => [node, ...childrenOf(node).flatMap(within)]

/** Names a feature that databases lack or read differently. */
export class Untranslatable extends Error {}

const CLASSES = { digit: DIGITS, word: WORD, space: WHITESPACE }
const MAX_DEPTH = 50
const TOO_DEEP = 'groups nested too deeply'
const LOOKBEHIND_OR_FLAG = 'a lookbehind or an inline flag'

/** Reduces a pattern that JavaScript has accepted under the `u` flag to what decides whether a text matches. */
export function parsePattern(source: string, dotAll: boolean): Node {
  const choiceOf = (alternatives: readonly AST.Alternative[], depth: number): Node => {
    if (depth > MAX_DEPTH) throw new Untranslatable(TOO_DEEP)
    const branches = alternatives.map(({ elements }) =>
      joined(
        'sequence',
        elements.map((part) => nodeOf(part, depth)),
      ),
    )
    return joined('choice', branches)
  }

  const nodeOf = (element: AST.Element, depth: number): Node => {
    switch (element.type) {
      case 'Quantifier':
        // Whether the whole text matches does not depend on which quantifiers are lazy.
        return { kind: 'repeat', body: nodeOf(element.element, depth), min: element.min, max: element.max }
      case 'Group':
      case 'CapturingGroup':
        if (element.type === 'Group' && element.modifiers) throw new Untranslatable(LOOKBEHIND_OR_FLAG)
        return choiceOf(element.alternatives, depth + 1)
      case 'Assertion':
        if (element.kind === 'start' || element.kind === 'end') return { kind: element.kind }
        if (element.kind === 'lookbehind') throw new Untranslatable(LOOKBEHIND_OR_FLAG)
        if (element.kind !== 'lookahead') throw untranslatableEscape(element)
        return { kind: 'lookahead', body: choiceOf(element.alternatives, depth + 1), isNegative: element.negate }
      default:
        return { kind: 'set', set: setOf(element, dotAll) }
    }
  }

  return choiceOf(syntaxOf(source).alternatives, 0)
}

function syntaxOf(source: string): AST.Pattern {
  const { RegExpParser } = regexpp.load()
  try {
    return new RegExpParser().parsePattern(source, 0, source.length, { unicode: true })
  } catch (error) {
    // The parser recurses, and may be older than the engine that accepted the pattern.
    throw new Untranslatable((error as Error).name === 'RangeError' ? TOO_DEEP : 'syntax that is too new')
  }
}

const joined = (kind: 'sequence' | 'choice', parts: Node[]): Node => (parts.length === 1 ? parts[0]! : { kind, parts })

function setOf(node: AST.Node, dotAll: boolean): CharacterSet {
  switch (node.type) {
    case 'Character':
      if (node.raw.startsWith('\\c')) break
      return [[node.value, node.value]]
    case 'CharacterClassRange':
      return [[setOf(node.min, dotAll)[0]![0], setOf(node.max, dotAll)[0]![0]]]
    case 'CharacterClass': {
      const members = union(...node.elements.map((member) => setOf(member, dotAll)))
      return node.negate ? complement(members) : members
    }
    case 'CharacterSet':
      if (node.kind === 'any') return complement(dotAll ? [] : LINE_BREAKS)
      if (node.kind === 'property') break
      return node.negate ? complement(CLASSES[node.kind]) : CLASSES[node.kind]
  }
  throw untranslatableEscape(node)
}

const untranslatableEscape = ({ raw }: AST.Node): Untranslatable => new Untranslatable(raw.slice(0, 2))
