import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import { Selection } from '../../rows/loading/stored-row.js'
import type { UpsertGuard } from '../../typeorm-internals/writes/upsert-guard.js'
import type { ActiveStoredRules } from '../active-rules.js'
import { watchedBy } from '../inputs.js'
import type { RowReader } from '../queries/row-reader.js'
import { type ReadPlan, titleOfPlan } from '../read-plan.js'
import type { RowChange } from '../row-change.js'
import { type StoredRule, titleOf } from '../rule.js'
import { isUnjudgeable, unjudgeable } from '../unjudgeable.js'
import { columnsNamedIn, thoseOverwritten } from './fragments.js'
import { keysMetBy } from './keys.js'
import { permissionFor } from './permission.js'
import { type Finding, playThrough } from './play-through.js'
import { Search } from './searches.js'
import { type Upsert, upsertOf } from './upsert.js'

interface UpsertContext {
  readonly plan: ReadPlan
  readonly active: ActiveStoredRules
  readonly reader: RowReader
  readonly guard: UpsertGuard | undefined
  /** Whether an earlier look has found a violation, which may have rested on rows that were out of date. */
  readonly isSecondLook: boolean
}

/**
 * Works out what an upsert will do with each of its rows. A row is either inserted as it is proposed, or overwrites the
 * row that it meets, which is the one that has the same unique key. A row that the upsert skips is left out of the
 * result. The stored rows that it meets are locked.
 */
export async function changesOfUpsert(proposed: readonly RowChange[], context: UpsertContext): Promise<RowChange[]> {
  const upsert = new UpsertReader(proposed, context)
  try {
    return await upsert.changes()
  } catch (error) {
    if (isUnjudgeable(error) && upsert.isSafeWithIndexes) return []
    throw error
  }
}

class UpsertReader {
  readonly #proposed: readonly RowChange[]
  readonly #context: UpsertContext
  readonly #upsert: Upsert
  readonly #table: EntityMetadata
  readonly #isMySql: boolean

  constructor(proposed: readonly RowChange[], context: UpsertContext) {
    this.#proposed = proposed
    this.#context = context
    this.#upsert = upsertOf(proposed[0]!.write)
    this.#table = rootOf(proposed[0]!.entity)
    this.#isMySql = isMySqlFamily(context.reader.settings.dialect.name)
  }

  /**
   * Whether unique indexes enforce every rule in question, so that an upsert which we cannot judge may be sent anyway.
   * That is never so on MariaDB and MySQL, which overwrite the row of a duplicate and do not refuse it.
   */
  get isSafeWithIndexes(): boolean {
    const { rules, loads } = this.#context.plan
    return !this.#isMySql && !loads && rules.every((rule) => this.#isIndexed(rule))
  }

