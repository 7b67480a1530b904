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

export interface AuditOptions {
  /** Only the tables of these entities, each as a class, an `EntitySchema` or a name. */
  readonly entities?: readonly TypeReference[]
  /** Rows per query. Unless it is given, that is 1,000, and a table whose rules all have SQL is counted in one. */
  readonly pageSize?: number
  /** How many ids to keep for each rule. 5 unless given. */
  readonly samples?: number
  /** Called after each page, with the rows of that entity read so far. */
  readonly onProgress?: (progress: { readonly entity: string; readonly rows: number }) => void
}

interface AuditFinding {
  readonly entity: string
  /** With `[]` for any element of a collection. */
  readonly property: string
  readonly constraint: string
  /** The name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /** How many rows break the rule. */
  readonly count: number
  /** The keys of the first of them. A composite key is an object. */
  readonly sampleIds: readonly RowId[]
}

export interface AuditReport {
  readonly tables: readonly {
    /** The entity's name. Under single-table inheritance, it is that of the base entity. */
    readonly entity: string
    /** How many rows the table has, soft-deleted ones included. */
    readonly rows: number
    /** How many of them break at least one rule. */
    readonly invalidRows: number
  }[]
  readonly findings: readonly AuditFinding[]
  /** The rules that were not judged, because their table lacks a column that they may read. Only if there are any. */
  readonly waiting?: readonly string[]
}

type Tally = AuditFinding & { count: number; sampleIds: RowId[] }
type Totals = Omit<AuditReport['tables'][number], 'entity'>

/** Up to this many bad rows are fetched in one query, which is cheaper than a search for each rule's samples. */
const MAX_FETCHED_ROWS = 10_000

/** Finds the stored rows that break the rules of the update and DDL groups. It only reads, and keeps one page in memory. */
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

  /** For a table that the database can judge alone. */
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
      // As in a write, a column's own rules speak only where no declared one has.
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
