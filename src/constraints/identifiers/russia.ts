import { type BuiltIn, builtIn, demandChoice } from '../built-in.js'
import { hasCheckDigit, identifier, remainder } from './check-digits.js'

const SHAPES = { ANY: /^\d{10}(?:\d\d)?$/, INDIVIDUAL: /^\d{12}$/, JURIDICAL: /^\d{10}$/ }
/** Each check digit uses the last of these, one for each digit before it. */
const WEIGHTS = [3, 7, 2, 4, 10, 3, 5, 9, 4, 6, 8]

interface InnAttributes {
  /** Whether the number is a person's (`'INDIVIDUAL'`) or an organisation's (`'JURIDICAL'`). `'ANY'` unless given. */
  type: 'ANY' | 'INDIVIDUAL' | 'JURIDICAL'
}

/**
 * Requires a Russian taxpayer number with correct check digits: 12 digits for a person, and 10 for an organisation.
 * Null and undefined pass.
 */
export const INN: BuiltIn<string, InnAttributes> = /* @__PURE__ */ builtIn<string, InnAttributes>(
  'INN',
  { type: 'ANY' },
  ({ type }) => {
    demandChoice<string>(type, Object.keys(SHAPES), 'type')
    return identifier(SHAPES[type], (code) =>
      (code.length === 10 ? [9] : [10, 11]).every((length) => hasCheckDigit(code, WEIGHTS.slice(-length), remainder)),
    )
  },
)
