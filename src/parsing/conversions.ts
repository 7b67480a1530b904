import { specOf } from '../constraints/built-in.js'
import { compareDecimals, DECIMAL_TEXT, parseDecimal, toDecimal, WHOLE_TEXT } from '../constraints/decimal.js'
import { toMoment } from '../constraints/moment.js'
import { TYPE_TESTS } from '../constraints/values.js'
import type { Conversion } from '../metadata/stored-as.js'
import { lazily } from '../support.js'

function toNumber(value: unknown): number | undefined {
  if (typeof value === 'number') return Number.isNaN(value) ? undefined : value
  if (typeof value !== 'string' || !DECIMAL_TEXT.test(value)) return undefined
  const number = Number(value)
  // A long fraction is rounded, as it would be in JSON. A whole number is refused if it would lose digits, because it
  // is often an identifier, and would then name another row.
  const isExact =
    Math.abs(number) <= Number.MAX_SAFE_INTEGER || compareDecimals(toDecimal(number)!, parseDecimal(value)!) === 0
  return isExact ? number : undefined
}

function toBigInt(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value
  const isWhole = typeof value === 'string' ? WHOLE_TEXT.test(value) : Number.isSafeInteger(value)
  return isWhole ? BigInt(value as string | number) : undefined
}

/** `on` is what a ticked checkbox sends. */
const TRUE_SPELLINGS: readonly unknown[] = ['true', '1', 'on', 1]
const FALSE_SPELLINGS: readonly unknown[] = ['false', '0', 0]

function toBoolean(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value
  if (TRUE_SPELLINGS.includes(value)) return true
  return FALSE_SPELLINGS.includes(value) ? false : undefined
}

/** Text that names no offset is read in the time zone of the process, as TypeORM reads it. */
function toDate(value: unknown): Date | undefined {
  if (typeof value !== 'string') return TYPE_TESTS.date(value) ? (value as Date) : undefined
  const moment = toMoment(value)
  if (moment?.precision !== 'day' && moment?.precision !== 'instant') return undefined
  if (moment.offset !== undefined) return new Date(moment.wall - moment.offset)
  return new Date(new Date(moment.wall).toISOString().slice(0, -'Z'.length))
}

const refusedAs = (type: string): Conversion['refusalOf'] => lazily(() => specOf('OfType', { type }, {}, {}))

/** What `transform` does for each type, by the name that `@OfType` gives to it. */
export const CONVERSIONS = {
  string: {
    convert: (value) => (typeof value === 'string' ? value : undefined),
    refusalOf: /* @__PURE__ */ refusedAs('string'),
    takesEmptyText: true,
    gives: { type: 'string' },
  },
  number: {
    convert: toNumber,
    refusalOf: /* @__PURE__ */ refusedAs('number'),
    gives: { type: 'number' },
    spellings: { type: 'string', pattern: DECIMAL_TEXT.source },
  },
  bigint: {
    convert: toBigInt,
    refusalOf: /* @__PURE__ */ refusedAs('bigint'),
    gives: { type: ['integer', 'string'], pattern: WHOLE_TEXT.source },
  },
  boolean: {
    convert: toBoolean,
    refusalOf: /* @__PURE__ */ refusedAs('boolean'),
    gives: { type: 'boolean' },
    spellings: { enum: [...TRUE_SPELLINGS, ...FALSE_SPELLINGS] },
  },
  date: {
    convert: toDate,
    refusalOf: /* @__PURE__ */ refusedAs('date'),
    gives: { type: 'string', format: 'date-time' },
    spellings: { type: 'string', pattern: '^\\d{4}-\\d\\d-\\d\\d(?:[Tt ]\\d\\d:\\d\\d.*)?$' },
  },
} satisfies Record<string, Conversion>
