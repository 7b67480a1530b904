import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import { isEqual } from '../../equality.js'
import { UNKNOWN } from '../../metadata/unknown.js'
import { Selection, type StoredRow } from '../../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { UpsertGuard } from '../../typeorm-internals/writes/upsert-guard.js'
import type { Fragment } from '../../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from '../active-rules.js'
import { cellOf, type Content, keyOfRow } from '../cells.js'
import { watchedBy } from '../inputs.js'
import type { Hit, RowReader } from '../queries/row-reader.js'
import type { Tuple } from '../queries/tuple-list.js'
import type { ReadPlan } from '../read-plan.js'
import type { RowChange } from '../row-change.js'
import { type StoredRule, titleOf } from '../rule.js'
import { competes, isComparable } from '../unique-value.js'
import { unjudgeable } from '../unjudgeable.js'
import { columnsNamedIn, thoseInIndex, thoseOverwritten } from './fragments.js'
import { type ConflictKey, keysMetBy } from './keys.js'
import { Overwrite, RowAfter } from './overwrite.js'
import { permissionFor } from './permission.js'
import { type Upsert, upsertOf } from './upsert.js'

export interface UpsertContext {
  readonly plan: ReadPlan
  readonly active: ActiveStoredRules
  readonly reader: RowReader
  readonly guard: UpsertGuard | undefined
  /** Whether the rows have just been found at fault, perhaps on outdated evidence. */
  readonly isSecondLook: boolean
}

/**
 * What an upsert will do with each of its rows: insert it as it is proposed, or overwrite the row that it meets. One that
 * it passes over is left out. The stored rows that it meets are locked.
 */
export function changesOfUpsert(proposed: readonly RowChange[], context: UpsertContext): Promise<RowChange[]> {
  return new UpsertReader(proposed, context).changes()
}

/** The proposed rows that can meet another by one key, with their values for it. */
interface Search {
  readonly by: ConflictKey
  readonly rows: readonly RowChange[]
  readonly tuples: readonly Tuple[]
}

/** A default of this kind is a value that no stored row has. */
const FRESH_VALUE = /uuid|rand|nextval/i

class UpsertReader {
  readonly #proposed: readonly RowChange[]
  readonly #context: UpsertContext
  readonly #reader: RowReader
  readonly #upsert: Upsert
  readonly #table: EntityMetadata
  readonly #isMySql: boolean
  /** Only where it is of use. */
  readonly #guard: UpsertGuard | undefined

  constructor(proposed: readonly RowChange[], context: UpsertContext) {
    this.#proposed = proposed
    this.#context = context
    this.#reader = context.reader
    this.#upsert = upsertOf(proposed[0]!.write)
    this.#table = rootOf(proposed[0]!.entity)
    this.#isMySql = isMySqlFamily(context.reader.settings.dialect.name)
    this.#guard = this.#isMySql && !this.#upsert.doesNothing ? context.guard : undefined
  }

