import type { EntityManager, QueryRunner } from 'typeorm'
import { andThen, type MaybePromise, promised } from '../../support.js'
import type { WriteInspector } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { dataSourceOf } from '../patch.js'
import { inTurnOn, inTurnUnlessJoining, isInTransaction, withLocksHeld } from '../turns/shared-runners.js'
import { notInspected } from '../version.js'
import { batchOf } from './builder-values.js'
import { type Builder, entityOf, snapshotOfBuilder } from './builder.js'
import { gateFor, markInspected, type Send, sendIfInspected, UNWRITTEN_SQL } from './gate.js'
import { readingPastSnapshot, UpsertGuard } from './upsert-guard.js'
import type { Batch } from './write.js'

/**
 * One call of `execute` on a builder whose rows need inspecting.
 *
 * The rows must be inspected after the listeners and before the SQL is written, and TypeORM offers no place to wait
 * between those steps. So its `execute` is run on a snapshot of the builder, which gives it the placeholder
 * `UNWRITTEN_SQL` as the statement and a gate (see `gate.ts`) as the runner. When the placeholder reaches the gate, the
 * listeners are done. The rows are inspected there, and only then is the real SQL written and sent.
 */
export class BuilderExecution {
  readonly #builder: Builder
  readonly #inspector: WriteInspector
  readonly #writeSql: Builder['getQueryAndParameters']
  #hasGate = false
  #guard: UpsertGuard | undefined

  constructor(original: Builder, inspector: WriteInspector) {
    const builder = (this.#builder = snapshotOfBuilder(original))
    const { getQueryAndParameters, obtainQueryRunner } = builder
    this.#inspector = inspector
    this.#writeSql = getQueryAndParameters

    builder.obtainQueryRunner = () => this.#gate(obtainQueryRunner())
    if (setsValues(builder)) {
      builder.getQuery = () => UNWRITTEN_SQL
      builder.getQueryAndParameters = () => [UNWRITTEN_SQL, []]
    } else {
      // A delete is inspected before TypeORM's `execute` is called, so it needs no placeholder.
      builder.getQueryAndParameters = () => this.#writeStatement()
    }
  }

  /** `execute` is TypeORM's own method. */
  run(execute: (builder: Builder) => Promise<unknown>): Promise<unknown> {
    const builder = this.#builder
    const { manager } = builder.queryRunner ?? dataSourceOf(builder)
    const executeInspected = (): Promise<unknown> =>
      this.#withListenersInTransaction(() => {
        const executed = execute(builder)
        return this.#hasGate ? executed : executed.catch((error: unknown) => this.#explainMissedGate(error))
      })
    return promised(() => andThen(inspectBeforeListeners(builder, this.#inspector, manager), executeInspected))
  }

  /**
   * Opens the transaction for our locks before the listeners run, if there are any, so that a refusal undoes what they
   * write. Without listeners it is opened at the gate, once it is known to be needed.
   */
  #withListenersInTransaction(execute: () => Promise<unknown>): Promise<unknown> {
    const builder = this.#builder
    if (!setsValues(builder) || !this.#inspector.locksWithListeners(entityOf(builder), batchOf(builder)))
      return execute()
    const runner = builder.queryRunner
    if (runner) return inTurnUnlessJoining(runner, () => withLocksHeld(runner, execute))
    builder.expressionMap.useTransaction = true
    return execute()
  }

  /**
   * If TypeORM never asked for our gate, it may have sent the placeholder through another runner. This replaces the
   * database's syntax error with one that explains it.
   */
  #explainMissedGate(error: unknown): never {
    const isUnwritten = error instanceof typeorm.QueryFailedError && error.query.includes(UNWRITTEN_SQL)
    throw isUnwritten ? notInspected(entityOf(this.#builder).name) : error
  }

  #gate(runner: QueryRunner): QueryRunner {
    this.#hasGate = true
    return gateFor(
      this.#builder,
      runner,
      (sql, parameters, send) =>
        sql.includes(UNWRITTEN_SQL)
          ? this.#inspectAndSend(sql, runner, send)
          : sendIfInspected(entityOf(this.#builder), sql, parameters, send),
      () =>
        this.#guard?.isInForce && runner.isTransactionActive ? readingPastSnapshot(runner.manager) : runner.manager,
    )
  }

  /** `template` is the SQL that TypeORM sent to the gate: the placeholder, and any other statements that go with it. */
  #inspectAndSend(template: string, runner: QueryRunner, send: Send): MaybePromise<unknown> {
    const rows = batchOf(this.#builder)
    const sendIfValid = (batch: Batch): MaybePromise<unknown> =>
      andThen(this.#inspector.inspect(batch, 'afterListeners', runner.manager), () => {
        const statement = this.#writeStatement()
        const [sql, parameters] = batch.guard?.addTo(statement) ?? statement
        return send(
          template.replace(UNWRITTEN_SQL, () => sql),
          parameters,
        )
      })

    return andThen(this.#inspector.queriesFor(entityOf(this.#builder), rows, runner), (queries) => {
      if (queries === 'none') return sendIfValid(rows)
      return inTurnOn(runner, () => {
        const guard = (this.#guard = new UpsertGuard())
        const batch = { guard, joinsTransaction: isInTransaction(runner), ...rows }
        const write = (): Promise<unknown> => guard.repeatWhileTripped(() => sendIfValid(batch))
        return queries === 'locks' ? withLocksHeld(runner, write) : write()
      })
    })
  }

  #writeStatement(): [string, unknown[]] {
    const statement = this.#writeSql()
    markInspected(statement[1])
    return statement
  }
}

/** Whether it is an insert or an update. A restore is an update of the delete date. */
export const setsValues = ({ expressionMap: { queryType } }: Builder): boolean =>
  queryType === 'insert' || queryType === 'update' || queryType === 'restore'

/**
 * The inspection that comes before TypeORM's `execute`. A delete has no values for a listener to change, so it gets its
 * one full inspection here.
 */
export function inspectBeforeListeners(
  builder: Builder,
  inspector: WriteInspector,
  manager: EntityManager,
): MaybePromise<void> {
  if (!setsValues(builder)) return inspector.inspect(batchOf(builder), 'afterListeners', manager)
  if (inspector.watches(entityOf(builder), 'beforeListeners'))
    return inspector.inspect(batchOf(builder), 'beforeListeners', manager)
}
