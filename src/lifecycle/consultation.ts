import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../columns/type.js'
import { UNKNOWN } from '../metadata/model.js'
import { Row } from '../rows/row.js'
import { knowledgeOf, WriteState } from '../rows/state.js'
import { contentOf, isContent } from '../rows/stored/cells.js'
import { Change } from '../rows/stored/change.js'
import { breaksChangeRule } from '../rows/stored/changes.js'
import { findDangling } from '../rows/stored/existence.js'
import { concerns, inputsOf, isAboutChange, needsStoredRow } from '../rows/stored/needs.js'
import type { RowReader, StoredRow } from '../rows/stored/reader.js'
import { findTaken } from '../rows/stored/uniqueness.js'
import { meetsCondition } from '../rows/view.js'
import { rootOf } from '../schema/entity-shape.js'
import type { StoredRule } from '../schema/stored-rules.js'
import { cached, groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { asUpdate } from '../typeorm-internals/writes/builder-values.js'
import type { Batch, Write } from '../typeorm-internals/writes/write.js'
import type { Checklist } from './checklist.js'

/** A write as the engine is to see it, and the rules about stored rows that it breaks. */
export interface Judged {
  readonly write: Write
  readonly broken: ReadonlySet<StoredRule> | undefined
}

/** What the writes of one table need of the database before they can be judged. */
interface Need {
  /** Whether the ordinary rules are to see the stored rows too. */
  readonly loads: boolean
  readonly locks: boolean
  /** None where no stored row is needed. */
  readonly columns: readonly ColumnMetadata[] | undefined
}

export function needOf(changes: readonly Change[], checklist: Checklist): Need {
  const rules = new Set<StoredRule>()
  let loads = false
  let mayLock = false
  const updates = changes.filter(({ write }) => write.operation !== 'insert' || write.conflict)
  for (const { write, modelOf } of updates) {
    const update = new Change(write.conflict ? asUpdate(write) : write, modelOf)
    for (const rule of checklist.storedRulesFor(update.write)) {
      mayLock ||= isAboutChange(rule)
      if (concerns(rule, inputsOf(rule), update) && needsStoredRow(rule, update)) rules.add(rule)
    }
    loads ||= !!(write.criteria ?? write.conflict) && checklist.loadsFor(update)
  }
  // Holding only some rows of a batch could deadlock with a call that updates them all.
  const locks = loads || [...rules].some(isAboutChange) || (mayLock && updates.length > 1)
  const readsAll = loads || [...rules].some(({ placement }) => placement.member.when)
  const columns = readsAll
    ? rootOf(changes[0]!.entity).columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
    : [...rules].flatMap(inputsOf)
  return { loads, locks, columns: locks || rules.size > 0 ? columns : undefined }
}

/** Asks the database what the rows of one call need, in a few queries for each rule. */
export class Consultation {
  readonly #batch: Batch
  readonly #checklist: Checklist
  readonly #reader: RowReader
  readonly #broken = new Map<Write, Set<StoredRule>>()

  constructor(batch: Batch, checklist: Checklist, reader: RowReader) {
    this.#batch = batch
    this.#checklist = checklist
    this.#reader = reader
  }

  /** The writes with their verdicts. An update by criteria whose rows are loaded gives them a page at a time. */
  async *judge(writes: readonly Write[]): AsyncGenerator<Judged[]> {
    const { modelOf } = this.#checklist
    const loaded = new Map<Write, Write>()
    const tables = [...groupedBy(writes, ({ metadata }) => rootOf(metadata))].sort(([a], [b]) =>
      a.tablePath < b.tablePath ? -1 : 1,
    )
    for (const [table, ofTable] of tables) {
      const changes = ofTable.map((write) => new Change(write, modelOf))
      const need = needOf(changes, this.#checklist)
      const [first] = ofTable
      if (first!.criteria && need.columns) return yield* this.#judgePages(changes[0]!, need)
      const rows = need.columns ? await this.#withStoredRows(table, changes, need) : changes
      await this.#judge(rows)
      if (need.loads) for (const change of rows) if (change.before) loaded.set(change.origin, withStored(change))
    }
    yield writes.map((write) => ({ write: loaded.get(write) ?? write, broken: this.#broken.get(write) }))
  }

  async *#judgePages(update: Change, { columns, locks, loads }: Need): AsyncGenerator<Judged[]> {
    const { write, modelOf } = update
    // An SQL expression is refused whether or not a row matches.
    await this.#judge([update], (rule) => isAboutChange(rule) && !rule.placement.member.when)
    let isEmpty = true
    for await (const page of this.#broken.has(write)
      ? []
      : this.#reader.matching(write.metadata, write.criteria!(), columns!, locks)) {
      const changes = page.map((row) => new Change(write, modelOf, row, write, update.state))
      await this.#judge(changes)
      const broken = this.#broken.get(write)
      isEmpty &&= page.length === 0
      if (loads) yield changes.map((change) => ({ write: withStored(change), broken }))
      if (broken) break
    }
    if (!loads || isEmpty) yield [{ write, broken: this.#broken.get(write) }]
  }

  async #withStoredRows(
    table: EntityMetadata,
    changes: readonly Change[],
    { columns, locks }: Need,
  ): Promise<Change[]> {
    const { modelOf } = this.#checklist
    const { conflict } = changes[0]!.write
    const keys = table.primaryColumns
    const find = async (
      by: readonly ColumnMetadata[],
      cellOf: (change: Change, column: ColumnMetadata) => ReturnType<Change['next']>,
      isLocking: boolean,
    ) => {
      const known = changes
        .map((change) => ({ change, tuple: by.map((column) => cellOf(change, column)) }))
        .flatMap(({ change, tuple }) => (tuple.every(isContent) ? { change, tuple } : []))
      const hits = await this.#reader.find(
        table,
        by,
        known.map(({ tuple }) => tuple),
        columns!,
        isLocking,
      )
      return new Map<Change, StoredRow>(hits.map(({ index, row }) => [known[index]!.change, row]))
    }
    // An upsert finds its rows before it locks them: MariaDB would lock the gap of a missing one, and two inserts deadlock there.
    const found = conflict && new Map<Change, StoredRow>()
    for (const key of found ? this.#keysMetBy(changes[0]!.write) : []) {
      const hits = await find(key, (change, column) => (found!.has(change) ? UNKNOWN : change.next(column)), false)
      for (const [change, row] of hits) found!.set(change, row)
    }
    const keyOf = (change: Change, column: ColumnMetadata): ReturnType<Change['next']> => {
      if (found) return found.get(change)?.cell(column) ?? UNKNOWN
      const { identifier } = change.write
      return identifier && !change.isInsert ? contentOf(column.getEntityValue(identifier), modelOf(column)) : UNKNOWN
    }
    const rows = found && !locks ? found : await find(keys, keyOf, locks)
    return changes.map((change) => {
      const [{ write }, row] = [change, rows.get(change)]
      return row ? new Change(conflict ? asUpdate(write) : write, modelOf, row, write) : change
    })
  }

  /** The keys by which an upsert may come upon a stored row, in the order that they are tried. MariaDB heeds no target. */
  #keysMetBy(write: Write): (readonly ColumnMetadata[])[] {
    const checklist = this.#checklist
    const target = write.conflict!.columns
    if (target.length > 0 && !isMySqlFamily(checklist.rulebook.dialect?.name)) return [target]
    const table = rootOf(write.metadata)
    const nameOf = (key: readonly ColumnMetadata[]): string =>
      JSON.stringify(key.map(({ databaseName }) => databaseName).sort())
    const keysOf = (rules: readonly StoredRule[]): ColumnMetadata[][] =>
      rules
        .filter(
          (rule) => rule.name === 'UniqueValue' && rule.among.length === 0 && checklist.enforcementOf(rule).uniqueness,
        )
        .map(({ columns, scope }) => [...columns, ...scope])
    // Meeting a row by a key that the caller did not name is an accident, which that key's own rule is to refuse.
    const refusing = target.length > 0 ? keysOf(checklist.storedRulesFor(write)).map(nameOf) : []
    const others = [
      ...[...table.uniques, ...table.indices.filter(({ isUnique, where }) => isUnique && !where)].map(
        ({ columns }) => columns,
      ),
      ...keysOf(checklist.rulesOf(write.metadata).storedRules),
    ].filter((key) => !refusing.includes(nameOf(key)))
    const keys = [table.primaryColumns, target, ...others].filter((key) => key.length > 0)
    return [...new Map(keys.map((key) => [nameOf(key), key])).values()]
  }

  async #judge(changes: readonly Change[], isChosen: (rule: StoredRule) => boolean = () => true): Promise<void> {
    const { modelOf } = this.#checklist
    const candidates = new Map<StoredRule, Change[]>()
    const inputs = new Map<StoredRule, ColumnMetadata[]>()
    for (const change of changes) {
      for (const rule of this.#checklist.storedRulesFor(change.write)) {
        const isConcerned =
          isChosen(rule) &&
          concerns(
            rule,
            cached(inputs, rule, () => inputsOf(rule)),
            change,
          )
        if (isConcerned && this.#applies(rule, change)) cached(candidates, rule, () => []).push(change)
      }
    }
    for (const [rule, judged] of candidates) {
      const breaking =
        rule.name === 'UniqueValue'
          ? await findTaken(rule, this.#checklist.enforcementOf(rule), judged, changes, this.#reader, modelOf)
          : rule.name === 'Exists'
            ? await findDangling(rule, judged, this.#batch.readAll?.() ?? this.#batch.read(), this.#reader, modelOf)
            : judged.filter((change) => breaksChangeRule(rule, change, modelOf))
      for (const { origin } of breaking) cached(this.#broken, origin, () => new Set()).add(rule)
    }
  }

  /** To the row's class, and under its condition. */
  #applies({ placement: { entities, member, path } }: StoredRule, change: Change): boolean {
    if (!entities.includes(change.entity)) return false
    if (!member.when) return true
    const write = change.before ? withStored(change) : change.write
    const root = Row.of(this.#checklist.rulesOf(change.entity).shape, new WriteState(write), knowledgeOf(write), false)
    const row = path.slice(0, -1).reduce((outer, name) => {
      const slot = outer.shape.slots.get(name)
      return slot?.kind === 'embedded' ? outer.embedded(name, slot.shape) : outer
    }, root)
    return meetsCondition(member, row)
  }
}

const withStored = ({ write, before }: Change): Write => ({
  ...write,
  metadata: before!.entity,
  stored: before!.toEntity(),
})
