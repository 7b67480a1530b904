import type { ConstraintOptions } from '../metadata/constraint.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import { isList } from '../support.js'
import { constraintMark, demandChoice, demandTexts, type Options, readOptions, textTest } from './built-in.js'
import { sha256 } from './sha256.js'

const TYPES = ['ANY', 'P2PKH', 'P2SH', 'BECH32', 'P2WSH', 'P2WPKH', 'P2TR'] as const

type AddressType = (typeof TYPES)[number]
type AddressTypes = AddressType | readonly AddressType[]

const BASE58 = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'

/** A version byte, a hash of 20 bytes and a checksum of four. */
function typesOfBase58(text: string): AddressType[] {
  if (!/^[13][1-9A-HJ-NP-Za-km-z]{25,33}$/.test(text)) return []
  const number = [...text].reduce((sum, character) => sum * 58n + BigInt(BASE58.indexOf(character)), 0n)
  const bytes = Uint8Array.from({ length: 25 }, (_, i) => Number((number >> BigInt(192 - 8 * i)) & 0xffn))
  // Each leading zero byte is written as a `1`.
  if (bytes.findIndex((byte) => byte !== 0) !== text.search(/[^1]/)) return []
  const checksum = sha256(sha256(bytes.subarray(0, 21)))
  if (bytes.subarray(21).some((byte, i) => byte !== checksum[i])) return []
  return bytes[0] === 0 ? ['P2PKH'] : bytes[0] === 5 ? ['P2SH'] : []
}

const BASE32 = 'qpzry9x8gf2tvdw0s3jn54khce6mua7l'
const GENERATOR = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3]
/** The main network's `bc`, as the checksum reads it. */
const PREFIX = [3, 3, 0, 2, 3]
/** What the checksum leaves over: Bech32's for witness version 0 (BIP 173), and Bech32m's for later ones (BIP 350). */
const [BECH32, BECH32M] = [1, 0x2bc830a3]

function residueOf(symbols: readonly number[]): number {
  return symbols.reduce((residue, symbol) => {
    const shifted = ((residue & 0x1ffffff) << 5) ^ symbol
    return GENERATOR.reduce((sum, term, bit) => ((residue >> (25 + bit)) & 1 ? sum ^ term : sum), shifted)
  }, 1)
}

/** A witness version, a program of 2 to 40 bytes and a checksum of six symbols, all in one letter case. */
function typesOfSegwit(text: string): AddressType[] {
  if (!/^(?:bc1[02-9ac-hj-np-z]{11,71}|BC1[02-9AC-HJ-NP-Z]{11,71})$/.test(text)) return []
  const symbols = [...text.slice(3).toLowerCase()].map((character) => BASE32.indexOf(character))
  const [version = 0, ...program] = symbols.slice(0, -6)
  if (version > 16 || residueOf([...PREFIX, ...symbols]) !== (version === 0 ? BECH32 : BECH32M)) return []
  const [size, spareBits] = [(program.length * 5) >> 3, (program.length * 5) % 8]
  if (spareBits > 4 || program.at(-1)! % 2 ** spareBits !== 0) return []
  if (version > 0) return version === 1 && size === 32 ? ['BECH32', 'P2TR'] : ['BECH32']
  return size === 20 ? ['BECH32', 'P2WPKH'] : size === 32 ? ['BECH32', 'P2WSH'] : []
}

/**
 * Requires an address on Bitcoin's main network, with a correct checksum. Any type of address will do, unless you name
 * some: `@BitcoinAddress(['P2WPKH', 'P2TR'])`. `'BECH32'` stands for every SegWit address. Null and undefined pass.
 */
export const BitcoinAddress: {
  (options?: Options<{ value: AddressTypes }>): Constraint<string>
  (value: AddressTypes, options?: ConstraintOptions): Constraint<string>
} = /* @__PURE__ */ markerFactory('BitcoinAddress', (first?: unknown, second?: unknown) => {
  const startsWithTypes = typeof first === 'string' || isList(first)
  const [{ value }, common] = readOptions(startsWithTypes ? second : first, { value: startsWithTypes ? first : 'ANY' })
  const wanted = demandTexts(value, 'the type')
  for (const type of wanted) demandChoice<string>(type, TYPES, 'the type')
  const isWanted = (type: AddressType): boolean => wanted.includes(type) || wanted.includes('ANY')
  const meaning = [textTest((text) => [...typesOfBase58(text), ...typesOfSegwit(text)].some(isWanted))]
  return constraintMark('BitcoinAddress', { value }, common, { meaning })
})
