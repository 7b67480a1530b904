import { type BuiltIn, builtIn, demandChoice } from '../built-in.js'
import { complement, hasCheckDigit, identifier, risingWeights } from './check-digits.js'

/** The second check digit covers the first. One digit throughout can add up, and is never issued. */
function hasTwoCheckDigits(code: string, highestWeight?: number): boolean {
  const holds = (length: number): boolean => hasCheckDigit(code, risingWeights(length, highestWeight), complement)
  return new Set(code).size > 1 && holds(code.length - 2) && holds(code.length - 1)
}

/**
 * Requires a Brazilian person's taxpayer number: 11 digits, or `ddd.ddd.ddd-dd`, with correct check digits. Null and
 * undefined pass.
 */
export const CPF: BuiltIn<string> = /* @__PURE__ */ builtIn('CPF', {}, () =>
  identifier(/^(?:\d{11}|\d{3}\.\d{3}\.\d{3}-\d\d)$/, hasTwoCheckDigits),
)

interface CnpjAttributes {
  /** `'ALPHANUMERIC'` also allows capital letters before the check digits. `'NUMERIC'` unless given. */
  format: 'NUMERIC' | 'ALPHANUMERIC'
}

/**
 * Requires a Brazilian company's taxpayer number: `dd.ddd.ddd/dddd-dd`, with or without the separators, and with
 * correct check digits. Null and undefined pass.
 */
export const CNPJ: BuiltIn<string, CnpjAttributes> = /* @__PURE__ */ builtIn<string, CnpjAttributes>(
  'CNPJ',
  { format: 'NUMERIC' },
  ({ format }) => {
    demandChoice(format, ['NUMERIC', 'ALPHANUMERIC'], 'format')
    const symbol = format === 'NUMERIC' ? '\\d' : '[\\dA-Z]'
    const shape = new RegExp(`^${symbol}{2}\\.?${symbol}{3}\\.?${symbol}{3}/?${symbol}{4}-?\\d\\d$`)
    return identifier(shape, (code) => hasTwoCheckDigits(code, 9))
  },
)

/** Requires a Brazilian voter's number: 12 digits, with correct check digits. Null and undefined pass. */
export const TituloEleitoral: BuiltIn<string> = /* @__PURE__ */ builtIn('TituloEleitoral', {}, () =>
  identifier(/^\d{12}$/, (code) => {
    const [serial, state, first, second] = [code.slice(0, 8), code.slice(8, 10), code[10]!, code[11]!]
    return (
      hasCheckDigit(serial + first, risingWeights(8), complement) &&
      hasCheckDigit(state + first + second, risingWeights(3), complement)
    )
  }),
)
