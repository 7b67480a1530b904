// The table that the histories write, and a log of it that the database keeps by itself.
import { Column, type DataSource, DeleteDateColumn, Entity, PrimaryColumn } from 'typeorm'
import { Immutable, Transitions, UniqueValue, When } from 'typeorm-bean-validation'

export const MOVES: Record<string, string[]> = { draft: ['live', 'dead'], live: ['dead'] }

@Entity('doc')
export class Doc {
  @PrimaryColumn('int') id!: number
  @Column('int', { nullable: true }) @UniqueValue() code!: number | null
  @Column('int', { nullable: true }) @UniqueValue({ ignoreDeleted: true }) handle!: number | null
  @Column('varchar', { nullable: true }) @UniqueValue({ ignoreCase: true }) name!: string | null
  @Column('varchar') @Transitions(MOVES, { initial: ['draft'] }) state!: string
  @Column('int', { nullable: true }) @Immutable() owner!: number | null
  @Column('int') @When({ state: 'live' }, Immutable()) total!: number
  /** Names the call that has written the row. */
  @Column('varchar') stamp!: string
  @DeleteDateColumn() gone!: Date | null
}

export type Row = Omit<Doc, 'gone'> & { gone?: unknown }

/** An insert has no `old`, and a delete no `new`. */
export interface Entry {
  readonly old: Row | undefined
  readonly new: Row | undefined
}

const COLUMNS = ['id', 'code', 'handle', 'name', 'state', 'owner', 'total', 'stamp', 'gone']

export async function startLog(dataSource: DataSource, database: string) {
  const serial = { postgres: 'serial', sqlite: 'integer' }[database] ?? 'int AUTO_INCREMENT'
  await dataSource.query(`CREATE TABLE log (seq ${serial} PRIMARY KEY, old_row text, new_row text)`)
  if (database === 'postgres') {
    const body = 'BEGIN INSERT INTO log (old_row, new_row) VALUES (to_json(OLD), to_json(NEW)); RETURN NULL; END'
    await dataSource.query(`CREATE OR REPLACE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS '${body}'`)
    await dataSource.query(
      'CREATE TRIGGER log AFTER INSERT OR UPDATE OR DELETE ON doc FOR EACH ROW EXECUTE FUNCTION log()',
    )
    return
  }
  const json = (row: string) => `json_object(${COLUMNS.map((column) => `'${column}', ${row}.${column}`).join(', ')})`
  const events = { INSERT: ['NULL', json('NEW')], UPDATE: [json('OLD'), json('NEW')], DELETE: [json('OLD'), 'NULL'] }
  for (const [event, values] of Object.entries(events)) {
    const body = `BEGIN INSERT INTO log (old_row, new_row) VALUES (${values.join(', ')}); END`
    await dataSource.query(`CREATE TRIGGER log_${event} AFTER ${event} ON doc FOR EACH ROW ${body}`)
  }
}

/** Replaces the rows and empties the log. Each row is inserted as a draft and then moved, or a trigger would refuse it. */
export async function reset(dataSource: DataSource, rows: readonly Row[]) {
  const literal = (value: unknown) => (value === null ? 'NULL' : value === true ? 'CURRENT_TIMESTAMP' : `'${value}'`)
  const tuples = rows.map((row) => COLUMNS.map((column) => literal({ ...row, state: 'draft' }[column])).join(', '))
  await dataSource.query('DELETE FROM doc')
  await dataSource.query(`INSERT INTO doc (${COLUMNS.join(', ')}) VALUES (${tuples.join('), (')})`)
  const states = rows.map(({ id, state }) => `WHEN ${id} THEN '${state}'`).join(' ')
  await dataSource.query(`UPDATE doc SET state = CASE id ${states} END`)
  await dataSource.query('DELETE FROM log')
}

export async function readLog(dataSource: DataSource): Promise<Entry[]> {
  const entries: any[] = await dataSource.query('SELECT old_row, new_row FROM log ORDER BY seq')
  return entries.map((entry) => ({
    old: JSON.parse(entry.old_row) ?? undefined,
    new: JSON.parse(entry.new_row) ?? undefined,
  }))
}
