import { parseDecimal } from '../constraints/decimal.js'
import { isRequired, predicateOf } from '../constraints/predicates.js'
import { ConstraintDefinitionException } from '../exceptions.js'
import { systemClock } from '../metadata/clock.js'
import type { ConstraintSpec, Implication, SqlContext } from '../metadata/constraint.js'
import type { Fact, Meaning } from '../metadata/meaning.js'
import { allOf, ALWAYS, anyOf, type Condition, loosely, not, unsaid } from './condition.js'
import type { Dialect, SqlColumn } from './dialects/dialect.js'
import { conditionOfFact, isNumeric, ONLY_CODE } from './fact-sql.js'

/** How the leaves of a constraint become SQL: for one column, or for a row. */
interface Translator {
  fact(fact: Fact): Condition
  custom(constraint: ConstraintSpec): Condition
}

const NO_SQL = unsaid('the custom constraint has no sql for it')

export function conditionOf(constraint: ConstraintSpec, translator: Translator, isNegated = false): Condition {
  const { meaning, implies, composition, validatedBy } = constraint
  if (meaning) return allOf(...meaning.map((fact) => translator.fact(fact)))
  if (implies && !implies.ofText && implies.facts.every(({ kind }) => kind === 'required')) {
    return loosely(ALWAYS, implies.gap)
  }
  if (!composition) {
    // A user's SQL promises to accept what the validator does, and not to refuse all the rest.
    return isNegated ? unsaid('custom sql cannot be negated') : translator.custom(constraint)
  }
  const { mode } = composition
  const parts = composition.parts.map((part) => conditionOf(part, translator, isNegated || mode === 'all-false'))
  if (validatedBy) parts.push(NO_SQL)
  return mode === 'or' ? anyOf(...parts) : allOf(...(mode === 'and' ? parts : parts.map(not)))
}

/** Whether the validator accepts null, or `undefined` where only a user's code can say. */
export function acceptsNull({ meaning, implies, composition, validatedBy }: ConstraintSpec): boolean | undefined {
  if (meaning) return !isRequired(meaning)
  if (implies && isRequired(implies.facts)) return false
  if (!composition) return undefined
  const verdicts = [...composition.parts.map(acceptsNull), ...(validatedBy ? [undefined] : [])]
  const decisive = composition.mode !== 'and'
  if (verdicts.includes(decisive)) return composition.mode === 'or'
  return verdicts.includes(undefined) ? undefined : composition.mode !== 'or'
}

/** For a constraint that a validator decides. */
export function customCondition(constraint: ConstraintSpec, column: SqlColumn, dialect: Dialect): Condition {
  const { implies } = constraint
  return implies ? impliedCondition(constraint, implies, column, dialect) : ownSql(constraint, column, dialect)
}

function impliedCondition(
  constraint: ConstraintSpec,
  { facts, ofText, gap }: Implication,
  column: SqlColumn,
  dialect: Dialect,
): Condition {
  if (facts.some((fact) => fact.kind === 'type' && !holdsOnly(column, fact.type))) {
    return unsaid('the column’s type is not the one that the rule asks for')
  }
  const isText = column.kind === 'text'
  const known = [...facts.filter(({ kind }) => kind !== 'type'), ...(isText ? (ofText ?? []) : [])]
  if (mayRefuseDefault(known, column))
    return unsaid('the value may be left out, and the column’s default may break the rule')
  const conditions = known.filter(({ kind }) => kind !== 'test').map((fact) => conditionOfFact(fact, column, dialect))
  if (ofText && ['padded', 'enum', 'other'].includes(column.kind)) conditions.push(ONLY_CODE)
  if (constraint.sql && isText) conditions.push(ownSql(constraint, column, dialect))
  return loosely(allOf(...conditions), gap)
}

function holdsOnly(column: SqlColumn, type: Extract<Fact, { kind: 'type' }>['type']): boolean {
  if (type === 'string') return ['text', 'padded', 'enum'].includes(column.kind)
  return type === 'number' ? isNumeric(column) : type === column.kind
}

/** The validator accepts an insert that leaves an optional value out, so the CHECK must accept what is stored for it. */
function mayRefuseDefault(meaning: Meaning, { metadata }: SqlColumn): boolean {
  const stored: unknown = metadata.default
  if (meaning.length === 0 || isRequired(meaning)) return false
  return typeof stored === 'function' || !predicateOf(meaning)(stored, systemClock)
}

function ownSql({ sql, descriptor }: ConstraintSpec, column: SqlColumn, dialect: Dialect): Condition {
  if (!sql) return NO_SQL
  const literal: SqlContext['literal'] = (value) => {
    if (typeof value === 'string') return dialect.text(value)
    if (typeof value === 'boolean') return String(value)
    if ((typeof value === 'number' || typeof value === 'bigint') && parseDecimal(String(value))) {
      // `a -${literal(-1)}` must not open a comment.
      return value < 0 ? `(${value})` : String(value)
    }
    throw new ConstraintDefinitionException(
      `The sql of ${descriptor.name}: literal() takes a string, a finite number or a boolean`,
    )
  }
  const expression: unknown = sql({
    column: column.sql,
    attributes: descriptor.attributes,
    dialect: dialect.name,
    literal,
  })
  if (expression === undefined) return NO_SQL
  if (typeof expression !== 'string' || expression.trim() === '') {
    throw new ConstraintDefinitionException(`The sql of ${descriptor.name} must return an expression or undefined`)
  }
  return { sql: expression.trim(), isCompound: true }
}
