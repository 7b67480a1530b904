import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm'
import { labelOf } from '../constraints/labels.js'
import { withoutKeys } from '../engine/place.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { familyOf, rootOf } from '../entities/inheritance.js'
import { ValidationException } from '../exceptions.js'
import type { Plugin } from '../lifecycle/plugin.js'
import type { ConstraintDescriptor } from '../metadata/constraint.js'
import type { TypeReference } from '../metadata/types.js'
import { storedKeyOf } from '../rows/relations.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import { qualifiedPathOf, reportedPathOf } from '../schema/placements.js'
import { andThen, cached, type MaybePromise, requireKnownOptions } from '../support.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import { withValueAt } from '../typeorm-internals/writes/relations.js'
import { lookAtTables } from './audit-ground.js'
import { type AuditPlan, type CountedRule, planAudit } from './audit-plan.js'
import { choiceOf, withPlugin } from './read-only.js'
import { type AuditedRow, type RowId, TableReader } from './table-reader.js'

/** The options of `audit`. */
export interface AuditOptions {
  /**
   * Audits only the tables of these entities, each given as a class, an `EntitySchema` or a name. The default is every
   * entity. A table that several entities share by inheritance is audited whole.
   */
  readonly entities?: readonly TypeReference[]
  /**
   * How many rows to read in one query. The default is 1,000.
   *
   * Without this option, a table whose rules the database can judge alone is not read in pages, but searched in a few
   * long queries. Give a size to have every table paged, for example on a replica that cancels long queries.
   */
  readonly pageSize?: number
  /** How many primary keys to report for each broken rule, in `sampleIds`. The default is 5. */
  readonly samples?: number
  /**
   * For showing progress. It is called after each page, with the entity's name and the number of its rows that have
   * been read so far. For a table that is not read in pages, it is called once.
   */
  readonly onProgress?: (progress: { readonly entity: string; readonly rows: number }) => void
}

/** One rule, and the stored rows that break it. */
interface AuditFinding {
  /** The entity's name. Under single-table inheritance, it is that of the rows' own subclass. */
  readonly entity: string
  /**
   * The path of the property, with `[]` for any element of a collection, as in `tags[]`. It is empty for a class-level
   * rule that is reported on no property.
   */
  readonly property: string
  /** The constraint's name, such as `Min`. */
  readonly constraint: string
  /** The constraint's name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /** How many rows break the rule. */
  readonly count: number
  /**
   * The primary keys of the first of those rows, in key order, up to the number that `samples` allows. A composite key
   * is an object with a property for each part.
   */
  readonly sampleIds: readonly RowId[]
}

/** What `audit` has found in the stored rows. */
export interface AuditReport {
  /** The totals for each table that was read. Views, and tables that have no rules, are not read. */
  readonly tables: readonly {
    /** The entity's name. Under single-table inheritance, it is that of the base entity. */
    readonly entity: string
    /** How many rows the table has, soft-deleted ones included. */
    readonly rows: number
    /** How many of them break at least one rule. */
    readonly invalidRows: number
  }[]
  /** One entry for each rule that some row breaks. It is empty if every rule that could be judged is met. */
  readonly findings: readonly AuditFinding[]
  /**
   * The rules that could not be judged, because they may read a column that their table does not have yet. Each is a
   * line such as `Car.seats: Min(2)`. Where a class is embedded twice, its rule may wait in both places for a column of
   * one. The property is absent if there are none.
   */
  readonly waiting?: readonly string[]
}

type Tally = AuditFinding & { count: number; sampleIds: RowId[] }
type Totals = Omit<AuditReport['tables'][number], 'entity'>

/**
 * If a table has fewer bad rows than this, they are all fetched in one query and counted here. That is cheaper than
 * having the database count them and then search for each rule's samples.
 */
const MAX_FETCHED_ROWS = 10_000

