import { rootOf } from '../entities/inheritance.js'
import { cached, fingerprintOf, groupedBy, type MaybePromise } from '../support.js'
import type { Batch, Write } from '../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from './active-rules.js'
import { contentOf } from './cells.js'
import { applies, asLoaded } from './conditions.js'
import { findDangling } from './exists.js'
import { breaksChangeRule } from './immutable-and-transitions.js'
import { concerns } from './inputs.js'
import { RowReader } from './queries/row-reader.js'
import { planRead, type ReadPlan, titleOfPlan } from './read-plan.js'
import { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule } from './rule.js'
import { findTaken } from './unique-value.js'
import { unjudgeable } from './unjudgeable.js'
import { changesOfUpsert } from './upserts/changes.js'
import { upsertOf } from './upserts/upsert.js'

/** How often an upsert is judged at most, while other connections keep changing the verdict. */
const MAX_LOOKS = 5

/** A write as the ordinary rules are to see it, and the rules on stored rows that it breaks. */
export interface JudgedWrite {
  readonly write: Write
  readonly broken: ReadonlySet<StoredRule> | undefined
}

/** Finds out which rules on stored rows the writes of one call break, in a few queries for each rule. */
export class StoredRuleJudge {
  readonly #batch: Batch
  readonly #active: ActiveStoredRules
  readonly #broken = new Map<Write, Set<StoredRule>>()
  #reader: RowReader

  constructor(batch: Batch, active: ActiveStoredRules, reader: RowReader) {
    this.#batch = batch
    this.#active = active
    this.#reader = reader
  }

