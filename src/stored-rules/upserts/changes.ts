import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import { isEqual } from '../../equality.js'
import { UNKNOWN } from '../../metadata/unknown.js'
import { Selection } from '../../rows/loading/stored-row.js'
import { cached } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Permission, UpsertGuard } from '../../typeorm-internals/writes/upsert-guard.js'
import type { Fragment } from '../../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from '../active-rules.js'
import { cellOf, type Content } from '../cells.js'
import { inputsOf, watchedBy } from '../inputs.js'
import type { Hit, Lock, RowReader } from '../queries/row-reader.js'
import type { Tuple } from '../queries/tuple-list.js'
import type { ReadPlan } from '../read-plan.js'
import type { RowChange } from '../row-change.js'
import { type Key, type StoredRule, titleOf } from '../rule.js'
import { competes, isComparable } from '../unique-value.js'
import { unjudgeable } from '../unjudgeable.js'
import { columnsNamedIn, thoseInIndex, thoseOverwritten } from './fragments.js'
import { type ConflictKey, keysMetBy } from './keys.js'
import { permissionFor } from './permission.js'
import { type Finding, playThrough } from './play-through.js'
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
    const repeats = await this.#findRepeats(searches)
    // The guard would take a row that the statement itself has inserted for one that nobody has judged.
    const isGuarded = this.#guard !== undefined && repeats.every((alike) => alike.size === 0)
    const sparesGaps =
      this.#isMySql && (isGuarded || this.#upsert.doesNothing) && !hasTripped && !this.#context.isSecondLook

    const wanted = [...this.#context.plan.columns, ...searches.flatMap(({ by }) => columnsOf(by, this.#table))]
    const findings: Finding[] = []
    // The primary key is looked up last, since a row that has that settles the matter, however late it has arrived.
    for (const [i, search] of [...searches.entries()].reverse())
      findings.unshift({ by: search.by, stored: await this.#lockRows(search, wanted, sparesGaps), alike: repeats[i]! })

    const selection = new Selection(this.#table, wanted, this.#reader.settings.modelOf)
    const passedOver = await this.#thosePassedOver(findings)
    const changes = playThrough(
      this.#proposed,
      findings,
      selection,
      (row) => this.#upsert.doesNothing || passedOver.has(row),
    )
    if (!changes)
      this.#cannotFindRow('one of its rows meets two stored rows, by different keys', 'Give it the values of one row')
    if (this.#guard) this.#guard.permission = isGuarded ? this.#permissionFor(changes) : undefined
    return changes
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

  /** For each search: the rows that share their key with another, each with all that have it. */
  async #findRepeats(searches: readonly Search[]): Promise<Finding['alike'][]> {
    // PostgreSQL refuses to overwrite a row twice.
    const mayRepeat = this.#reader.settings.dialect.name !== 'postgres' || this.#upsert.doesNothing
    const repeats: Finding['alike'][] = []
    for (const { by, rows, tuples } of searches) {
      const alike = new Map<RowChange, RowChange[]>()
      for (const [index, first] of await this.#reader.repeats(this.#table, by.key, mayRepeat ? tuples : [])) {
        const all = cached(alike, rows[first]!, () => [rows[first]!])
        all.push(rows[index]!)
        alike.set(rows[index]!, all)
      }
      repeats.push(alike)
    }
    return repeats
  }

  /** With `sparesGaps`, only the rows that a plain read finds are locked. */
  async #lockRows(
    { by, rows, tuples }: Search,
    wanted: readonly ColumnMetadata[],
    sparesGaps: boolean,
  ): Promise<Finding['stored']> {
    const lock = this.#upsert.doesNothing ? 'share' : 'update'
    const hits = await (sparesGaps
      ? this.#findAndLock(by.key, tuples, wanted, lock)
      : this.#reader.find(this.#table, by.key, tuples, wanted, lock))
    const inIndex = by.predicate ? await this.#inIndex(hits, by.predicate) : hits
    return new Map(inIndex.map(({ index, row }) => [rows[index]!, row]))
  }

  async #findAndLock(
    key: Key,
    tuples: readonly Tuple[],
    wanted: readonly ColumnMetadata[],
    lock: Lock,
  ): Promise<Hit[]> {
    const [table, reader] = [this.#table, this.#reader]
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

  async #inIndex(hits: readonly Hit[], predicate: Fragment): Promise<Hit[]> {
    const columns = columnsNamedIn(predicate, this.#table)
    const tuples = hits.map(({ row }) => columns.map((column) => cellOf(row, column) as Content | null))
    const places = await thoseInIndex(this.#table, predicate, tuples, this.#reader)
    return hits.filter((_, i) => places.has(i))
  }

  /** Those that meet a stored row, and fail the condition for overwriting it. */
  async #thosePassedOver(findings: readonly Finding[]): Promise<Set<RowChange>> {
    const condition = this.#upsert.overwriteCondition
    if (!condition || this.#upsert.doesNothing) return new Set()
    const met = new Map(findings.flatMap(({ stored }) => [...stored]))
    const columns = columnsNamedIn(condition, this.#table, 'excluded')
    const pairs = [...met].map(([row, stored]) => ({
      stored,
      excluded: this.#valuesOf(row, columns, 'overwriteCondition'),
    }))
    const places = await thoseOverwritten(this.#table, condition, pairs, this.#reader)
    return new Set([...met.keys()].filter((_, i) => !places.has(i)))
  }

  #permissionFor(changes: readonly RowChange[]): Permission {
    const judged = changes.flatMap(({ before }) => before ?? [])
    const permission = permissionFor(
      this.#table,
      this.#upsert,
      this.#context.plan,
      judged,
      this.#reader.settings.dialect,
    )
    if (isEqual(permission, this.#guard!.trippedUnder))
      this.#cannotFindRow(
        'it meets a stored row by a key that it does not name, or whose value the database works out',
        'Use save() or update() for that row',
      )
    return permission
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

/** Those that say whether a row is in the index, and with which key. */
const columnsOf = ({ key, rule, predicate }: ConflictKey, table: EntityMetadata): readonly ColumnMetadata[] => [
  ...(rule ? inputsOf(rule) : key.columns),
  ...(predicate ? columnsNamedIn(predicate, table) : []),
]

/** Whether the column gets a value that no other row can have, or one that the write is about to be refused for. */
function isFresh(row: RowChange, column: ColumnMetadata): boolean {
  if (row.next(column) !== UNKNOWN) return false
  const model = row.modelOf(column)
  if (column.isGenerated || model.fillsNull || row.state.storing(model).misfit) return true
  const { default: fallback } = column as { default: unknown }
  return typeof fallback === 'function' && FRESH_VALUE.test((fallback as () => string)())
}
