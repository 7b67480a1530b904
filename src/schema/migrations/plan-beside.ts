// Plans our statements for `synchronize` and `migration:generate`, where they go before and after TypeORM's own.
import type { EntityMetadata, QueryRunner } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import type {
  ColumnChanges,
  ColumnsAfter,
  KeptRules,
  Migration,
  SharedPlan,
} from '../../typeorm-internals/schema/rule-schema.js'
import { absentFrom, missingIn, splitBySettled, surplusIn, type Unsettled, unsettledBy } from './differences.js'
import type { Migrator } from './migrator.js'
import { migrationOf, type TableWork } from './sequence.js'
import { isEmpty, NO_RULES, type Rules, type StoredTable, tableAfter, type TableChange } from './table-change.js'
import { columnsRequiredIn, rulesOf, type WantedTable } from './wanted.js'

/** A table that already exists, as it is before TypeORM's statements run. */
interface Existing {
  readonly wanted: WantedTable
  readonly table: StoredTable
  readonly unsettled: Unsettled
  readonly drop: Rules
  /** The table without the rules in `drop`. */
  readonly kept: StoredTable
}

export class PlanBesideTypeOrm implements SharedPlan {
  readonly #runner: QueryRunner
  readonly #migrator: Migrator
  readonly #existing: ReadonlyMap<string, Existing>
  readonly #new: readonly WantedTable[]

  static async read(
    runner: QueryRunner,
    wantedTables: readonly WantedTable[],
    migrator: Migrator,
    changesIn: (metadata: EntityMetadata) => ColumnChanges | undefined,
  ): Promise<SharedPlan> {
    const changes = new Map(wantedTables.map((wanted) => [wanted, changesIn(wanted.metadata)]))
    const present = wantedTables.filter((wanted) => changes.get(wanted))
    const existing = (await read(runner, present, migrator)).map(([wanted, table]): Existing => {
      const { replaced, altered } = changes.get(wanted)!
      const added = absentFrom(table, wanted)
      const unsettled = unsettledBy({ replaced: [...replaced, ...added], altered }, wanted)
      const drop = surplusIn(table, wanted, unsettled, false)
      return { wanted, table, unsettled, drop, kept: tableAfter({ table, add: NO_RULES, drop }) }
    })
    const absent = wantedTables.filter((wanted) => !changes.get(wanted))
    return new PlanBesideTypeOrm(runner, migrator, existing, absent)
  }

  constructor(runner: QueryRunner, migrator: Migrator, existing: Existing[], absent: WantedTable[]) {
    this.#runner = runner
    this.#migrator = migrator
    this.#existing = new Map(existing.map((each) => [each.wanted.metadata.tablePath, each]))
    this.#new = absent
  }

  keptIn({ tablePath }: EntityMetadata): KeptRules | undefined {
    const existing = this.#existing.get(tablePath)
    if (!existing) return undefined
    const { wanted, kept, drop } = existing
    const onlyByRule = columnsRequiredIn(wanted)
    return {
      checks: kept.checks,
      indexes: kept.indexes,
      relaxed: drop.notNulls.map(({ column }) => column),
      required: new Map(rulesOf(wanted).notNulls.map(({ column }) => [column, onlyByRule.includes(column)])),
      inherited: kept.inherited ?? new Set(),
    }
  }

  // `before` and `after` serve `synchronize`, which runs statements as soon as they are planned. The table cannot have
  // changed in between, and they are never run a second time, so they need no ground guards and no resumable form.

  before(): string[] {
    const migrator = this.#migrator
    const changes = [...this.#existing.values()].map(({ table, kept, drop, wanted, unsettled }) => {
      const add = missingIn(kept, wanted)
      return { table, add, drop, early: splitBySettled(add, unsettled, wanted)[0] }
    })
    return [
      ...changes.flatMap((change) => migrator.rowGuards({ ...change, add: change.early })),
      ...changes.flatMap((change) => migrator.locks?.(change, true) ?? []),
      ...changes.flatMap((change) => migrator.statements({ ...change, add: NO_RULES }, {})),
    ]
  }

  async after(columnsOf: ColumnsAfter): Promise<string[]> {
    const migrator = this.#migrator
    const due = this.#workAfter(columnsOf).filter(({ add }) => !isEmpty(add))
    const wantedTables = due.map(({ wanted }) => wanted)
    // The tables are read again, because TypeORM's statements may have redefined them.
    const changes = (await read(this.#runner, wantedTables, migrator)).map(([wanted, table]) => {
      const add = addableTo(table, wanted)
      const [, late] = splitBySettled(add, this.#existing.get(wanted.metadata.tablePath)!.unsettled, wanted)
      return { table, add, drop: NO_RULES, late }
    })
    return [
      ...changes.flatMap((change) => migrator.rowGuards({ ...change, add: change.late })),
      ...[...changes, ...this.#newTables()].flatMap((change) => migrator.statements(change, {})),
    ]
  }

  around(theirs: Migration, columnsOf: ColumnsAfter): Migration {
    const tables = this.#workAfter(columnsOf)
    const newTables = this.#newTables()
    // Where no table has or wants a rule, the migration is TypeORM's alone.
    const hasRules = tables.some(({ wanted, drop }) => !isEmpty(drop) || !isEmpty(rulesOf(wanted)))
    return migrationOf({ tables: hasRules ? tables : [], newTables, theirs }, this.#migrator)
  }

  #workAfter(columnsOf: ColumnsAfter): TableWork[] {
    return [...this.#existing.values()].map(({ wanted, table, kept, drop, unsettled }) => {
      const columnsBetween = columnsOf(wanted.metadata)
      const add = addableTo({ ...kept, columns: columnsBetween }, wanted)
      return { table, add, drop, wanted, unsettled, columnsBetween }
    })
  }

  /**
   * What we have to add to the tables that TypeORM creates. It takes most rules from the metadata, but cannot write a
   * trigger, an index on an expression, or any CHECK on MariaDB and MySQL.
   */
  #newTables(): TableChange[] {
    return this.#new.map((wanted) => {
      const { metadata, dialect } = wanted
      const { checks, indexes, triggers } = rulesOf(wanted)
      return {
        table: { metadata, sql: this.#migrator.nameOf(metadata), checks: [], indexes: [], columns: new Map() },
        add: {
          checks: isMySqlFamily(dialect) ? checks : [],
          indexes: indexes.filter(({ expressions }) => expressions),
          triggers,
          notNulls: [],
        },
        drop: NO_RULES,
      }
    })
  }
}

/**
 * The missing rules whose columns exist. If two entities share a table, TypeORM may have dropped a column that only one
 * of them declares.
 */
const addableTo = (table: StoredTable, wanted: WantedTable): Rules =>
  splitBySettled(missingIn(table, wanted), { forAny: absentFrom(table, wanted) }, wanted)[0]

/**
 * The catalogue is not queried if no table exists yet. That also lets a new database start on pg-mem, which cannot run
 * those queries.
 */
async function read(
  runner: QueryRunner,
  wantedTables: readonly WantedTable[],
  migrator: Migrator,
): Promise<[WantedTable, StoredTable][]> {
  if (wantedTables.length === 0) return []
  const byMetadata = new Map(wantedTables.map((wanted) => [wanted.metadata, wanted]))
  const tables = await migrator.read(runner, [...byMetadata.keys()])
  // An index that is not valid may still be being built by another connection. It is ignored here, and only our own
  // `migration` command drops one that no rule wants.
  return tables.map((table) => [
    byMetadata.get(table.metadata)!,
    { ...table, indexes: table.indexes.filter(({ isInvalid }) => !isInvalid) },
  ])
}
