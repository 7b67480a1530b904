import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm'
import { Execution } from '../engine/execute.js'
import { withoutKeys } from '../engine/place.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import type { Plugin } from '../lifecycle/plugin.js'
import { display } from '../messages/display.js'
import { reachOf } from '../metadata/group-order.js'
import { storedKeyOf } from '../rows/relations.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import { familyOf, rootOf } from '../schema/entity-shape.js'
import { andThen, cached, requireKnownOptions } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { withValueAt } from '../typeorm-internals/writes/relations.js'
import { labelOf } from './labels.js'
import { withPlugin } from './read-only.js'
import { pagesOf, type StoredRow } from './table-pages.js'

export interface AuditOptions {
  /** Rows per query. 1,000 unless given. */
  readonly pageSize?: number
  /** How many ids to keep for each rule. 5 unless given. */
  readonly samples?: number
  /** Called after each page, with the rows of that entity read so far. */
  readonly onProgress?: (progress: { readonly entity: string; readonly rows: number }) => void
}

type Id = string | number

export interface AuditFinding {
  readonly entity: string
  /** With `[]` for any element of a collection. */
  readonly property: string
  readonly constraint: string
  /** The name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /** How many rows break the rule. */
  readonly count: number
  /** The keys of the first of them. A composite key is an object. */
  readonly sampleIds: readonly (Id | Readonly<Record<string, Id>>)[]
}

export interface AuditReport {
  readonly tables: readonly { readonly entity: string; readonly rows: number; readonly invalidRows: number }[]
  readonly findings: readonly AuditFinding[]
}

type Tally = AuditFinding & { count: number; sampleIds: AuditFinding['sampleIds'][number][] }

/** Finds the stored rows that break the rules of the update and DDL groups. It only reads, and keeps one page in memory. */
export async function audit(dataSource: DataSource, options: AuditOptions = {}): Promise<AuditReport> {
  requireKnownOptions(options, ['pageSize', 'samples', 'onProgress'], 'audit')
  const { pageSize = 1000, samples = 5, onProgress } = options
  if (!Number.isInteger(pageSize) || pageSize < 1)
    throw new ValidationException('pageSize must be a whole number, 1 or more')
  if (!Number.isInteger(samples) || samples < 0)
    throw new ValidationException('samples must be a whole number, 0 or more')

  return withPlugin(dataSource, async (plugin) => {
    const auditor = new Auditor(dataSource, plugin, { pageSize, samples, onProgress })
    const tables = []
    for (const table of dataSource.entityMetadatas.filter((metadata) => auditor.covers(metadata))) {
      tables.push(await auditor.scan(table))
    }
    return { tables, findings: [...auditor.tallies.values()] }
  })
}

class Auditor {
  readonly tallies = new Map<string, Tally>()
  readonly #executions = new Map<EntityMetadata, Execution>()
  readonly #dataSource: DataSource
  readonly #plugin: Plugin
  readonly #options: AuditOptions & { pageSize: number; samples: number }

  constructor(dataSource: DataSource, plugin: Plugin, options: AuditOptions & { pageSize: number; samples: number }) {
    this.#dataSource = dataSource
    this.#plugin = plugin
    this.#options = options
    const { preUpdate, ddl = [] } = plugin.options.groups
    // Every rule is counted, so a sequence does not stop at its first failing step.
    const order = { groups: reachOf([...preUpdate, ...ddl]), sequences: [] }
    const settings = { ...plugin.settings, options: { ...plugin.settings.options, failFast: false } }
    for (const metadata of dataSource.entityMetadatas) {
      const model = plugin.rulesOf(metadata).model('ordinary')
      if (model.members.length > 0 || (plugin.options.columns && !plugin.rulesOf(metadata).columns.isEmpty))
        this.#executions.set(metadata, new Execution(model, order, settings))
    }
  }

  covers(table: EntityMetadata): boolean {
    return (
      table.tableType !== 'view' &&
      rootOf(table) === table &&
      familyOf(table).some((entity) => this.#executions.has(entity))
    )
  }

  async scan(table: EntityMetadata): Promise<AuditReport['tables'][number]> {
    const dataSource = this.#dataSource
    const plugin = this.#plugin
    const options = this.#options
    const columns = table.columns.filter((column) => !column.isVirtualProperty)
    const discriminatorAt = columns.findIndex((column) => column.isDiscriminator)
    let rows = 0
    let invalidRows = 0
    for await (const page of pagesOf(dataSource, table, columns, plugin, options.pageSize)) {
      for (const row of page) {
        const discriminator = display(row.values[discriminatorAt])
        const entity =
          table.childEntityMetadatas.find((child) => String(child.discriminatorValue) === discriminator) ?? table
        const outcome = this.#validate(entity, columns, row)
        const violations = outcome instanceof Promise ? await outcome : outcome
        if (violations.length > 0) invalidRows++
        this.#tally(entity, violations, () => idOf(table, columns, row))
      }
      rows += page.length
      options.onProgress?.({ entity: table.name, rows })
    }
    return { entity: table.name, rows, invalidRows }
  }

  #validate(metadata: EntityMetadata, read: readonly ColumnMetadata[], raw: StoredRow): ReturnType<Execution['run']> {
    const stored = this.#hydrate(read, raw)
    const nullColumns = read
      .filter((column, i) => column.transformer && raw.values[i] === null)
      .map(({ databaseName }) => databaseName)
    const write = { operation: 'update', metadata, given: undefined, stored, index: () => 0 } as const
    const { shape, columns } = this.#plugin.rulesOf(metadata)
    const row = Row.of(shape, new WriteState(write, nullColumns), 'stored', false)
    const options = { isAsync: true, context: { manager: this.#dataSource.manager }, violations: [] }
    return andThen(this.#executions.get(metadata)?.run(row, options), () => {
      if (this.#plugin.options.columns) columns.run(row, this.#plugin.settings, options, 0)
      return options.violations
    })
  }

  #hydrate(columns: readonly ColumnMetadata[], { values }: StoredRow): ObjectLiteral {
    const stored: ObjectLiteral = {}
    columns.forEach((column, i) => {
      const value: unknown = this.#dataSource.driver.prepareHydratedValue(values[i], column)
      withValueAt(stored, column, value, storedKeyOf(column))
    })
    return stored
  }

  #tally(
    entity: EntityMetadata,
    violations: readonly ConstraintViolation[],
    id: () => Tally['sampleIds'][number],
  ): void {
    const broken = violations.map(({ propertyPath, constraint }) => {
      const rule = {
        entity: entity.name,
        property: withoutKeys(propertyPath, '[]'),
        constraint: constraint.name,
        declaration: labelOf(constraint),
      }
      return cached(this.tallies, JSON.stringify(rule), () => ({ ...rule, count: 0, sampleIds: [] }))
    })
    for (const tally of new Set(broken)) {
      if (tally.count++ < this.#options.samples) tally.sampleIds.push(id())
    }
  }
}

function idOf(
  table: EntityMetadata,
  columns: readonly ColumnMetadata[],
  { values, key }: StoredRow,
): Tally['sampleIds'][number] {
  const parts = table.primaryColumns.map((column, i): [string, Id] => {
    const value = values[columns.indexOf(column)]
    if (Number.isSafeInteger(value) || typeof value === 'string') return [column.propertyPath, value as Id]
    return [column.propertyPath, Buffer.isBuffer(value) ? value.toString('hex') : display(key[i])]
  })
  return parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts)
}