  /**
   * Yields the writes with their verdicts. If the rows of an update by criteria are loaded, there may be very many, so
   * they are yielded a page at a time. Any other call yields once.
   */
  async *judge(writes: readonly Write[]): AsyncGenerator<JudgedWrite[], void> {
    const { modelOf } = this.#active.settings
    const loaded = new Map<Write, Write>()
    // Every call locks its tables in the same order, so that two calls cannot deadlock over them.
    const tables = [...groupedBy(writes, ({ metadata }) => rootOf(metadata))].sort(([a], [b]) =>
      a.tablePath < b.tablePath ? -1 : 1,
    )
    for (const [, writesOfTable] of tables) {
      const unread = writesOfTable.map((write) => new RowChange(write, modelOf))
      const plan = planRead(unread, this.#active)
      const { criteria, conflict } = unread[0]!.write
      // An update by criteria is the only write of its call.
      if (plan && criteria) return yield* this.#judgeByCriteria(unread[0]!, plan)

      const changes = await (conflict ? this.#judgeUpsert(unread, plan) : this.#judgeByKey(unread, plan))
      if (plan?.loads) for (const change of changes) if (change.before) loaded.set(change.origin, asLoaded(change))
    }
    yield writes.map((write) => ({ write: loaded.get(write) ?? write, broken: this.#broken.get(write) }))
  }

  /**
   * Judges writes that say which rows they are about, as `save` and `insert` do, and an update that needs no stored
   * row.
   */
  async #judgeByKey(unread: readonly RowChange[], plan: ReadPlan | undefined): Promise<readonly RowChange[]> {
    const changes = plan ? await this.#withStoredRows(unread, plan) : unread
    await this.#noteBrokenRules(changes)
    return changes
  }

  async #withStoredRows(unread: readonly RowChange[], { columns }: ReadPlan): Promise<RowChange[]> {
    const { modelOf } = this.#active.settings
    const table = rootOf(unread[0]!.entity)
    const stored = unread.filter(({ isInsert, write }) => !isInsert && write.identifier)
    const keys = stored.map(({ write }) =>
      table.primaryColumns.map((column) => contentOf(column.getEntityValue(write.identifier!), modelOf(column))),
    )
    const hits = await this.#reader.find(table, { columns: table.primaryColumns }, keys, columns, 'update')
    const rows = new Map(hits.map(({ index, row }) => [stored[index]!, row]))
    return unread.map((change) =>
      rows.has(change) ? new RowChange(change.write, modelOf, rows.get(change), change.state) : change,
    )
  }

  async #judgeUpsert(proposed: readonly RowChange[], plan: ReadPlan | undefined): Promise<readonly RowChange[]> {
    // Without a plan there is no rule for us to check, whether the rows are inserted or overwrite stored ones.
    if (!plan) return []
    const { guard } = this.#batch
    const look = async (isSecondLook: boolean): Promise<RowChange[]> => {
      const { settings } = this.#reader
      const hasSnapshot = settings.hasSnapshot || isSecondLook
      this.#reader = new RowReader({ ...settings, hasSnapshot, hasMissedRow: guard?.hasTripped })
      const changes = await changesOfUpsert(proposed, {
        plan,
        active: this.#active,
        reader: this.#reader,
        guard,
        isSecondLook,
      })
      this.#broken.clear()
      await this.#noteBrokenRules(changes)
      return changes
    }
    // An upsert that overwrites nothing, such as `orIgnore()`, can break a rule only by inserting. So its rows are
    // first judged as if all were new, and the stored rows are looked up only if one of them fails.
    const { doesNothing } = upsertOf(proposed[0]!.write)
    const asNewRows = proposed.filter(({ write }) => write.values)
    let changes = await (doesNothing ? this.#judgeByKey(asNewRows, undefined) : look(false))

    // A row that does not exist cannot be locked, so another connection may insert it between two of our queries. It
    // then looks like a duplicate of our row, when in truth the upsert would overwrite it. So a refusal stands only
    // once two looks in a row agree on it.
    let earlier = doesNothing ? undefined : this.#verdicts()
    for (let looks = 1; this.#broken.size > 0 && looks < MAX_LOOKS; looks++) {
      changes = await look(true)
      if (this.#verdicts() === earlier) break
      earlier = this.#verdicts()
    }
    // Under `enforce: false` the statement is sent despite the violations, and the guard must not stop it then.
    if (this.#broken.size > 0) guard?.lift()
    if (guard?.wouldTripAgain) {
      guard.lift()
      const reason = 'it meets a stored row by a key that it does not name, or whose value the database works out'
      throw unjudgeable(
        titleOfPlan(plan, proposed[0]!),
        `this upsert, since ${reason}`,
        'Use save() or update() for that row',
      )
    }
    return changes
  }

  #verdicts(): string {
    return fingerprintOf([...this.#broken].map(([write, rules]) => [write, [...rules]]))
  }

  async *#judgeByCriteria(update: RowChange, { rules, columns, loads }: ReadPlan): AsyncGenerator<JudgedWrite[], void> {
    const { write, modelOf, state } = update
    // `Immutable` and `Transitions` refuse an SQL expression whether or not a row matches, so that is tried before any
    // read.
    await this.#noteBrokenRules([update], (rule) => isAboutChange(rule) && !rule.placement.member.when)
    const pages = this.#broken.has(write) ? [] : this.#reader.matching(write.metadata, write.criteria!(), columns)

    // Rows of different pages may be given the same value. Without an index nothing would notice that, so the pages are
    // kept and judged together at the end.
    const needsAllRows = (rule: StoredRule): boolean => rule.name === 'UniqueValue' && !this.#active.uniquenessOf(rule)
    const keepsPages = rules.some(needsAllRows)
    const kept: RowChange[][] = []
    let hasRows = false
    for await (const page of pages) {
      const changes = page.map((row) => new RowChange(write, modelOf, row, state))
      await this.#noteBrokenRules(changes)
      const broken = this.#broken.get(write)
      hasRows ||= page.length > 0
      if (keepsPages) kept.push(changes)
      if (loads) yield changes.map((change) => ({ write: asLoaded(change), broken }))
      if (broken) break
    }
    if (kept.length > 1 && !this.#broken.has(write)) await this.#noteBrokenRules(kept.flat(), needsAllRows)
    if (!loads || !hasRows || this.#broken.has(write)) yield [{ write, broken: this.#broken.get(write) }]
  }

  async #noteBrokenRules(changes: readonly RowChange[], isChosen?: (rule: StoredRule) => boolean): Promise<void> {
    const active = this.#active
    const candidates = new Map<StoredRule, RowChange[]>()
    for (const change of changes) {
      const { shape } = active.settings.rulesOf(change.entity)
      for (const rule of active.for(change.origin, change.write.kind.groups)) {
        if (isChosen && !isChosen(rule)) continue
        if (concerns(rule, change) && applies(rule, change, shape)) cached(candidates, rule, () => []).push(change)
      }
    }
    for (const [rule, ofRule] of candidates) {
      for (const { origin } of await this.#thoseBreaking(rule, ofRule, changes))
        cached(this.#broken, origin, () => new Set()).add(rule)
    }
  }

  /** `all` has every row of the rule's table that the call writes. */
  #thoseBreaking(
    rule: StoredRule,
    candidates: readonly RowChange[],
    all: readonly RowChange[],
  ): MaybePromise<RowChange[]> {
    const active = this.#active
    switch (rule.name) {
      case 'UniqueValue':
        return findTaken(rule, active.uniquenessOf(rule), candidates, all, this.#reader)
      case 'Exists':
        return findDangling(rule, candidates, this.#batch.readAll?.() ?? this.#batch.read(), this.#reader)
      case 'Immutable':
      case 'Transitions': {
        const isLeftToTrigger = (change: RowChange): boolean =>
          rule.columns.some((column) => change.isExpression(column)) && active.isHeldByTrigger(rule)
        return candidates.filter((change) => !isLeftToTrigger(change) && breaksChangeRule(rule, change))
      }
    }
  }
}
