import { type CharacterSet, complement, DIGITS, LINE_BREAKS, union, WHITESPACE, WORD } from './character-sets.js'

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

const CLASSES = new Map(Object.entries({ d: DIGITS, w: WORD, s: WHITESPACE }))
const CONTROLS = new Map(Object.entries({ 0: 0, t: 9, n: 10, v: 11, f: 12, r: 13 }))
const SHORT_QUANTIFIERS = new Map(Object.entries({ '*': [0, Infinity], '+': [1, Infinity], '?': [0, 1] }))
const MAX_DEPTH = 50

const single = (codePoint: number): CharacterSet => [[codePoint, codePoint]]

/** Parses a pattern that JavaScript has accepted under the `u` flag, so its syntax needs no checking. */
export function parsePattern(source: string, dotAll: boolean): Node {
  return new Parser(source, dotAll).choice(0)
}

class Parser {
  #rest: string
  readonly #dotAll: boolean

  constructor(rest: string, dotAll: boolean) {
    this.#rest = rest
    this.#dotAll = dotAll
  }

  choice(depth: number): Node {
    if (depth > MAX_DEPTH) throw new Untranslatable('groups nested too deeply')
    const parts = [this.#sequence(depth)]
    while (this.#take(/^\|/)) parts.push(this.#sequence(depth))
    return parts.length === 1 ? parts[0]! : { kind: 'choice', parts }
  }

  #sequence(depth: number): Node {
    const parts: Node[] = []
    while (!/^(?:[|)]|$)/.test(this.#rest)) parts.push(this.#quantified(this.#atom(depth)))
    return parts.length === 1 ? parts[0]! : { kind: 'sequence', parts }
  }

  // Whether the whole text matches does not depend on which quantifiers are lazy.
  #quantified(body: Node): Node {
    const [found, symbol = '', from, comma, to] = this.#take(/^(?:([*+?])|\{(\d+)(?:(,)(\d*))?\})\??/) ?? []
    if (found === undefined) return body
    const [min, max] = SHORT_QUANTIFIERS.get(symbol) ?? [Number(from), comma ? Number(to || Infinity) : Number(from)]
    return { kind: 'repeat', body, min: min!, max: max! }
  }

  #atom(depth: number): Node {
    if (this.#take(/^\^/)) return { kind: 'start' }
    if (this.#take(/^\$/)) return { kind: 'end' }
    if (this.#take(/^\./)) return { kind: 'set', set: complement(this.#dotAll ? [] : LINE_BREAKS) }
    if (this.#take(/^\[/)) return { kind: 'set', set: this.#bracket() }
    const [opening, lookahead] = this.#take(/^\((?:\?(?::|([=!])|<[^=!>][^>]*>)|(?!\?))/) ?? []
    if (opening === undefined) {
      if (this.#rest.startsWith('(')) throw new Untranslatable('a lookbehind or an inline flag')
      return { kind: 'set', set: this.#character() }
    }
    const body = this.choice(depth + 1)
    this.#take(/^\)/)
    return lookahead ? { kind: 'lookahead', body, isNegative: lookahead === '!' } : body
  }

  #bracket(): CharacterSet {
    const isNegated = this.#take(/^\^/)
    const members: CharacterSet[] = []
    const member = (): CharacterSet => (this.#take(/^\\b/) ? single(8) : this.#character())
    while (!this.#take(/^\]/)) {
      const first = member()
      members.push(this.#take(/^-(?!\])/) ? [[first[0]![0], member()[0]![0]]] : first)
    }
    return isNegated ? complement(union(...members)) : union(...members)
  }

  #character(): CharacterSet {
    if (!this.#take(/^\\/)) return single(this.#take(/^./su)![0].codePointAt(0)!)
    const pair = this.#take(/^u([dD][89abAB][\da-fA-F]{2})\\u([dD][c-fC-F][\da-fA-F]{2})/)
    if (pair) return single(String.fromCharCode(parseInt(pair[1]!, 16), parseInt(pair[2]!, 16)).codePointAt(0)!)
    const code = this.#take(/^(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|u\{[\da-fA-F]+\})/)
    if (code) return single(parseInt(code[0].replace(/[xu{}]/g, ''), 16))

    const letter = this.#take(/^./)![0]
    const set = CLASSES.get(letter.toLowerCase())
    if (set) return CLASSES.has(letter) ? set : complement(set)
    if (CONTROLS.has(letter) || !/[\da-z]/i.test(letter)) return single(CONTROLS.get(letter) ?? letter.charCodeAt(0))
    throw new Untranslatable(`\\${letter}`)
  }

  #take(pattern: RegExp): RegExpExecArray | undefined {
    const match = pattern.exec(this.#rest) ?? undefined
    if (match) this.#rest = this.#rest.slice(match[0].length)
    return match
  }
}
