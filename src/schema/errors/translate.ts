import type { EntityMetadata, QueryFailedError, QueryRunner } from 'typeorm'
import { specOf } from '../../constraints/built-in.js'
import { failureOf, violationWithoutBean } from '../../engine/failure.js'
import { extendPlace, renamed } from '../../engine/place.js'
import type { Settings } from '../../engine/settings.js'
import type { ConstraintViolation, WriteOperation } from '../../engine/violation.js'
import { rootOf } from '../../entities/inheritance.js'
import { propertyPathOf } from '../../entities/property-columns.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { CHECK_PREFIX } from '../../typeorm-internals/schema/checks.js'
import type { Dialect, Refusal } from '../dialects/dialect.js'
import type { Enforcement } from '../enforcement.js'
import { columnsIn } from '../sql-tokens.js'
import { type Culprit, declared, inSchemaOf, UNDECLARED } from './culprits.js'
import type { DeferredKeys } from './deferred-keys.js'
import { exceptionFor } from './identity.js'
import { isFromTrigger, ruleOfRenamedCheck } from './inquiries.js'
import { readStatement, type Statement } from './statement.js'
import { culpritsOfLongText, culpritsOfTrigger, ruleOfIndex } from './stored-rules.js'

interface ErrorContext {
  /** Which errors become violations: those of declared rules alone, also those of any NOT NULL, or all that can. */
  readonly scope: 'own' | 'checks' | 'all'
  /** Whether `columns: true` is set. Only then does a value of the wrong type break a rule. */
  readonly columns: boolean
  readonly dialect: Dialect
  readonly metadatas: readonly EntityMetadata[]
  readonly plan: readonly Enforcement[]
  /** Only on SQLite. */
  readonly deferredKeys: DeferredKeys | undefined
}

/** The violation that a database error stands for, or the error itself where it stands for none. */
export async function translateError(
  error: QueryFailedError,
  runner: QueryRunner,
  context: ErrorContext,
  settings: Settings,
): Promise<Error> {
  const statement = readStatement(error.query, error.parameters)
  const refusal = context.dialect.readRefusal(error.driverError)
  if (!refusal || statement.isSchemaChange) return error
  // Finding the rule may take further queries. If one of those fails too, the caller must still get the original error.
  const culprits = await culpritsOf(refusal, statement, runner, context).catch(() => [])
  if (culprits.length === 0) return error
  return exceptionFor(
    culprits.map((culprit) => toViolation(culprit, statement.operation, settings)),
    error,
  )
}

async function culpritsOf(
  reported: Refusal,
  statement: Statement,
  runner: QueryRunner,
  context: ErrorContext,
): Promise<Culprit[]> {
  const { scope, dialect, plan, metadatas, deferredKeys } = context
  const refusal = (statement.isCommit && (await deferredKeys?.refusalAtCommit(runner))) || reported
  const { kind, constraint } = refusal
  const { operation, target } = statement
  if (kind === 'trigger') return culpritsOfTrigger(refusal, plan)
  if (kind === 'tooLongForIndex') return culpritsOfLongText(refusal, statement, plan)
  const ofIndex = kind === 'unique' ? ruleOfIndex(refusal, plan) : undefined
  if (ofIndex && (target === undefined || target === ofIndex.table.tableName)) return [declared(ofIndex)]
  const mayBeOurs =
    kind === 'check' || kind === 'notNull' || (kind === 'unique' && plan.some(({ uniqueColumns }) => uniqueColumns))
  if (!mayBeOurs && scope !== 'all') return []
  if (kind === 'malformed' && !(context.columns && (operation === 'insert' || operation === 'update'))) return []
  const tables = metadatas.filter((table) => rootOf(table) === table)
  const tableNamed = (name: string | undefined): EntityMetadata | undefined =>
    inSchemaOf(
      refusal,
      tables.filter(({ tableName }) => tableName === name),
      (table) => table,
    )
  // A table that is no entity's may be a partition of the statement's target.
  const refusingTable = tableNamed(refusal.table) ?? tableNamed(target)
  // An error about another table than the statement's comes from a trigger, and is not the caller's violation. A delete
  // is the exception, because it writes to other tables itself when it sets its children's keys to null.
  const isOtherTable = (table: string | undefined): boolean =>
    table !== undefined &&
    target !== undefined &&
    table !== target &&
    operation !== 'remove' &&
    refusal.isIndirect !== false

  if (kind === 'exclusion') {
    const exclusion = specOf('Exclusion', { name: constraint }, {}, {})
    return refusingTable && !isOtherTable(refusal.table)
      ? [{ entity: refusingTable, constraint: exclusion, path: [] }]
      : []
  }
  if (kind === 'check') {
    if (!constraint?.startsWith(CHECK_PREFIX)) {
      const owner = scope === 'all' && !isOtherTable(refusal.table) ? refusingTable : undefined
      return owner ? ownCheckOf(owner, constraint) : []
    }
    // To learn a CHECK's name we have to write its SQL, which is put off until it is needed. So the rules of the likely
    // table are tried before all the others.
    const named = (rules: readonly Enforcement[]): Enforcement[] =>
      rules.filter(({ check }) => check?.name === constraint)
    const likely = named(plan.filter(({ table }) => table.tableName === refusingTable?.tableName))
    const known = inSchemaOf(refusal, likely.length > 0 ? likely : named(plan), ({ table }) => table)
    const table = known?.table ?? refusingTable
    if (!table || isOtherTable(refusal.table ?? table.tableName)) return []
    const rule =
      known ??
      (await ruleOfRenamedCheck(
        constraint,
        table,
        plan.filter((other) => other.table === table),
        runner,
        dialect.name,
      ))
    return rule ? [declared(rule)] : []
  }

  // SQLite does not say which side of a foreign key is at fault, so a failed delete is taken for a row that is referred
  // to.
  if (kind === 'referenced' || (kind === 'foreignKey' && operation === 'remove')) {
    const entity = tableNamed(target ?? refusal.table)
    return entity ? [{ entity, constraint: UNDECLARED.referenced, path: [] }] : []
  }
  if (isOtherTable(refusal.table) || (refusal.isIndirect && refusal.table === undefined)) return []
  // A table that is no entity's, and that the statement has reached directly, is a partition of its target.
  const entity =
    tableNamed(refusal.table) ??
    (refusal.table === undefined || refusal.isIndirect === false ? tableNamed(target) : undefined)
  const culprits = entity ? culpritsIn(entity, { ...refusal, kind }, context) : []
  return culprits.length > 0 && dialect.name === 'mariadb' && (await isFromTrigger(runner)) ? [] : culprits
}

