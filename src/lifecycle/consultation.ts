import { rootOf } from '../entities/inheritance.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import { Change } from '../rows/stored/change.js'
import { breaksChangeRule } from '../rows/stored/changes.js'
import { findDangling } from '../rows/stored/existence.js'
import { concerns, inputsOf, isAboutChange } from '../rows/stored/needs.js'
import type { RowReader } from '../rows/stored/reader.js'
import { findTaken } from '../rows/stored/uniqueness.js'
import { meetsCondition } from '../rows/view.js'
import type { StoredRule } from '../schema/stored-rules.js'
import { cached, groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import type { Batch, Write } from '../typeorm-internals/writes/write.js'
import { type Need, needOf, withStoredRows } from './changed-rows.js'
import type { Checklist } from './checklist.js'

/** A write as the engine is to see it, and the rules about stored rows that it breaks. */
export interface Judged {
  readonly write: Write
  readonly broken: ReadonlySet<StoredRule> | undefined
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
    for (const [, ofTable] of tables) {
      const changes = ofTable.map((write) => new Change(write, modelOf))
      const need = needOf(changes, this.#checklist)
      if (ofTable[0]!.criteria && need.columns) {
        yield* this.#judgePages(changes[0]!, need)
        return
      }
      const rows = need.columns ? await withStoredRows(changes, need, this.#checklist, this.#reader) : changes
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
    const root = Row.of(
      this.#checklist.rulesOf(change.entity).shape,
      new WriteState(write),
      write.kind.knowledge,
      false,
    )
    const row = path.slice(0, -1).reduce((outer, name) => {
      const slot = outer.shape.slots.get(name)
      return slot?.kind === 'embedded' ? outer.embedded(name, slot.shape) : outer
    }, root)
    return meetsCondition(member, row)
  }
}

const withStored = ({ write, before }: Change): Write => ({
  ...write,
  kind: write.kind === WRITE_KINDS.partialUpdate ? WRITE_KINDS.update : write.kind,
  metadata: before!.entity,
  stored: before!.toEntity(),
})
