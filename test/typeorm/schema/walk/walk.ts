// Two branches edit the same entities, and each makes a migration. Those are run in either order, a third settles what the
// merge has left, and all are reverted. Every run is first stopped at a random statement. A twin database goes through the
// same edits under plain TypeORM, and must end each step with the same rows and, apart from our rules, the same schema.
import { isDeepStrictEqual } from 'node:util'
import type { DataSource } from 'typeorm'
import { explain, planMigration } from 'typeorm-bean-validation'
import { type Random, randomOf } from '../../../support/random.js'
import type { Family } from '../../../support/servers.js'
import { pendingChanges } from '../../../support/tables.js'
import { type Edit, edited, editOf, type Model, modelOf, TABLES } from './model.js'
import { type Plan, Site, type Snapshot, Stop } from './site.js'

export interface Setting {
  readonly family: Family
  /** Each gives a data source for the model, on an empty database if `isFresh`. */
  connect(model: Model, isFresh?: boolean): Promise<DataSource>
  connectTwin(model: Model, isFresh?: boolean): Promise<DataSource>
}

interface Step {
  readonly name: string
  readonly plan: Plan
  readonly twinPlan: Plan
  /** Whether the database has changed since it was planned. */
  isStale: boolean
  /** Our rules as they were before it ran. */
  rulesBefore?: string[]
}

type Outcome = 'ran' | 'refused' | 'conflict'

const NOTHING: Plan = { up: [], down: [] }
const BAD_ROW = /A stored row breaks|constraint failed|contains null values/
/**
 * Once a column is dropped, nothing records whether its NOT NULL was ours. TypeORM's revert adds it back as NOT NULL, and
 * the server fills it with zeros where the twin has nulls. A walk ends before such a revert.
 */
const REQUIRED_COLUMN_COMES_BACK = / ADD `\w+` \S+ NOT NULL/
const NEW_COLUMN = / ADD `\w+` |CHANGE `(\w+)` `(?!\1`)/

export class Walk {
  readonly story: string[] = []
  readonly outcomes: string[] = []
  readonly #random: Random
  readonly #setting: Setting
  #site!: Site
  #twin!: Site
  #now!: Snapshot
  #round = 1

  constructor(seed: number, setting: Setting) {
    this.#random = randomOf(seed)
    this.#setting = setting
  }

