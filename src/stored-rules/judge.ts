import { rootOf } from '../entities/inheritance.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import { meetsCondition } from '../rows/view.js'
import type { Placement } from '../schema/placements.js'
import { cached, groupedBy, type MaybePromise } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import type { Batch, Write } from '../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from './active-rules.js'
import { findDangling } from './exists.js'
import { withStoredRows } from './find-rows.js'
import { breaksChangeRule } from './immutable-and-transitions.js'
import { concerns, inputsOf } from './inputs.js'
import { planRead, type ReadPlan } from './read-plan.js'
import { RowChange } from './row-change.js'
import type { RowReader } from './row-reader.js'
import { isAboutChange, type StoredRule } from './rule.js'
import { findTaken } from './unique-value.js'

/** A write as the ordinary rules are to see it, and the rules on stored rows that it breaks. */
export interface JudgedWrite {
  readonly write: Write
  readonly broken: ReadonlySet<Placement> | undefined
}

/** Finds out which rules on stored rows the writes of one call break, in a few queries for each rule. */
export class StoredRuleJudge {
  readonly #batch: Batch
  readonly #active: ActiveStoredRules
  readonly #reader: RowReader
  readonly #broken = new Map<Write, Set<Placement>>()

  constructor(batch: Batch, active: ActiveStoredRules, reader: RowReader) {
    this.#batch = batch
    this.#active = active
    this.#reader = reader
  }

  /** An update by criteria whose rows are loaded gives them a page at a time. Any other call gives one page. */
  async *judge(writes: readonly Write[]): AsyncGenerator<JudgedWrite[], void> {
    const { modelOf } = this.#active.settings
    const loaded = new Map<Write, Write>()
    // Every call locks its tables in the same order.
    const tables = [...groupedBy(writes, ({ metadata }) => rootOf(metadata))].sort(([a], [b]) =>
      a.tablePath < b.tablePath ? -1 : 1,
    )
    for (const [, writesOfTable] of tables) {
      const unread = writesOfTable.map((write) => new RowChange(write, modelOf))
      const plan = planRead(unread, this.#active)
      // An update by criteria is the only write of its call.
      if (plan && unread[0]!.write.criteria) return yield* this.#judgeByCriteria(unread[0]!, plan)

      const changes = plan ? await withStoredRows(unread, plan, this.#active, this.#reader) : unread
      await this.#noteBrokenRules(changes)
      if (plan?.loads) for (const change of changes) if (change.before) loaded.set(change.origin, asLoaded(change))
    }
    yield writes.map((write) => ({ write: loaded.get(write) ?? write, broken: this.#broken.get(write) }))
  }

  async *#judgeByCriteria(update: RowChange, { columns, locks, loads }: ReadPlan): AsyncGenerator<JudgedWrite[], void> {
    const { write, modelOf, state } = update
    // An SQL expression is refused whether or not a row matches.
    await this.#noteBrokenRules([update], (rule) => isAboutChange(rule) && !rule.placement.member.when)
    const pages = this.#broken.has(write)
      ? []
      : this.#reader.matching(write.metadata, write.criteria!(), columns, locks)

    let hasRows = false
    for await (const page of pages) {
      const changes = page.map((row) => new RowChange(write, modelOf, row, write, state))
      await this.#noteBrokenRules(changes)
      const broken = this.#broken.get(write)
      hasRows ||= page.length > 0
      if (loads) yield changes.map((change) => ({ write: asLoaded(change), broken }))
      if (broken) break
    }
    if (!loads || !hasRows) yield [{ write, broken: this.#broken.get(write) }]
  }

  async #noteBrokenRules(changes: readonly RowChange[], isChosen?: (rule: StoredRule) => boolean): Promise<void> {
    const candidates = new Map<StoredRule, RowChange[]>()
    const inputsByRule = new Map<StoredRule, ColumnMetadata[]>()
    for (const change of changes) {
      for (const rule of this.#active.for(change.write)) {
        if (isChosen && !isChosen(rule)) continue
        const inputs = cached(inputsByRule, rule, () => inputsOf(rule))
        if (concerns(rule, inputs, change) && this.#applies(rule, change))
          cached(candidates, rule, () => []).push(change)
      }
    }
    for (const [rule, ofRule] of candidates) {
      for (const { origin } of await this.#thoseBreaking(rule, ofRule, changes))
        cached(this.#broken, origin, () => new Set()).add(rule.placement)
    }
  }

  /** `all` has every row of the rule's table that the call writes. */
  #thoseBreaking(
    rule: StoredRule,
    candidates: readonly RowChange[],
    all: readonly RowChange[],
  ): MaybePromise<RowChange[]> {
    const { modelOf } = this.#active.settings
    switch (rule.name) {
      case 'UniqueValue':
        return findTaken(rule, this.#active.uniquenessOf(rule), candidates, all, this.#reader, modelOf)
      case 'Exists':
        return findDangling(rule, candidates, this.#batch.readAll?.() ?? this.#batch.read(), this.#reader, modelOf)
      case 'Immutable':
      case 'Transitions':
        return candidates.filter((change) => breaksChangeRule(rule, change, modelOf))
    }
  }

  /** Whether the row is of a class that has the rule, and meets the rule's condition. */
  #applies({ placement: { entities, member, path } }: StoredRule, change: RowChange): boolean {
    if (!entities.includes(change.entity)) return false
    if (!member.when) return true
    const write = change.before ? asLoaded(change) : change.write
    const { shape } = this.#active.settings.rulesOf(change.entity)
    let row = Row.of(shape, new WriteState(write), write.kind.knowledge, false)
    for (const name of path.slice(0, -1)) {
      const slot = row.shape.slots.get(name)
      if (slot?.kind === 'embedded') row = row.embedded(name, slot.shape)
    }
    return meetsCondition(member, row)
  }
}

/** The write as `save` would have shown it, with its stored row at hand. */
const asLoaded = ({ write, before }: RowChange): Write => ({
  ...write,
  kind: write.kind === WRITE_KINDS.partialUpdate ? WRITE_KINDS.update : write.kind,
  metadata: before!.entity,
  stored: before!.toEntity(),
})