/** The user's `@Check`, which is about the row as a whole. */
function ownCheckOf(entity: EntityMetadata, name: string | undefined): Culprit[] {
  return entity.checks.some((check) => check.name === name)
    ? [{ entity, constraint: specOf('Check', { name }, {}, {}), path: [] }]
    : []
}

function culpritsIn(
  entity: EntityMetadata,
  refusal: Refusal & { kind: keyof typeof UNDECLARED },
  { plan, scope }: ErrorContext,
): Culprit[] {
  const { kind } = refusal
  const columns = columnsOf(refusal, entity)
  if (kind === 'unique') {
    const names = columns
      .map(({ databaseName }) => databaseName)
      .sort()
      .join()
    const isHeld = ({ uniqueColumns, table }: Enforcement): boolean =>
      table.tablePath === entity.tablePath &&
      uniqueColumns
        ?.map(({ databaseName }) => databaseName)
        .sort()
        .join() === names
    // If several rules have these columns, prefer one whose key is on the plain columns and not on expressions of them.
    const held = plan.filter(isHeld)
    const rule = held.find(({ uniqueness }) => uniqueness && !uniqueness.index?.expressions) ?? held[0]
    if (rule || scope !== 'all') return rule ? [declared(rule)] : []
  }
  if (columns.length === 0) return kind === 'notNull' ? [] : [{ entity, constraint: UNDECLARED[kind], path: [] }]
  const required =
    kind === 'notNull' &&
    plan.find(
      (rule) =>
        rule.notNull &&
        rule.table.tablePath === entity.tablePath &&
        rule.columns.some(({ databaseName }) => databaseName === columns[0]!.databaseName),
    )
  if (required) return [declared(required)]
  if (scope === 'own') return []
  const paths = new Set(columns.map(propertyPathOf))
  return [...paths].map((path) => ({ entity, constraint: UNDECLARED[kind], path: path.split('.') }))
}

/**
 * Finds which of these names a message has in quotes. The last one counts, because the refused value comes earlier in
 * the message, and may look like a name.
 */
function lastMentioned(message: string, names: readonly string[]): string | undefined {
  const placeOf = (name: string): number =>
    Math.max(...["''", '``', '""', ".'"].map(([open, close]) => message.lastIndexOf(`${open}${name}${close}`)))
  return names.filter((name) => placeOf(name) >= 0).sort((a, b) => placeOf(b) - placeOf(a))[0]
}

function columnsOf(
  { kind, columns, constraint, mentions, isIndirect }: Refusal,
  entity: EntityMetadata,
): readonly ColumnMetadata[] {
  const named = (names: readonly (string | undefined)[]): ColumnMetadata[] =>
    names.flatMap((name) => entity.findColumnWithDatabaseName(name!) ?? [])
  const columnNames = entity.columns.map(({ databaseName }) => databaseName)
  if (columns) return named(columns)
  if (kind !== 'unique' && kind !== 'foreignKey') return named([lastMentioned(mentions ?? '', columnNames)])

  const keys = [...entity.foreignKeys, ...entity.uniques, ...entity.indices]
  const name = constraint ?? lastMentioned(mentions ?? '', ['PRIMARY', ...keys.flatMap((key) => key.name ?? [])])
  const key = keys.find((other) => other.name === name)
  if (key?.columns.length) return key.columns
  // PostgreSQL, the only database to set `isIndirect`, lists the key's columns in its error. That also covers an index
  // whose name the entity does not have, such as a partition's or one on an expression.
  if (mentions !== undefined && isIndirect !== undefined) return named(columnsIn(mentions, columnNames, 'postgres'))
  if (kind === 'foreignKey')
    return name === undefined && entity.foreignKeys.length === 1 ? entity.foreignKeys[0]!.columns : []
  const primaryKey = entity.primaryColumns[0]?.primaryKeyConstraintName
  return name !== undefined && (name === primaryKey || /^PRIMARY$|^PK_|_pkey$/.test(name)) ? entity.primaryColumns : []
}

function toViolation(
  { entity, constraint, path }: Culprit,
  operation: WriteOperation | undefined,
  settings: Settings,
): ConstraintViolation {
  const failure = failureOf(constraint)
  const provider = settings.options.propertyNodeNameProvider
  const declaredPlace = extendPlace(undefined, [...path, ...(failure.path ?? [])], entity.target)
  const place = provider ? renamed(declaredPlace, provider) : declaredPlace
  let violation: ConstraintViolation
  try {
    violation = violationWithoutBean(failure, undefined, place, settings)
  } catch {
    // A message function may count on a value, and the database gives none.
    violation = violationWithoutBean(failureOf({ descriptor: constraint.descriptor }), undefined, place, settings)
  }
  return Object.assign(violation, { entityName: entity.name, operation, source: 'database' })
}
