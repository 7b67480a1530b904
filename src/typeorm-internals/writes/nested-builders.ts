// A builder inside a common table expression is never executed, and has no listeners. It is inspected when the statement
// that holds it is about to be sent. So is a builder whose `execute` another package has replaced.
import type { QueryRunner } from 'typeorm'
import type { WriteInspector } from '../active-plugin.js'
import { inspectBeforeListeners, setsValues } from './builder-execution.js'
import { batchOf } from './builder-values.js'
import { type Builder, builderIn, isWatched, snapshotOfBuilder } from './builder.js'
import { gateFor } from './gate.js'

/** The builders to inspect before a statement is sent. The statement is known by its array of parameters. */
const notedBuilders = new WeakMap<object, readonly Builder[]>()

/** Snapshots of the builders that write inside this one's common table expressions. */
export function writingBuildersIn({ expressionMap }: Builder): Builder[] {
  if (expressionMap.commonTableExpressions.length === 0) return []
  return expressionMap.commonTableExpressions
    .flatMap((expression) => builderIn(expression) ?? [])
    .filter((nested) => nested.expressionMap.queryType !== 'select')
    .map(snapshotOfBuilder)
}

/**
 * Notes the builders in a statement as its SQL is written, since whoever takes that SQL may send it through any runner.
 */
export function noteBuilders(parameters: unknown[], builders: readonly Builder[]): void {
  if (builders.length > 0) notedBuilders.set(parameters, builders)
}

/**
 * Inspects the builders that were noted for a statement. Every query passes here, so it returns a promise only if there
 * are some.
 */
export function inspectNoted(
  parameters: unknown,
  inspector: WriteInspector,
  runner: QueryRunner,
): Promise<void> | undefined {
  const builders = notedBuilders.get(parameters as object)
  return builders && inspectAll(builders, inspector, runner)
}

/**
 * A runner that inspects the nested builders before TypeORM sends the outer one's statement. It overlaps with
 * `noteBuilders` and `inspectNoted` on purpose: if a later TypeORM bypasses one of the two ways, the other still works.
 */
export function gateForNested(
  outer: Builder,
  builders: readonly Builder[],
  inspector: WriteInspector,
  runner: QueryRunner,
): QueryRunner {
  let isFirst = true
  return gateFor(outer, runner, async (sql, parameters, send) => {
    // The builders that were noted with the statement are preferred, since its SQL was written from those.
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