/**
 * Finds the stored rows that break your rules. Use it before you migrate a new rule into a database that already has
 * data, since such rows would stop the migration.
 *
 * ```ts
 * const { findings } = await audit(dataSource, { entities: ['Car'] })
 * for (const { entity, property, declaration, count, sampleIds } of findings)
 *   console.log(`${count} rows break ${declaration} on ${entity}.${property}, such as`, sampleIds)
 * ```
 *
 * It judges every row, soft-deleted ones too, by the rules of the plugin's `preUpdate` and `ddl` groups. It loads no
 * relations, runs no listeners, and keeps only a limited number of rows in memory at a time.
 *
 * It only reads, and uses a replica if the data source has one. The data source must have `beanValidation()` in its
 * `subscribers`. If it is not initialized yet, it is opened without `synchronize`, `migrationsRun` and `dropSchema`,
 * and closed again afterwards.
 *
 * It rejects on MongoDB, and on PostgreSQL if row-level security could hide rows from the connection's role.
 */
export async function audit(dataSource: DataSource, options: AuditOptions = {}): Promise<AuditReport> {
  requireKnownOptions(options, ['entities', 'pageSize', 'samples', 'onProgress'], 'audit')
  const { pageSize, samples = 5 } = options
  if (pageSize !== undefined && (!Number.isInteger(pageSize) || pageSize < 1))
    throw new ValidationException('pageSize must be a whole number, 1 or more')
  if (!Number.isInteger(samples) || samples < 0)
    throw new ValidationException('samples must be a whole number, 0 or more')

  return withPlugin(dataSource, async (plugin) => {
    if (isMongo(dataSource)) throw new ValidationException('audit reads tables with SQL, and so cannot run on MongoDB')
    const isChosen = choiceOf(options.entities, dataSource)
    const hasRules = (entity: EntityMetadata): boolean =>
      plugin.rules.rulesOf(entity).hasRules ||
      (plugin.rules.options.columns && !plugin.rules.rulesOf(entity).columns.isEmpty)
    const chosen = dataSource.entityMetadatas.filter((table) => {
      const family = familyOf(table)
      return table.tableType !== 'view' && rootOf(table) === table && family.some(isChosen) && family.some(hasRules)
    })
    const absentIn = await lookAtTables(dataSource, chosen, plugin.rules.dialect?.name)
    const tables = []
    const findings = []
    const waiting = []
    for (const table of chosen) {
      const plan = planAudit(table, plugin, absentIn.get(table) ?? [])
      const auditor = new TableAuditor(dataSource, table, plugin, plan, { ...options, samples })
      tables.push({ entity: table.name, ...(await auditor.run()) })
      findings.push(...auditor.tallies.values())
      for (const rule of plan.waiting) waiting.push(`${qualifiedPathOf(rule)}: ${labelOf(rule.constraint.descriptor)}`)
    }
    return { tables, findings, ...(waiting.length > 0 && { waiting }) }
  })
}

/** Audits one table by its plan, and keeps a tally for each rule that a row breaks. */
class TableAuditor {
  readonly tallies = new Map<string, Tally>()
  readonly #dataSource: DataSource
  readonly #table: EntityMetadata
  readonly #plugin: Plugin
  readonly #options: AuditOptions & { samples: number }
  readonly #plan: AuditPlan
  readonly #reader: TableReader

  constructor(
    dataSource: DataSource,
    table: EntityMetadata,
    plugin: Plugin,
    plan: AuditPlan,
    options: AuditOptions & { samples: number },
  ) {
    this.#dataSource = dataSource
    this.#table = table
    this.#plugin = plugin
    this.#options = options
    this.#plan = plan
    this.#reader = new TableReader(dataSource, table, plugin, plan.columns, plan.counted)
  }

  run(): Promise<Totals> {
    const { validations, columns } = this.#plan
    const { pageSize } = this.#options
    return validations.size === 0 && columns.length === 0 && pageSize === undefined
      ? this.#count()
      : this.#scan(pageSize ?? 1000)
  }

