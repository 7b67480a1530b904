// One database of a walk: the one with the plugin, or its twin, which has the same entities under plain TypeORM.
import type { DataSource, QueryRunner } from 'typeorm'
import { catalogueOf } from '../../../support/catalogue.js'
import { TABLES } from './model.js'

export interface Plan {
  readonly up: string[]
  readonly down: string[]
  readonly online?: boolean
}

/** Interrupts a migration on purpose, as a crash would. */
export class Stop extends Error {}

export interface Snapshot {
  readonly rows: unknown
  /** What the catalogue says, without our rules. */
  readonly theirs: string[]
  /** Our CHECKs and indexes by name, and the columns that are NOT NULL. */
  readonly ours: string[]
}

/** MySQL makes and drops a foreign key's own index as it sees fit. */
const isIncidental = (line: string) => /^\s*KEY `FK_/.test(line)

export class Site {
  #stopAt: number | undefined

  constructor(readonly dataSource: DataSource) {}

  async #send(runner: QueryRunner, statements: readonly string[]) {
    // The extra element allows a stop after the last statement, before TypeORM has recorded the migration.
    for (const [i, sql] of [...statements, undefined].entries()) {
      if (i === this.#stopAt) throw new Stop()
      if (sql) await runner.query(sql)
    }
  }

  /** Runs or reverts a plan through TypeORM's executor, and returns the error if there is one. */
  async run(name: string, plan: Plan, direction: 'up' | 'down', stopAt?: number): Promise<Error | undefined> {
    const { dataSource } = this
    const migration = {
      name,
      up: (runner: QueryRunner) => this.#send(runner, plan.up),
      down: (runner: QueryRunner) => this.#send(runner, plan.down),
    }
    dataSource.migrations.splice(0, Infinity, migration)
    this.#stopAt = stopAt
    const options = { transaction: plan.online ? 'none' : 'all' } as const
    return (direction === 'up' ? dataSource.runMigrations(options) : dataSource.undoLastMigration(options)).then(
      () => undefined,
      (error) => error,
    )
  }

  async snapshot(): Promise<Snapshot> {
    const snapshot = { rows: {} as Record<string, unknown>, theirs: [] as string[], ours: [] as string[] }
    for (const table of [...TABLES, 'note']) {
      const rows = await this.dataSource.query(`SELECT * FROM ${table} ORDER BY id`)
      snapshot.rows[table] = rows.map((row: object) => Object.entries(row).sort())
      const { theirs, ours } = await catalogueOf(this.dataSource, table)
      snapshot.ours.push(...ours)
      for (const line of theirs.filter((each) => !isIncidental(each))) {
        const [index] = /UQ_bv_\w+/.exec(line) ?? []
        if (index) snapshot.ours.push(index)
        else snapshot.theirs.push(`${table} ${line.replace(' NOT NULL', '').trim()}`)
        if (!index && line.includes(' NOT NULL')) snapshot.ours.push(`${table}.${/\w+/.exec(line)![0]} NOT NULL`)
      }
    }
    return { ...snapshot, theirs: snapshot.theirs.sort(), ours: snapshot.ours.sort() }
  }

  /** Gives each null a value that meets every rule, and that no earlier round has given. */
  async fill(round: number) {
    const { escape } = this.dataSource.driver
    for (const table of TABLES) {
      const rows = await this.dataSource.query(`SELECT * FROM ${table}`)
      for (const row of rows) {
        const valueOf = (column: string) => (column === 'ownerId' ? row.id : `'${round * 10 + row.id}'`)
        const empty = Object.keys(row).filter((column) => row[column] === null)
        const assignments = empty.map((column) => `${escape(column)} = ${valueOf(column)}`).join(', ')
        if (assignments) await this.dataSource.query(`UPDATE ${table} SET ${assignments} WHERE id = ${row.id}`)
      }
    }
  }
}