  async changes(): Promise<RowChange[]> {
    const { plan, active, reader, guard } = this.#context
    const { doesNothing } = this.#upsert
    guard?.lift()
    this.#requireKnownValues()
    if (!this.#proposed[0]!.write.values) return []

    const keys = await keysMetBy(this.#proposed, active, reader, guard?.hasTripped === true)
    if (!keys) this.#cannotFindRow('it names no key, and the table has a unique index on an expression', 'Name its key')
    const searches = keys.map((key) => new Search(key, this.#table, reader))
    // PostgreSQL refuses an upsert that overwrites one row twice, so there is no need to look for repeated keys there.
    const mayRepeat = reader.settings.dialect.name !== 'postgres' || doesNothing
    const repeats: Finding['firstAlike'][] = []
    for (const search of searches) {
      await search.choose(this.#proposed)
      repeats.push(mayRepeat ? await search.findRepeats() : new Map())
    }

    // The guard makes the statement fail if it meets a row that has not been judged. It cannot be used if a key is
    // repeated, since it would fail on a row that the statement itself has just inserted.
    const isGuarded = guard !== undefined && this.#isMySql && !doesNothing && repeats.every(({ size }) => size === 0)
    // A row whose key is not known cannot be looked up, and is judged as new. That is safe if the guard will notice a
    // mistake, or if the upsert would only skip the row.
    const unknown = searches.find((search) => search.unknown)?.unknown
    if (unknown && !isGuarded && !doesNothing)
      this.#cannotFindRow(
        `it finds its row by ${unknown.propertyPath}, which is an array or which the database works out`,
        'Give a plain value',
      )

    const wanted = [...plan.columns, ...searches.flatMap(({ columns }) => columns)]
    const looksFirst = this.#looksBeforeLocking(isGuarded)
    const findings: Finding[] = []
    // The primary key is looked up last. A match on it decides which row is overwritten, so that query should be the
    // one that sees a row which another connection has only just inserted.
    for (const [i, search] of [...searches.entries()].reverse()) {
      const stored = await search.lockRows(wanted, doesNothing ? 'share' : 'update', looksFirst)
      findings.unshift({ by: search.by, stored, firstAlike: repeats[i]! })
    }

    const selection = new Selection(this.#table, wanted, reader.settings.modelOf)
    const passedOver = await this.#thosePassedOver(findings)
    const changes = playThrough(this.#proposed, findings, selection, (row) => doesNothing || passedOver.has(row))
    if (!changes)
      this.#cannotFindRow('one of its rows meets two stored rows, by different keys', 'Give it the values of one row')
    const judged = changes.flatMap(({ before }) => before ?? [])
    if (isGuarded) guard.permit(permissionFor(this.#table, this.#upsert, plan, judged, reader.settings.dialect))
    return changes
  }

  /**
   * Whether to find the rows with a plain read first, and then lock only those that exist.
   *
   * On MariaDB and MySQL, a locking read of a missing row locks a gap in the index, which leads to deadlocks. So the
   * plain read is used, unless there is no guard to catch a row that it misses, or an earlier one may have been out of
   * date. On PostgreSQL, a locking read needs the UPDATE privilege, which a user whose insert overwrites nothing may
   * not have.
   */
  #looksBeforeLocking(isGuarded: boolean): boolean {
    const { guard, isSecondLook } = this.#context
    return this.#isMySql ? isGuarded && !guard!.hasTripped && !isSecondLook : this.#upsert.doesNothing
  }

  /**
   * Refuses an upsert that gives a stored row values which we cannot see, such as those of a select, if a rule needs
   * them.
   */
  #requireKnownValues(): void {
    const { assigned, overwritten, form, isUnderstood } = this.#upsert
    const isFromSelect = !this.#proposed[0]!.write.values
    const unseen = isFromSelect ? [...assigned, ...overwritten] : assigned
    const rule = this.#context.plan.rules.find(
      (other) => !this.#isIndexed(other) && watchedBy(other).some(({ databaseName }) => unseen.includes(databaseName)),
    )
    if (rule && isFromSelect)
      throw unjudgeable(titleOf(rule), 'an upsert with valuesFromSelect()', 'Load the rows, and pass them to values()')
    if (rule || !isUnderstood)
      throw unjudgeable(
        rule ? titleOf(rule) : this.#title,
        `what this ${form} does to a stored row`,
        'Use orUpdate() with a list of columns',
      )
  }

  #isIndexed(rule: StoredRule): boolean {
    return rule.name === 'UniqueValue' && this.#context.active.uniquenessOf(rule) !== undefined
  }

  /** The proposed rows that the upsert skips, because they meet a stored row but fail the `overwriteCondition`. */
  async #thosePassedOver(findings: readonly Finding[]): Promise<Set<RowChange>> {
    const condition = this.#upsert.overwriteCondition
    if (!condition || this.#upsert.doesNothing) return new Set()
    const met = new Map(findings.flatMap(({ stored }) => [...stored]))
    const columns = columnsNamedIn(condition, this.#table, 'excluded')
    const pairs = [...met].map(([row, stored]) => {
      const excluded = columns.map((column) => {
        const cell = row.next(column)
        if (typeof cell !== 'symbol' && !column.isArray) return cell
        const reason = `its overwriteCondition reads ${column.propertyPath} of the new row, which is an array or which the database works out`
        return this.#cannotFindRow(reason, 'Give a plain value')
      })
      return { stored, excluded }
    })
    const places = await thoseOverwritten(this.#table, condition, pairs, this.#context.reader)
    return new Set([...met.keys()].filter((_, i) => !places.has(i)))
  }

  #cannotFindRow(reason: string, advice: string): never {
    throw unjudgeable(this.#title, `this upsert, since ${reason}`, advice)
  }

  get #title(): string {
    return titleOfPlan(this.#context.plan, this.#proposed[0]!)
  }
}
