// A gate stands in for the query runner of one builder or one save. It passes everything on to the real runner, but
// lets no write through until its rows have been inspected.
import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm'
import { type MaybePromise, promised } from '../../support.js'
import { withOverrides } from '../patch.js'
import { notInspected } from '../version.js'
import type { Builder } from './builder.js'

/** Stands where a builder's SQL would, until its rows have been inspected. No database would run it. */
export const UNWRITTEN_SQL = '<typeorm-bean-validation writes this statement once its rows are valid>'

/** Sends a statement as the builder meant to, be that by `query` or by `stream`. */
export type Send = (sql: string, parameters: unknown[] | undefined) => Promise<unknown>

/** The runner, with `onStatement` in front of each statement that the builder sends through it. */
export function gateFor(
  builder: Builder,
  runner: QueryRunner,
  onStatement: (sql: string, parameters: unknown[] | undefined, send: Send) => MaybePromise<unknown>,
  managerOf = (): EntityManager => runner.manager,
): QueryRunner {
  const gated =
    (method: 'query' | 'stream') =>
    (sql: string, parameters?: unknown[], ...rest: unknown[]): Promise<unknown> => {
      const send: Send = (...statement) =>
        (runner[method] as (...args: unknown[]) => Promise<unknown>)(...statement, ...rest)
      return promised(() => onStatement(sql, parameters, send))
    }
  // After its statement, a builder releases any runner other than the one that it was given. It would take the gate for
  // such a runner, and release the caller's.
  const isBuildersOwn = runner === builder.queryRunner
  const release = (): Promise<void> => (isBuildersOwn ? Promise.resolve() : runner.release())
  return withOverrides(runner, { query: gated('query'), stream: gated('stream'), release }, { manager: managerOf })
}

/**
 * The statements whose rows have been inspected. Each is known by its array of parameters, since a string has no
 * identity.
 */
const inspectedStatements = new WeakSet<unknown[]>()

export function markInspected(parameters: unknown[]): void {
  inspectedStatements.add(parameters)
}

/** Another package may use a builder's runner to prepare the connection, or to lock or read rows. */
const HARMLESS = /^\s*(?:SELECT|SET|SHOW|LOCK|PRAGMA)\b/i

/** Sends a statement, unless it may write to the entity's table and is not one whose rows were inspected. */
export function sendIfInspected(
  entity: EntityMetadata,
  sql: string,
  parameters: unknown[] | undefined,
  send: Send,
): Promise<unknown> {
  const isInspected = parameters !== undefined && inspectedStatements.has(parameters)
  const mayWrite = (statement: string): boolean => statement.includes(entity.tableName) && !HARMLESS.test(statement)
  // One text may hold several statements, as on SQL Server, where an insert can begin with a SET.
  if (!isInspected && sql.split(';').some(mayWrite)) throw notInspected(entity.name)
  return send(sql, parameters)
}

/**
 * The runner that a save has until its rows have been inspected. It refuses every query, and so does its manager,
 * through which a save writes.
 */
export function closedGateFor(entity: EntityMetadata, runner: QueryRunner): QueryRunner {
  const refuse = (): never => {
    throw notInspected(entity.name)
  }
  const writing = { createQueryBuilder: refuse, query: refuse, insert: refuse, update: refuse, delete: refuse }
  return withOverrides(runner, { query: refuse, manager: withOverrides(runner.manager, writing) })
}
