import type { EntityMetadata, QueryFailedError } from 'typeorm'
import { specOf } from '../../constraints/built-in.js'
import { failureOf, messageOf } from '../../engine/failure.js'
import { extendPlace } from '../../engine/place.js'
import type { Settings } from '../../engine/settings.js'
import { ConstraintViolation, ConstraintViolationException, type WriteOperation } from '../../engine/violation.js'
import type { ConstraintSpec } from '../../metadata/constraint.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Dialect, Refusal } from '../dialects/dialect.js'
import type { Enforcement } from '../enforcement.js'
import { rootOf } from '../entity-shape.js'

export interface ErrorContext {
  readonly scope: 'own' | 'checks' | 'all'
  /** Whether the columns' definitions are rules, so that a value of the wrong type breaks one. */
  readonly columns: boolean
  readonly dialect: Dialect
  readonly metadatas: readonly EntityMetadata[]
  readonly plan: readonly Enforcement[]
}

interface Culprit {
  readonly entity: EntityMetadata
  readonly constraint: ConstraintSpec
  readonly path: readonly string[]
}

const standIn = (name: string): ConstraintSpec => specOf(name, {}, {}, {})

/** Constraints that the database has although nobody declared them. */
const UNDECLARED = {
  notNull: standIn('NotNull'),
  unique: standIn('Unique'),
  foreignKey: standIn('ForeignKey'),
  referenced: standIn('Unreferenced'),
  tooLarge: standIn('Fits'),
  malformed: specOf('Fits', {}, { message: '{Fits.value}' }, {}),
}

const OPERATIONS = new Map<string, WriteOperation>([
  ['INSERT', 'insert'],
  ['REPLACE', 'insert'],
  ['UPDATE', 'update'],
  ['DELETE', 'remove'],
])

const LEADING_COMMENT = /^\s*(?:\/\*.*?\*\/\s*)?/s
const NAME = /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\w+/g
const TARGET =
  /^(?:INSERT|REPLACE|UPDATE|DELETE|MERGE)(?:\s+(?:OR\s+\w+|IGNORE|INTO|FROM|ONLY)\b)*\s+((?:"[^"]*"|`[^`]*`|[\w.])+)/i

/** The violation that a database error stands for, or the error itself where it stands for none. */
export function translateError(error: QueryFailedError, context: ErrorContext, settings: Settings): Error {
  const statement = error.query.replace(LEADING_COMMENT, '')
  const refusal = context.dialect.readRefusal(error.driverError)
  const target = TARGET.exec(statement)?.[1]
    ?.match(NAME)
    ?.at(-1)
    ?.replace(/^["`]|["`]$/g, '')
  // A schema change that fails over old rows is no write of anyone's, and SQLite makes one by copying the table.
  const isSchemaChange =
    /^(?:ALTER|CREATE|DROP)\b/i.test(statement) || /^INSERT INTO "temporary_|FROM "temporary_[^"]*"$/.test(statement)
  if (!refusal || isSchemaChange) return error

  const operation = OPERATIONS.get(/^\w*/.exec(statement)![0].toUpperCase())
  const culprits =
    refusal.kind === 'check' ? culpritsOfCheck(refusal, context) : culpritsOf(refusal, target, operation, context)
  if (culprits.length === 0) return error
  return new ConstraintViolationException(
    culprits.map((culprit) => toViolation(culprit, operation, settings)),
    { cause: error },
  )
}

/** Tables of one name in two schemas have CHECKs of one name. One that names no schema is in the default one. */
function inSchemaOf<T>(
  { schema }: Refusal,
  candidates: readonly T[],
  tableOf: (candidate: T) => EntityMetadata,
): T | undefined {
  const within = (name: string | undefined): T | undefined =>
    candidates.find((candidate) => tableOf(candidate).schema === name)
  return within(schema) ?? (schema === undefined ? candidates[0] : within(undefined))
}

function culpritsOfCheck(refusal: Refusal, { plan }: ErrorContext): Culprit[] {
  const named = plan.filter(({ check }) => check !== undefined && check.name === refusal.constraint)
  return [inSchemaOf(refusal, named, ({ table }) => table) ?? []].flat().map(declared)
}

const declared = ({ entities, constraint, path }: Enforcement): Culprit => ({ entity: entities[0]!, constraint, path })

function culpritsOf(
  refusal: Refusal,
  target: string | undefined,
  operation: WriteOperation | undefined,
  context: ErrorContext,
): Culprit[] {
  if (refusal.kind === 'check' || (refusal.kind !== 'notNull' && context.scope !== 'all')) return []
  if (refusal.kind === 'malformed' && !(context.columns && (operation === 'insert' || operation === 'update')))
    return []
  const tableNamed = (name: string | undefined): EntityMetadata | undefined =>
    inSchemaOf(
      refusal,
      context.metadatas.filter((table) => table.tableName === name && rootOf(table) === table),
      (table) => table,
    )
  // PostgreSQL names the referring table, and SQLite none, when it is the other side that is being changed.
  const isReferenced =
    refusal.kind === 'foreignKey' && (operation === 'remove' || (!!target && (refusal.table ?? target) !== target))
  const kind = isReferenced ? 'referenced' : refusal.kind
  const entity = tableNamed(kind === 'referenced' ? target : (refusal.table ?? target))
  if (!entity) return []

  const columns = kind === 'referenced' ? [] : columnsOf(refusal, entity)
  if (columns.length === 0) return kind === 'notNull' ? [] : [{ entity, constraint: UNDECLARED[kind], path: [] }]
  const required = kind === 'notNull' && context.plan.find((rule) => rule.notNull && rule.columns.includes(columns[0]!))
  if (required) return [declared(required)]
  if (context.scope === 'own') return []
  const paths = new Set(
    columns.map((column) => (column.isVirtual ? (column.relationMetadata ?? column) : column).propertyPath),
  )
  return [...paths].map((path) => ({ entity, constraint: UNDECLARED[kind], path: path.split('.') }))
}

function columnsOf({ kind, columns, constraint }: Refusal, entity: EntityMetadata): readonly ColumnMetadata[] {
  if (columns) return columns.flatMap((name) => entity.findColumnWithDatabaseName(name) ?? [])
  const named = [...entity.foreignKeys, ...entity.uniques, ...entity.indices].find(({ name }) => name === constraint)
  if (named) return named.columns
  if (kind === 'foreignKey')
    return constraint === undefined && entity.foreignKeys.length === 1 ? entity.foreignKeys[0]!.columns : []
  const primaryKey = entity.primaryColumns[0]?.primaryKeyConstraintName
  return kind === 'unique' && (constraint === primaryKey || /^PRIMARY$|^PK_|_pkey$/.test(constraint ?? ''))
    ? entity.primaryColumns
    : []
}

function toViolation(
  { entity, constraint, path }: Culprit,
  operation: WriteOperation | undefined,
  settings: Settings,
): ConstraintViolation {
  const failure = failureOf(constraint)
  const { descriptor } = constraint
  const place = extendPlace(undefined, [...path, ...(failure.path ?? [])])
  let message: string
  try {
    message = messageOf(failure, undefined, settings)
  } catch {
    // A message function may count on a value, and the database gives none.
    message = messageOf(failureOf({ descriptor }), undefined, settings)
  }
  const violation = new ConstraintViolation(
    descriptor,
    message,
    descriptor.messageTemplate,
    place,
    undefined,
    undefined,
    undefined,
  )
  return Object.assign(violation, { entityName: entity.name, operation, source: 'database' })
}
