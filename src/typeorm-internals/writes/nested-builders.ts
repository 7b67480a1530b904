// A builder inside a common table expression is never executed, and has no listeners. It is inspected when the statement
// that holds it is about to be sent. So is a builder whose `execute` another package has replaced.
import type { QueryRunner } from 'typeorm'
import type { WriteInspector } from '../active-plugin.js'
import { inspectBeforeListeners, setsValues } from './builder-execution.js'
import { batchOf } from './builder-values.js'
import { type Builder, builderIn, isWatched, snapshotOfBuilder } from './builder.js'
import { gateFor } from './gate.js'

/** By the array of parameters of the statement that holds them. */
const notedBuilders = new WeakMap<object, readonly Builder[]>()

/** Snapshots of the builders that write inside this one's common table expressions. */
export function writingBuildersIn({ expressionMap }: Builder): Builder[] {
  if (expressionMap.commonTableExpressions.length === 0) return []
  return expressionMap.commonTableExpressions
    .flatMap((expression) => builderIn(expression) ?? [])
    .filter((nested) => nested.expressionMap.queryType !== 'select')
    .map(snapshotOfBuilder)
}

/** Called as a statement is written, since whoever takes its SQL may send it through any runner. */
export function noteBuilders(parameters: unknown[], builders: readonly Builder[]): void {
  if (builders.length > 0) notedBuilders.set(parameters, builders)
}

/** Called by every runner. It gives a promise only for a statement that has such builders. */
export function inspectNoted(
  parameters: unknown,
  inspector: WriteInspector,
  runner: QueryRunner,
): Promise<void> | undefined {
  const builders = notedBuilders.get(parameters as object)
  return builders && inspectAll(builders, inspector, runner)
}

/** For a statement that TypeORM sends itself. Either this or the two functions above is enough to have it inspected. */
export function gateForNested(
  outer: Builder,
  builders: readonly Builder[],
  inspector: WriteInspector,
  runner: QueryRunner,
): QueryRunner {
  let isFirst = true
  return gateFor(outer, runner, async (sql, parameters, send) => {
    // Those that were noted with the statement are the ones that its SQL was written from.
    const due = (parameters && notedBuilders.get(parameters)) ?? (isFirst ? builders : [])
    isFirst = false
    // The runner is not to inspect them a second time.
    if (parameters) notedBuilders.delete(parameters)
    await inspectAll(due, inspector, runner)
    return send(sql, parameters)
  })
}

async function inspectAll(
  builders: readonly Builder[],
  inspector: WriteInspector,
  { manager }: QueryRunner,
): Promise<void> {
  for (const builder of builders.filter((nested) => isWatched(nested, inspector))) {
    await inspectBeforeListeners(builder, inspector, manager)
    if (setsValues(builder)) await inspector.inspect(batchOf(builder), 'afterListeners', manager)
  }
}
