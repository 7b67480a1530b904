// Makes TypeORM's statements safe to run a second time. MariaDB and MySQL cannot roll them back, and a guard of ours
// may stop the migration after they have run. So each one is made to run only if it is still due.
//
// For something that is added and stays, the catalogue can tell: a new column is due as long as it is missing. It
// cannot tell for a drop, or for any step that a later one undoes. Those steps are noted in a progress table, which
// exists until the migration has finished. That table also tells a second run from a first.
import { sha256 } from '../../../platform.js'
import type { Statement } from '../../../typeorm-internals/schema/rule-schema.js'
import { isWord, tokensOf } from '../../sql-tokens.js'
import { notAsPlanned } from '../guards.js'
import type { Resumable } from '../migrator.js'
import {
  exists,
  failingWith,
  hasColumn,
  hasForeignKey,
  hasIndex,
  literal,
  nameAt,
  onlyIf,
  quote,
} from './conditions.js'
import { type Effect, effectOf, shareSubject } from './their-statements.js'

export function resumable(theirs: readonly Statement[], isMariaDb: boolean): Resumable {
  const progress = `bean_validation_unfinished_${sha256(theirs.map(({ query }) => query).join()).slice(0, 12)}`
  const effects = theirs.map(effectOf)
  const isRelatedTo = (effect: Effect, others: readonly (Effect | undefined)[]): boolean =>
    others.some((other) => other && shareSubject(effect, other))

  const statements = theirs.flatMap((statement, i) => {
    const [effect, sql] = [effects[i], withParameters(statement)]
    if (effect && effect.action !== 'drop' && !isRelatedTo(effect, effects.slice(i + 1)))
      return [...dropOfEarlierAttempt(effect, isMariaDb), ...conditionally(isDue(effect), sql, isMariaDb)]

    // The catalogue is asked as well, in case an earlier run stopped after the statement and before its note.
    const conditions = [`NOT EXISTS (SELECT 1 FROM ${progress} WHERE step = ${i})`, ...(effect ? [isDue(effect)] : [])]
    return [...conditionally(conditions.join(' AND '), sql, isMariaDb), `INSERT IGNORE INTO ${progress} VALUES (${i})`]
  })

  const firsts = effects.filter((effect, i): effect is Effect => !!effect && !isRelatedTo(effect, effects.slice(0, i)))
  return {
    opening: [
      ...firstRunGuards(firsts, progress, isMariaDb),
      `CREATE TABLE IF NOT EXISTS ${progress} (step int PRIMARY KEY)`,
    ],
    statements,
    closing: [`DROP TABLE ${progress}`],
  }
}

function isDue({ action, kind, place, name }: Effect): string {
  const isThere = {
    table: () => exists('TABLES', place),
    column: () => hasColumn(place, name),
    index: () => hasIndex(place, name),
    foreignKey: () => hasForeignKey(place, name),
  }[kind]()
  return action === 'add' ? `NOT ${isThere}` : isThere
}

/**
 * On a first run, every step must be due. If a table or a column looks as if its step were done, another migration has
 * changed it, and skipping the step would hide that.
 */
function firstRunGuards(effects: readonly Effect[], progress: string, isMariaDb: boolean): string[] {
  const cases = effects
    .filter(({ kind }) => kind === 'table' || kind === 'column')
    .map((effect) => {
      const subject =
        effect.kind === 'table'
          ? `The table ${effect.place.tableName}`
          : `The column ${effect.place.tableName}.${effect.name}`
      return `WHEN NOT (${isDue(effect)}) THEN ${notAsPlanned(subject)}`
    })
  const isResumed = exists('TABLES', { database: undefined, tableName: progress })
  return cases.length > 0
    ? [failingWith(`SELECT CASE WHEN ${isResumed} THEN NULL ${cases.join(' ')} END`, isMariaDb)]
    : []
}

/**
 * On MySQL, the statement that adds a computed column cannot be made conditional. Such a column holds no data of its
 * own, so one that an earlier run has added is dropped first.
 */
function dropOfEarlierAttempt(effect: Effect, isMariaDb: boolean): string[] {
  if (isMariaDb || effect.action !== 'add' || !hasExpressionAfter('AS', effect.query)) return []
  const { place, name } = effect
  return onlyIf(hasColumn(place, name), `ALTER TABLE ${nameAt(place)} DROP COLUMN ${quote(name)}`, false)
}

function conditionally(condition: string, sql: string, isMariaDb: boolean): string[] {
  // These two statements can be made repeatable by a clause, which is easier to read than a condition.
  if (sql.startsWith('CREATE TABLE ')) return [sql.replace('TABLE', 'TABLE IF NOT EXISTS')]
  if (sql.startsWith('CREATE VIEW ')) return [sql.replace('VIEW', 'OR REPLACE VIEW')]
  // MySQL would have to prepare the statement to make it conditional, which is not safe if it holds an expression.
  if (!isMariaDb && (hasExpressionAfter('AS', sql) || hasExpressionAfter('DEFAULT', sql))) return [sql]
  return onlyIf(condition, sql, isMariaDb)
}

const hasExpressionAfter = (word: string, sql: string): boolean =>
  tokensOf(sql, 'mariadb').some((token, i, all) => isWord(token, word) && all[i + 2]?.source === '(')

/**
 * Writes the parameters into the SQL. TypeORM has some only for the texts that it keeps about views and computed
 * columns.
 */
function withParameters({ query, parameters = [] }: Statement): string {
  const values = parameters.map((value) => (typeof value === 'string' ? literal(value) : 'NULL'))
  return tokensOf(query, 'mariadb')
    .map(({ source }) => (source === '?' ? (values.shift() ?? source) : source))
    .join('')
}