  async changes(): Promise<RowChange[]> {
    const { write } = this.#proposed[0]!
    this.#requireKnownValues()
    if (!write.values) return []

    const hasTripped = this.#guard?.trippedUnder !== undefined
    const searches: Search[] = []
    for (const key of await keysMetBy(write, this.#context.active, this.#reader, hasTripped))
      searches.push(await this.#searchBy(key))
    const repeated = await this.#findRepeats(searches)
    // The guard would take a row that the statement itself has inserted for one that nobody has judged.
    const isGuarded = this.#guard !== undefined && repeated.size === 0
    const isCovered = isGuarded || this.#upsert.doesNothing
    const met = await this.#findStored(
      searches,
      this.#isMySql && isCovered && !hasTripped && !this.#context.isSecondLook,
    )
    if (this.#guard) this.#guard.permission = undefined
    if (isGuarded) this.#permit([...met.values()])
    return this.#inOrder(met, repeated, await this.#thosePassedOver(met))
  }

  /** The forms that give a stored row values which cannot be seen from here. */
  #requireKnownValues(): void {
    const { assigned, overwritten, form, isUnderstood } = this.#upsert
    const { plan } = this.#context
    const isFromSelect = !this.#proposed[0]!.write.values
    const unseen = isFromSelect ? [...assigned, ...overwritten] : assigned
    const rule = plan.rules.find(
      (other) => !this.#isIndexed(other) && watchedBy(other).some(({ databaseName }) => unseen.includes(databaseName)),
    )
    if (rule && isFromSelect)
      throw unjudgeable(titleOf(rule), 'an upsert with valuesFromSelect()', 'Load the rows, and pass them to values()')
    if (rule || (!isUnderstood && plan.rules.some((other) => !this.#isIndexed(other))))
      throw unjudgeable(
        this.#subject(rule),
        `what this ${form} does to a stored row`,
        'Use orUpdate() with a list of columns',
      )
  }

  #isIndexed(rule: StoredRule): boolean {
    return rule.name === 'UniqueValue' && this.#context.active.uniquenessOf(rule) !== undefined
  }

  async #searchBy(by: ConflictKey): Promise<Search> {
    const { key, rule, predicate } = by
    const hasKey = (row: RowChange): boolean => {
      const cells = key.columns.map((column) => row.next(column))
      if (cells.includes(null) && !key.nullsAreEqual) return false
      const unknown = key.columns.filter((_, i) => !isComparable(cells[i]!, key))
      // Under the guard, the statement itself will show whether it matters.
      if (unknown.length > 0 && !this.#guard && !unknown.some((column) => isFresh(row, column)))
        this.#cannotFindRow(
          `the database works out ${unknown[0]!.propertyPath}, by which it finds its row`,
          'Give the value itself',
        )
      return unknown.length === 0 && (!rule || competes(row, rule))
    }
    let rows = this.#proposed.filter(hasKey)
    if (predicate) {
      const tuples = rows.map((row) => this.#valuesOf(row, columnsNamedIn(predicate, this.#table), 'indexPredicate'))
      const places = await thoseInIndex(this.#table, predicate, tuples, this.#reader)
      rows = rows.filter((_, i) => places.has(i))
    }
    return { by, rows, tuples: rows.map((row) => key.columns.map((column) => row.next(column) as Content | null)) }
  }

  /** For each row that has the key of an earlier one, the first of those. */
  async #findRepeats(searches: readonly Search[]): Promise<Map<RowChange, RowChange>> {
    const repeated = new Map<RowChange, RowChange>()
    // PostgreSQL refuses to overwrite a row twice.
    if (this.#reader.settings.dialect.name === 'postgres' && !this.#upsert.doesNothing) return repeated
    for (const { by, rows, tuples } of searches.toReversed())
      for (const [index, first] of await this.#reader.repeats(this.#table, by.key, tuples))
        repeated.set(rows[index]!, rows[first]!)
    return repeated
  }

  /** With `sparesGaps`, only the rows that a plain read finds are locked. */
  async #findStored(searches: readonly Search[], sparesGaps: boolean): Promise<Map<RowChange, StoredRow>> {
    const met = new Map<RowChange, StoredRow>()
    const settled = new Set<RowChange>()
    for (const { by, rows, tuples } of searches) {
      const open = [...rows.keys()].filter((i) => !settled.has(rows[i]!))
      const hits = await this.#lockRowsWith(
        by,
        open.map((i) => tuples[i]!),
        sparesGaps,
      )
      for (const { index, row } of hits) {
        const proposed = rows[open[index]!]!
        const other = met.get(proposed)
        if (other && keyOfRow(other) !== keyOfRow(row) && !this.#upsert.doesNothing)
          this.#cannotFindRow(
            'one of its rows meets two stored rows, by different keys',
            'Give it the values of one row',
          )
        met.set(proposed, row)
        // The primary key is tried first. The order of the others is the database's own affair.
        if (by.key.columns === this.#table.primaryColumns) settled.add(proposed)
      }
    }
    return met
  }

  async #lockRowsWith({ key, predicate }: ConflictKey, tuples: readonly Tuple[], sparesGaps: boolean): Promise<Hit[]> {
    const [table, reader] = [this.#table, this.#reader]
    const lock = this.#upsert.doesNothing ? 'share' : 'update'
    const ofPredicate = predicate ? columnsNamedIn(predicate, table) : []
    const wanted = [...this.#context.plan.columns, ...ofPredicate]
    if (!sparesGaps) {
      const hits = await reader.find(table, key, tuples, wanted, lock)
      return predicate ? this.#inIndex(hits, predicate, ofPredicate) : hits
    }
    const found = await reader.find(table, key, tuples, [])
    const withRowKeys = found.map(({ index, row }) => [
      ...table.primaryColumns.map((column) => cellOf(row, column) as Content),
      ...tuples[index]!,
    ])
    const locked = await reader.find(
      table,
      { ...key, columns: [...table.primaryColumns, ...key.columns] },
      withRowKeys,
      wanted,
      lock,
    )
    return locked.map(({ index, row }) => ({ index: found[index]!.index, row }))
  }

  async #inIndex(hits: readonly Hit[], predicate: Fragment, columns: readonly ColumnMetadata[]): Promise<Hit[]> {
    const tuples = hits.map(({ row }) => columns.map((column) => cellOf(row, column) as Content | null))
    const places = await thoseInIndex(this.#table, predicate, tuples, this.#reader)
    return hits.filter((_, i) => places.has(i))
  }

  /** Those that meet a stored row, and fail the condition for overwriting it. */
  async #thosePassedOver(met: ReadonlyMap<RowChange, StoredRow>): Promise<Set<RowChange>> {
    const condition = this.#upsert.overwriteCondition
    if (!condition || this.#upsert.doesNothing) return new Set()
    const columns = columnsNamedIn(condition, this.#table, 'excluded')
    const pairs = [...met].map(([row, stored]) => ({
      stored,
      excluded: this.#valuesOf(row, columns, 'overwriteCondition'),
    }))
    const places = await thoseOverwritten(this.#table, condition, pairs, this.#reader)
    return new Set([...met.keys()].filter((_, i) => !places.has(i)))
  }

  /** A row that an earlier one of the call has written is met as that has left it. */
  #inOrder(
    met: ReadonlyMap<RowChange, StoredRow>,
    repeated: ReadonlyMap<RowChange, RowChange>,
    passedOver: ReadonlySet<RowChange>,
  ): RowChange[] {
    const selection = new Selection(this.#table, this.#context.plan.columns, this.#reader.settings.modelOf)
    const identities = new Map<RowChange, unknown>()
    const latest = new Map<unknown, RowChange>()
    return this.#proposed.flatMap((row) => {
      const stored = met.get(row)
      const identity = stored ? keyOfRow(stored) : (identities.get(repeated.get(row)!) ?? row)
      identities.set(row, identity)
      const earlier = latest.get(identity)
      const before = earlier ? new RowAfter(earlier, selection) : stored
      if (before && (this.#upsert.doesNothing || passedOver.has(row))) return []
      const change = before ? new Overwrite(row, before, earlier) : row
      latest.set(identity, change)
      return change
    })
  }

  #permit(judged: readonly StoredRow[]): void {
    const guard = this.#guard!
    const permission = permissionFor(
      this.#table,
      this.#upsert,
      this.#context.plan,
      judged,
      this.#reader.settings.dialect,
    )
    if (isEqual(permission, guard.trippedUnder))
      this.#cannotFindRow(
        'it meets a stored row by a key that it does not name, or whose value the database works out',
        'Use save() or update() for that row',
      )
    guard.permission = permission
  }

  #valuesOf(row: RowChange, columns: readonly ColumnMetadata[], option: string): Tuple {
    return columns.map((column) => {
      const cell = row.next(column)
      if (typeof cell === 'symbol' || column.isArray)
        this.#cannotFindRow(
          `its ${option} reads ${column.propertyPath} of the new row, which is an array or is left to the database`,
          'Give a plain value',
        )
      return cell
    })
  }

  #cannotFindRow(reason: string, advice: string): never {
    throw unjudgeable(this.#subject(), `this upsert, since ${reason}`, advice)
  }

  #subject(rule = this.#context.plan.rules[0]): string {
    return rule ? titleOf(rule) : `Under partialWrites: 'load', ${this.#proposed[0]!.entity.name}`
  }
}

/** Whether the column gets a value that no other row can have, or one that the write is about to be refused for. */
function isFresh(row: RowChange, column: ColumnMetadata): boolean {
  if (row.next(column) !== UNKNOWN) return false
  const model = row.modelOf(column)
  if (column.isGenerated || model.fillsNull || row.state.storing(model).misfit) return true
  const { default: fallback } = column as { default: unknown }
  return typeof fallback === 'function' && FRESH_VALUE.test((fallback as () => string)())
}
