// Queries that find out what a database error does not say. They are sent only after a statement has failed.
import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { SqlDialect } from '../../metadata/constraint.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import type { Enforcement } from '../enforcement.js'
import { readTables } from '../migrations/migrators.js'
import { columnsIn, sourceOf, tokensOf, unquoted } from '../sql-tokens.js'

const AT_LINE_OF_ROUTINE = 4094

/**
 * MariaDB's error names a column without its table, so it could be about a table that a trigger has written. In that
 * case the server leaves a note among the warnings.
 */
export async function isFromTrigger(runner: QueryRunner): Promise<boolean> {
  const notes = (await runner.query('SHOW WARNINGS')) as { Code: number | string }[]
  return notes.some(({ Code }) => Number(Code) === AT_LINE_OF_ROUTINE)
}

/** How long to wait for a second connection, which an exhausted pool may never give. */
const MAX_WAIT_MS = 1000

/**
 * Finds the rule behind one of our CHECKs whose name no rule has. That happens after a table or a column is renamed:
 * the CHECK keeps its name, which was made from the old ones.
 *
 * Servers reword an expression, so the SQL cannot be compared as text. Instead, this looks for a rule whose own CHECK
 * is missing from the table, and which has the same columns, constants and comparisons. A CHECK from a newer version of
 * the application differs in one of those, and so is blamed on no rule.
 */
export async function ruleOfRenamedCheck(
  name: string,
  table: EntityMetadata,
  rules: readonly Enforcement[],
  runner: QueryRunner,
  dialect: SqlDialect,
): Promise<Enforcement | undefined> {
  // PostgreSQL runs no more queries in a transaction that has failed, so a second connection is needed.
  const reader =
    dialect === 'postgres' && runner.isTransactionActive ? dataSourceOf(runner).createQueryRunner() : runner
  const read = readTables(reader, [table], dialect).finally(() => reader !== runner && reader.release())
  const [stored] = await Promise.race([
    read,
    new Promise<[]>((resolve) => setTimeout(resolve, MAX_WAIT_MS, []).unref()),
  ])
  const failed = stored?.checks.find((check) => check.name === name)
  if (!failed) return undefined

  const traitsOf = (expression: string): string => {
    const constants = tokensOf(expression, dialect).filter(
      ({ kind, source }) => kind === 'text' || /^\d+$/.test(source),
    )
    const values = constants.flatMap((token) =>
      /^-?[\d.]+$/.test(unquoted(token)) ? unquoted(token).match(/\d+/g)! : unquoted(token),
    )
    return JSON.stringify([columnsIn(expression, stored!.columns.keys(), dialect), [...new Set(values)].sort()])
  }
  const candidates = rules.filter(
    ({ check }) =>
      check &&
      !stored!.checks.some((other) => other.name === check.name) &&
      traitsOf(check.expression) === traitsOf(failed.expression),
  )
  const comparisons = comparisonsIn(failed.expression, dialect)
  return candidates.find(({ check }) => comparisonsIn(check!.expression, dialect) === comparisons)
}

/**
 * Sums up the operators of an expression, to tell `> 0` from `>= 0`, and `= 0` from `<> 0`. A server may spell a
 * negation in any of several ways, so negations are only counted.
 */
function comparisonsIn(expression: string, dialect: SqlDialect): string {
  const tokens = tokensOf(expression.replace(/^\((.*)\) IS NOT 0$/s, '$1'), dialect)
  const bare = sourceOf(tokens.filter(({ kind }) => kind !== 'text' && kind !== 'name')).toUpperCase()
  const negations = /<>|!=?|\bNOT\b/g
  const orders = bare
    .replace(negations, '')
    .replaceAll('BETWEEN', '>= <=')
    .match(/[<>]=?|\b(?:TRUE|FALSE)\b/g)
  return JSON.stringify([orders, bare.match(negations)?.length])
}
