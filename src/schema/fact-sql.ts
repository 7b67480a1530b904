import { toDecimal } from '../constraints/decimal.js'
import type { Fact, Operator } from '../metadata/meaning.js'
import { isMissing } from '../support.js'
import { allOf, ALWAYS, type Condition, exactly, loosely, unsaid } from './condition.js'
import { type Dialect, SQL_OPERATORS, type SqlColumn } from './dialects/dialect.js'

const NOT_TEXT = unsaid('the column does not hold text')
const NOT_NUMERIC = unsaid('the column does not hold numbers')
const PADDED = 'a char column adds or drops trailing spaces'
export const ONLY_CODE = unsaid('SQL cannot express this rule')

export const isNumeric = ({ model }: SqlColumn): boolean => model.isNumeric

/** One fact about a column's values. */
export function conditionOfFact(fact: Fact, column: SqlColumn, dialect: Dialect): Condition {
  const { kind } = column
  const isText = kind === 'text' || kind === 'padded'
  switch (fact.kind) {
    case 'required':
      return ALWAYS
    case 'absent':
      return exactly(`${column.sql} IS NULL`)
    case 'size': {
      if (!isText) return NOT_TEXT
      const min = kind === 'padded' ? 0 : fact.min
      const length = min === 0 && fact.max === Infinity ? ALWAYS : dialect.lengthBetween(column, min, fact.max)
      return loosely(length, kind === 'padded' ? PADDED : undefined)
    }
    case 'notBlank':
      return isText ? dialect.notBlank(column) : NOT_TEXT
    case 'pattern':
      return kind === 'text' ? dialect.matches(column, fact.source, fact.flags) : isText ? unsaid(PADDED) : NOT_TEXT
    case 'bound':
      return isNumeric(column) ? compared(column, fact.operator, [fact.limit], dialect) : NOT_NUMERIC
    case 'integer':
      return isNumeric(column) ? dialect.isWhole(column) : NOT_NUMERIC
    case 'digits':
      return isNumeric(column) ? digits(fact, column, dialect) : NOT_NUMERIC
    case 'oneOf':
      return oneOf(fact.values, column, dialect)
    case 'type':
    case 'compare':
    case 'test':
      return ONLY_CODE
  }
}

/** Several numbers are for `==`, and mean any of them. */
function compared(column: SqlColumn, operator: Operator, decimals: readonly string[], dialect: Dialect): Condition {
  const numbers = decimals.map((decimal) => dialect.number(column, decimal))
  if (numbers.includes(undefined)) return unsaid('the column’s type cannot hold the number exactly')
  const comparison = exactly(
    operator === '=='
      ? `${column.sql} IN (${numbers.join(', ')})`
      : `${column.sql} ${SQL_OPERATORS[operator]} ${numbers[0]}`,
  )
  return dialect.amend?.(comparison, column, operator) ?? comparison
}

function digits(
  { integer, fraction }: Extract<Fact, { kind: 'digits' }>,
  column: SqlColumn,
  dialect: Dialect,
): Condition {
  const { kind, metadata } = column
  const integerPart = allOf(
    compared(column, '>', [`-1e${integer}`], dialect),
    compared(column, '<', [`1e${integer}`], dialect),
  )
  const scale = kind === 'integer' ? 0 : kind === 'decimal' ? (metadata.scale ?? Infinity) : Infinity
  // SQLite keeps any fraction whatever the column's type, and with no integer digits a bare zero is refused too.
  const isAll = dialect.name !== 'sqlite' && scale <= fraction && integer > 0
  return loosely(integerPart, isAll ? undefined : 'only the digits before the point are checked')
}

/** Sorted, so that reordering an enum gives no migration. */
export function oneOf(choices: readonly unknown[], column: SqlColumn, dialect: Dialect): Condition {
  const values = choices.filter((value) => !isMissing(value))
  const areAll = (...types: string[]): boolean => values.every((value) => types.includes(typeof value))
  const texts = (): string[] => [...new Set(values.map(String))].sort()
  if (values.length === 0) return exactly(`${column.sql} IS NULL`)

  if (column.kind === 'boolean' && areAll('boolean')) {
    return texts().length === 2 ? ALWAYS : dialect.booleanIs(column, values[0] as boolean)
  }
  if ((column.kind === 'text' && areAll('string')) || (column.kind === 'enum' && areAll('string', 'number'))) {
    // A lone surrogate is stored as U+FFFD.
    return texts().some((text) => /\p{Cs}/u.test(text))
      ? unsaid('a value is not valid Unicode')
      : dialect.textIn(column, texts())
  }
  if (isNumeric(column) && values.every((value) => Number.isFinite(toDecimal(value)?.magnitude))) {
    return loosely(
      compared(column, '==', texts(), dialect),
      areAll('number') ? undefined : 'the database does not tell 1 from "1"',
    )
  }
  return unsaid(column.kind === 'padded' ? PADDED : 'the values are not of the column’s type')
}