  async run() {
    const base = modelOf(this.#random)
    await this.#start(base)
    const branches = [await this.#branch(base, 'x', 1), await this.#branch(base, 'y', 2)]
    const merged = edited(base, [...branches[0]!.edits, ...branches[1]!.edits])
    const [first, second] = this.#random.chance(0.5) ? branches : branches.reverse()
    const onMerged = await this.#connect(merged)

    if ((await this.#apply(first!.step, 'up')) !== 'ran') return
    if (first!.isGenerated) await this.#expectSettled(first!.sources)
    const applied = [first!.step]

    second!.step.isStale = true
    const outcome = await this.#apply(second!.step, 'up')
    if (outcome === 'conflict') return
    if (outcome === 'ran') {
      applied.push(second!.step)
      await this.#expectRulesKept(second!.step, second!.edits, onMerged[0])
    }

    const settling = await this.#generated(onMerged, 3)
    if ((await this.#apply(settling, 'up')) !== 'ran') return
    await this.#expectSettled(onMerged)

    // Once a stale migration has been reverted, the database need not be as any other left it.
    let isExact = true
    for (const step of [...applied, settling].reverse()) {
      if (step.plan.down.some((sql) => REQUIRED_COLUMN_COMES_BACK.test(sql))) return
      isExact &&= !step.isStale
      step.isStale = !isExact
      if ((await this.#apply(step, 'down')) !== 'ran') return
      if (isExact) expect({ rules: this.#now.ours }).toEqual({ rules: step.rulesBefore })
    }
    this.outcomes.push('whole walk')
  }

  async #start(base: Model) {
    this.story.push(`base: ${JSON.stringify(base)}`)
    const sources = await this.#connect(base, true)
    ;[this.#site, this.#twin] = [new Site(sources[0]), new Site(sources[1])]
    if (this.#setting.family === 'sqlite') await sources[1].query('PRAGMA legacy_alter_table = ON')
    // Some columns that no rule requires are left null, so that a later rule meets a bad row.
    const inserts = TABLES.map((table) => {
      const columns = Object.entries(base.columns[table])
        .filter(([, { rules }]) => rules.some((rule) => rule.startsWith('Not')) || this.#random.chance(0.8))
        .map(([name, { type }]) => [name, (id: number) => `'${id}${/price/i.test(type) ? '.2345' : ''}'`] as const)
      if (table === 'item' && base.relation) columns.push(['ownerId', (id) => `'${id}'`])
      const names = ['id', ...columns.map(([name]) => name)].map(sources[0].driver.escape)
      const rows = [1, 2].map((id) => `(${[id, ...columns.map(([, valueOf]) => valueOf(id))].join(', ')})`)
      return `INSERT INTO ${table} (${names.join(', ')}) VALUES ${rows.join(', ')}`
    })
    for (const source of sources)
      for (const sql of [...inserts, 'INSERT INTO note VALUES (1, 1), (2, 2)']) await source.query(sql)
    this.#now = await this.#site.snapshot()
  }

  async #connect(model: Model, isFresh = false): Promise<[DataSource, DataSource]> {
    return [await this.#setting.connect(model, isFresh), await this.#setting.connectTwin(model, isFresh)]
  }

  async #branch(base: Model, name: string, number: number) {
    const edits: Edit[] = []
    for (let i = this.#random.int(1, 3); i > 0; i--)
      edits.push(editOf(this.#random, edited(base, edits), `${name}${i}`))
    const isGenerated = this.#random.chance(0.6)
    const online = this.#random.chance(0.5)
    this.story.push(
      `branch ${number}, ${isGenerated ? 'generated' : 'by our command'}: ${edits.map(({ text }) => text).join('; ')}`,
    )

    const sources = await this.#connect(edited(base, edits))
    const step = isGenerated
      ? await this.#generated(sources, number)
      : stepOf(number, await planMigration(sources[0], { online }), NOTHING)
    return { edits, isGenerated, sources, step }
  }

  async #generated([source, twin]: DataSource[], number: number): Promise<Step> {
    return stepOf(number, await pendingChanges(source!), await pendingChanges(twin!))
  }

  async #apply(step: Step, direction: 'up' | 'down'): Promise<Outcome> {
    const outcome = await this.#attempt(step, direction)
    this.outcomes.push(`${step.isStale ? 'stale' : 'fresh'} ${direction} ${outcome}`)
    return outcome
  }

  async #attempt(step: Step, direction: 'up' | 'down'): Promise<Outcome> {
    const { name, plan, twinPlan, isStale } = step
    const statements = plan[direction]
    const run = (stopAt?: number) => this.#site.run(name, plan, direction, stopAt)
    // On SQLite, plain TypeORM reverts a rebuild safely only outside a transaction.
    const isOutside = this.#setting.family === 'sqlite' && direction === 'down'
    const runTwin = () => this.#twin.run(name, { ...twinPlan, online: isOutside }, direction)
    if (direction === 'up') step.rulesBefore = this.#now.ours

    // On MariaDB and MySQL, a migration that changes nothing of ours is TypeORM's own, which cannot be resumed.
    const isTransactional = this.#setting.family !== 'mariadb' && !plan.online
    const canResume =
      this.#setting.family !== 'mariadb' || statements.some((sql) => changesOurs(sql, twinPlan[direction]))
    // A migration ends by dropping the table that records its progress, and cannot be resumed after that.
    const lastStop = statements.length - Number(statements.at(-1)?.includes('bean_validation_unfinished') ?? false)
    const stopAt = this.#random.int(0, lastStop)
    this.story.push(`${name} ${direction}, stopped at ${stopAt}:`, ...statements.map((sql, i) => `  ${i} ${sql}`))
    let error = await run(canResume ? stopAt : undefined)
    if (error instanceof Stop) error = await run()

    let hasMendedMidway = false
    if (error && BAD_ROW.test(error.message)) {
      this.story.push(`mending after: ${error.message}`)
      // The rows of a column that the migration itself makes can be judged only once it is there.
      hasMendedMidway =
        !isTransactional && statements.some((sql) => NEW_COLUMN.test(sql)) && !(await this.#isUnchanged())
      if (!hasMendedMidway) await this.#mend()
      const wasRefusedAgain = hasMendedMidway || (await run())
      if (wasRefusedAgain && !isTransactional && !(await this.#isUnchanged())) {
        hasMendedMidway = true
        await this.#site.fill(++this.#round)
        error = await run()
      } else error = wasRefusedAgain as Error | undefined
    }

    if (error) {
      this.story.push(`failed: ${error.message}`)
      if ((isStale || BAD_ROW.test(error.message)) && (await this.#isUnchanged())) return 'refused'
      if (await runTwin()) return 'conflict'
      throw error
    }
    if (await runTwin()) return 'conflict'
    if (hasMendedMidway) await Promise.all([this.#site, this.#twin].map((site) => site.fill(this.#round)))
    this.#now = await this.#site.snapshot()
    const plain = await this.#twin.snapshot()
    expect({ rows: this.#now.rows, theirs: this.#now.theirs }).toEqual({ rows: plain.rows, theirs: plain.theirs })
    return 'ran'
  }

  /** Checks that a refused migration has changed nothing, and then fills in the nulls that stopped it. */
  async #mend() {
    expect(await this.#site.snapshot()).toEqual(this.#now)
    this.#round++
    for (const site of [this.#site, this.#twin]) await site.fill(this.#round)
    this.#now = await this.#site.snapshot()
  }

  async #isUnchanged() {
    return isDeepStrictEqual(await this.#site.snapshot(), this.#now)
  }

  /** No further migration may be due. If plain TypeORM needs one too, it must at least have none of our rules in it. */
  async #expectSettled([source, twin]: DataSource[]) {
    const { up } = await pendingChanges(source!)
    if (up.length > 0 && (await pendingChanges(twin!)).up.length === 0)
      expect({ stillDue: up }).toEqual({ stillDue: [] })
    if (up.length > 0) expect((await planMigration(source!)).summary).toEqual([])
  }

  /** A rule that both branches want is still there, unless TypeORM has restated its column. */
  async #expectRulesKept({ rulesBefore }: Step, edits: readonly Edit[], merged: DataSource) {
    const wanted = (await explain(merged)).constraints.flatMap(({ table, property, check, unique, notNull }) => {
      const column = `${table}.${property === 'owner' ? 'ownerId' : property}`
      const isEdited = edits.some(({ text, restates }) => restates === column || text.startsWith(`${column}:`))
      return isEdited ? [] : [check?.name, unique?.name, notNull && `${column} NOT NULL`]
    })
    const lost = rulesBefore!.filter((rule) => wanted.includes(rule) && !this.#now.ours.includes(rule))
    expect({ lost }).toEqual({ lost: [] })
  }
}

const stepOf = (number: number, plan: Plan, twinPlan: Plan): Step => ({
  name: `Step170000000000${number}`,
  plan,
  twinPlan,
  isStale: false,
})

function changesOurs(sql: string, theirs: readonly string[]) {
  const withoutNullability = (text: string) => text.replace(/( NOT)? NULL/g, '')
  return (
    !sql.includes('is not as it was') && !theirs.some((other) => withoutNullability(other) === withoutNullability(sql))
  )
}
