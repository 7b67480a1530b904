import type { Meaning } from '../../metadata/meaning.js'
import { textTest } from '../built-in.js'

/** Text of a certain shape, which passes a test once its separators are gone. */
export function identifier(shape: RegExp, test: (code: string) => boolean): Meaning {
  return [textTest((text) => shape.test(text) && test(text.replace(/[^\dA-Z]/gi, '')), { pattern: shape.source })]
}

/** Weighs the first characters, one for each weight. A letter counts as its distance from `0` in ASCII. */
function weightedSum(code: string, weights: readonly number[]): number {
  return weights.reduce((sum, weight, i) => sum + weight * (code.charCodeAt(i) - 48), 0)
}

/** Whether the digit that follows the weighted ones is what `checkOf` makes of their sum. */
export function hasCheckDigit(code: string, weights: readonly number[], checkOf: (sum: number) => number): boolean {
  return code[weights.length] === String(checkOf(weightedSum(code, weights)))
}

/** Weights that rise from 2 at the right, and start again after `highest`. */
export function risingWeights(length: number, highest = Infinity): number[] {
  return Array.from({ length }, (_, i) => 2 + ((length - 1 - i) % (highest - 1)))
}

/** The remainder modulo 11, with 0 for 10. */
export const remainder = (sum: number): number => (sum % 11) % 10

/** What the sum lacks to a multiple of 11, with 0 for 10. */
export const complement = (sum: number): number => remainder(11 - (sum % 11))
