// Plans the migration of our own `migration` command, which changes our rules and leaves every other difference alone.
import type { EntityMetadata, QueryRunner } from 'typeorm'
import { absentFrom, missingIn, splitBySettled, surplusIn } from './differences.js'
import type { Migrator } from './migrator.js'
import { migrationOf, NOTHING_OF_THEIRS, SETTLED, type TableWork } from './sequence.js'
import { changesAnything, NO_RULES, type Rules, type StoredTable, tableAfter } from './table-change.js'
import { columnsRequiredIn, rulesOf, type WantedTable } from './wanted.js'

export interface OwnPlanOptions {
  readonly isOnline: boolean
  /** The columns of a table that still hold another kind of value than the entity says. */
  readonly retypedIn: (metadata: EntityMetadata) => readonly string[]
}

export interface OwnPlan {
  /** This and `down` are both in the order to run. */
  readonly up: string[]
  readonly down: string[]
  /** A line for each rule that comes or goes. */
  readonly summary: string[]
  /** The rules whose table or column is not there yet. */
  readonly waiting: string[]
}

export async function planAlone(
  runner: QueryRunner,
  wantedTables: readonly WantedTable[],
  migrator: Migrator,
  { isOnline, retypedIn }: OwnPlanOptions,
): Promise<OwnPlan> {
  const metadatas = wantedTables.map(({ metadata }) => metadata)
  const stored = new Map((await migrator.read(runner, metadatas)).map((table) => [table.metadata, table]))
  const tables: TableWork[] = []
  const waiting: string[] = []
  for (const wanted of wantedTables) {
    const table = stored.get(wanted.metadata)
    const [work, later] = table ? workOn(table, wanted, retypedIn(wanted.metadata)) : [undefined, rulesOf(wanted)]
    if (work && changesAnything(work)) tables.push(work)
    const required = columnsRequiredIn(wanted)
    waiting.push(...labelsOf({ ...later, notNulls: later.notNulls.filter(({ column }) => required.includes(column)) }))
  }

  const { up, down } = migrationOf({ tables, newTables: [], theirs: NOTHING_OF_THEIRS }, migrator, isOnline)
  return {
    up: up.map(({ query }) => query),
    down: down.map(({ query }) => query),
    summary: tables.flatMap((work) => summaryOf(work, isOnline)),
    waiting: [...new Set(waiting)],
  }
}

/** What can be done now, and the rules that have to wait. */
function workOn(table: StoredTable, wanted: WantedTable, retyped: readonly string[]): [TableWork, Rules] {
  const surplus = surplusIn(table, wanted, SETTLED, true)
  const missing = missingIn(tableAfter({ table, add: NO_RULES, drop: surplus }), wanted)
  // A column whose type has yet to change does not hold up NOT NULL or a plain index, which mean the same on any type.
  const [add, later] = splitBySettled(
    missing,
    {
      forAny: absentFrom(table, wanted),
      forChecks: [...retyped, ...(table.barred ?? [])],
      forExpressions: retyped,
      forTriggers: retyped,
    },
    wanted,
  )
  // The trigger for `Immutable` on a class names every column, so its replacement has to wait for a new column. The old
  // trigger is kept until then, or the other columns would be unprotected.
  const isAwaited = ({ label }: { label: string }): boolean => later.triggers.some((other) => other.label === label)
  const drop = { ...surplus, triggers: surplus.triggers.filter((trigger) => !isAwaited(trigger)) }
  return [{ table, add, drop, wanted, unsettled: SETTLED, columnsBetween: table.columns }, later]
}

const labelsOf = ({ notNulls, checks, indexes, triggers }: Rules): string[] => [
  ...[...notNulls, ...checks, ...indexes].map(({ label }) => label),
  // One rule may have two triggers, and is listed once.
  ...new Set(triggers.map(({ label }) => label)),
]

function summaryOf({ table, add, drop }: TableWork, isOnline: boolean): string[] {
  const added = labelsOf(add)
  const blocksWrites = (label: string): boolean =>
    isOnline && !!table.isPartitioned && add.indexes.some((index) => index.label === label)
  const note = ' (not online: writes wait while the index of a partitioned table is built)'
  return [
    ...added.map((label) => `Adds ${label}${blocksWrites(label) ? note : ''}`),
    ...labelsOf(drop)
      .filter((label) => !added.includes(label))
      .map((label) => `Drops ${label}`),
  ]
}