  /** For a table whose rules all have exact SQL, so that no good row has to be fetched. */
  async #count(): Promise<Totals> {
    const { counted } = this.#plan
    const { samples, onProgress } = this.#options
    const all = counted.map((_, i) => i)
    const bad = all.length > 0 ? await this.#reader.allMeeting(all, MAX_FETCHED_ROWS) : []
    for (const row of bad ?? []) this.#tally(this.#table, row, [])
    const { rows, any, each } = await this.#reader.count(bad ? [] : all)
    for (const [i, count] of each.entries()) {
      if (count === 0) continue
      const tally = Object.assign(this.#tallyOfCounted(this.#table, counted[i]!), { count })
      if (samples === 0) continue
      tally.sampleIds = (await this.#reader.firstMeeting(i, Math.min(count, samples))).map((row) => row.id())
    }
    onProgress?.({ entity: this.#table.name, rows })
    return { rows, invalidRows: bad?.length ?? any }
  }

  /** Reads every row. The database says which counted rules it breaks, and the validator judges the rest. */
  async #scan(pageSize: number): Promise<Totals> {
    const table = this.#table
    const totals = { rows: 0, invalidRows: 0 }
    for await (const page of this.#reader.pages(pageSize)) {
      for (const row of page) {
        const { entity } = row.stored
        const outcome = this.#validate(entity, row)
        if (this.#tally(entity, row, outcome instanceof Promise ? await outcome : outcome)) totals.invalidRows++
      }
      totals.rows += page.length
      this.#options.onProgress?.({ entity: table.name, rows: totals.rows })
    }
    return totals
  }

  #validate(metadata: EntityMetadata, { stored: loaded, meets }: AuditedRow): MaybePromise<ConstraintViolation[]> {
    const { columns: read, validations, checksColumns, counted } = this.#plan
    const stored: ObjectLiteral = {}
    for (const column of read) withValueAt(stored, column, loaded.value(column), storedKeyOf(column))
    const nullColumns = read
      .filter((column) => column.transformer && loaded.rawValue(column) === null)
      .map(({ databaseName }) => databaseName)
    const write = { kind: WRITE_KINDS.audit, metadata, given: undefined, stored, index: () => 0 }
    const { shape, columns } = this.#plugin.rules.rulesOf(metadata)
    const row = Row.of(shape, new WriteState(write, nullColumns), 'stored', false)
    const options = {
      isAsync: true,
      context: { manager: this.#dataSource.manager },
      violations: [] as ConstraintViolation[],
    }
    return andThen(validations.get(metadata)?.run(row, options), () => {
      if (!checksColumns) return options.violations
      const declared = options.violations.length
      columns.run(row, this.#plugin.settings, options, 0)
      // As in a write, the rules that come from a column's definition are reported only for a property that has broken
      // no declared rule. The validator does not know which rules the database found broken, so this filters for those.
      const alreadyReported = counted.filter((_, i) => meets[i]).map(({ rule }) => rule.path.join('.'))
      return options.violations.filter(({ propertyPath }, i) => i < declared || !alreadyReported.includes(propertyPath))
    })
  }

  /** Counts a row under each rule that it breaks, and says whether there is one. */
  #tally(entity: EntityMetadata, row: AuditedRow, violations: readonly ConstraintViolation[]): boolean {
    const broken = new Set([
      ...this.#plan.counted.filter((_, i) => row.meets[i]).map((rule) => this.#tallyOfCounted(entity, rule)),
      ...violations.map(({ propertyPath, constraint }) =>
        this.#tallyOf(entity, withoutKeys(propertyPath, '[]'), constraint),
      ),
    ])
    for (const tally of broken) if (tally.count++ < this.#options.samples) tally.sampleIds.push(row.id())
    return broken.size > 0
  }

  #tallyOfCounted(entity: EntityMetadata, { rule }: CountedRule): Tally {
    return this.#tallyOf(entity, reportedPathOf(rule), rule.constraint.descriptor)
  }

  #tallyOf({ name: entity }: EntityMetadata, property: string, constraint: ConstraintDescriptor): Tally {
    const rule = {
      entity,
      property,
      constraint: constraint.name,
      declaration: cached(labels, constraint, () => labelOf(constraint)),
    }
    return cached(this.tallies, `${entity} ${property} ${rule.declaration}`, () => ({
      ...rule,
      count: 0,
      sampleIds: [],
    }))
  }
}

const labels = new WeakMap<ConstraintDescriptor, string>()
