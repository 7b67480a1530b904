import { type BuiltIn, builtIn, demand, demandChoice, textTest } from './built-in.js'

interface UuidAttributes {
  /** Lets the empty string pass. False unless given. */
  allowEmpty: boolean
  /** Lets the UUID that is all zeros pass. True unless given. */
  allowNil: boolean
  /** The versions to accept, from 1 to 15. Unless given, 1 to 8. */
  version: number | readonly number[]
  /** The variants to accept, from 0 to 2. Ordinary UUIDs have variant 1. All three unless given. */
  variant: number | readonly number[]
  /** The case that the letters must have. `'INSENSITIVE'`, which allows both, unless given. */
  letterCase: keyof typeof HEX_DIGITS
}

const HEX_DIGITS = { INSENSITIVE: '[0-9a-fA-F]', LOWER_CASE: '[0-9a-f]', UPPER_CASE: '[0-9A-F]' }
const NIL = '00000000-0000-0000-0000-000000000000'
/** By the hex digit that opens the fourth block. */
const VARIANTS = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2]

function demandWithin(given: number | readonly number[], min: number, max: number, attribute: string): number[] {
  const numbers = [given].flat()
  const areWithin = numbers.every((number) => Number.isInteger(number) && number >= min && number <= max)
  demand(numbers.length > 0 && areWithin, `${attribute} must hold whole numbers from ${min} to ${max}`)
  return numbers
}

/**
 * Requires a UUID in its usual form of 36 characters, with hyphens. By default it may be of version 1 to 8, or all
 * zeros, and in either letter case. Null and undefined pass.
 */
export const UUID: BuiltIn<string, UuidAttributes> = /* @__PURE__ */ builtIn<string, UuidAttributes>(
  'UUID',
  {
    allowEmpty: false,
    allowNil: true,
    version: [1, 2, 3, 4, 5, 6, 7, 8],
    variant: [0, 1, 2],
    letterCase: 'INSENSITIVE',
  },
  ({ allowEmpty, allowNil, version, variant, letterCase }) => {
    demandChoice<string>(letterCase, Object.keys(HEX_DIGITS), 'letterCase')
    const versions = demandWithin(version, 1, 15, 'version')
    const variants = demandWithin(variant, 0, 2, 'variant')
    const hex = HEX_DIGITS[letterCase]
    const shape = new RegExp(`^${hex}{8}-${hex}{4}-${hex}{4}-${hex}{4}-${hex}{12}$`)
    const isUuid = (text: string): boolean => {
      if (text === '') return allowEmpty
      if (text === NIL) return allowNil
      const digitAt = (index: number): number => Number.parseInt(text.charAt(index), 16)
      return shape.test(text) && versions.includes(digitAt(14)) && variants.includes(VARIANTS[digitAt(19)] ?? NaN)
    }
    return [textTest(isUuid, allowEmpty ? {} : { format: 'uuid' })]
  },
)
