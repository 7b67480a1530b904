// Draws calls of every write method, each with a model of what it would do to the table if nothing else ran. The model
// uses none of the package's code, so that it can judge the package.
import type { EntityManager } from 'typeorm'
import { TYPEORM_LINE } from '../../../support/databases.js'
import type { Random } from '../../../support/random.js'
import { Doc, type Entry, type Row } from './table.js'

export interface Call {
  /** An `unstamped` call, such as `increment`, changes a row without setting its `stamp`. */
  readonly kind: 'insert' | 'upsert' | 'update' | 'save' | 'delete' | 'unstamped'
  readonly text: string
  readonly stamp: string
  /** How many rows it must have written if it is accepted. */
  readonly writes?: number
  /** For an update by criteria, the column that the criteria name. */
  readonly findsBy?: 'state'
  readonly hasNoTransaction?: boolean
  /** PostgreSQL refuses, in any order of events, an upsert that overwrites by one key twice. */
  readonly isDoomed?: boolean
  readonly namesKeyTwice?: boolean
  run(manager: EntityManager): Promise<any>
  /**
   * The ways in which the call may change the table, each as a list of steps. Only a `save` has several, because what it
   * sends depends on the row that it has looked up first.
   */
  readonly ways: readonly (readonly ((table: readonly Row[]) => (Entry & { isAmbiguous?: boolean })[])[])[]
}

const IDS = [1, 2, 3]
const VALUES = {
  code: [null, 1, 2, 3],
  handle: [null, null, 1, 2],
  name: [null, null, 'a', 'A', 'b'],
  state: ['draft', 'draft', 'live', 'dead'],
  owner: [null, 1, 2],
  total: [1, 2],
}
type Field = keyof typeof VALUES
const FIELDS: Field[] = ['code', 'handle', 'name', 'state', 'state', 'state', 'owner', 'total']

export function randomRow(pick: Random['pick'], stamp: string, id = pick(IDS)): Row {
  const values = Object.entries(VALUES).map(([field, choices]) => [field, pick<unknown>(choices)])
  return { ...Object.fromEntries(values), id, stamp }
}

export type KeyName = 'id' | 'code' | 'handle' | 'name'

export function collide(key: KeyName, one: Row, other: Row): boolean {
  if (one[key] === null || (key === 'handle' && (one.gone || other.gone))) return false
  return key === 'name' ? one.name!.toLowerCase() === other.name?.toLowerCase() : one[key] === other[key]
}

export const indexedKeysOn = (database: string): KeyName[] =>
  database === 'mariadb' ? ['id', 'code'] : ['id', 'code', 'handle', 'name']

export function randomCall(pick: Random['pick'], stamp: string, database: string): Call {
  const id = pick(IDS)
  const field = pick(FIELDS)
  const patch = { [field]: pick<unknown>(VALUES[field]), stamp } as Partial<Row>
  const rows = Array.from({ length: pick([1, 1, 1, 2]) }, () => randomRow(pick, stamp))
  const [row] = rows as [Row]
  const copies = () => rows.map((each) => ({ ...each })) as Doc[]
  const inserting = (manager: EntityManager) =>
    manager.createQueryBuilder().insert().into(Doc).values(copies()).updateEntity(false)
  const changing = (isMeant: (row: Row) => boolean, change: (row: Row) => Row | undefined) => [
    [(table: readonly Row[]) => table.filter(isMeant).map((old) => ({ old, new: change(old) }))],
  ]
  const byId = (change: (row: Row) => Row | undefined) => changing((other) => other.id === id, change)
  const call = (kind: Call['kind'], text: string, run: Call['run'], ways: Call['ways'], more = {}): Call => ({
    kind,
    text,
    stamp,
    run,
    ways,
    ...more,
  })

  const isMySql = database === 'mariadb' || database === 'mysql'
  const upsert = (
    form: string,
    run: Call['run'],
    target: KeyName | undefined,
    fields: readonly string[],
    mayOverwrite: (old: Row) => boolean = () => true,
  ) => {
    const indexed = indexedKeysOn(database)
    // MariaDB and MySQL meet a row by any key. The package refuses that for a unique value which the call has not named.
    const keys = !target || (isMySql && fields.length === 0) ? indexed : isMySql ? (['id', target] as const) : [target]
    const steps = rows.map((proposed) => (table: readonly Row[]) => {
      const metBy = (key: KeyName) => table.find((other) => collide(key, proposed, other))
      const old = keys.map(metBy).find(Boolean)
      if (!old) return [{ old, new: proposed }]
      if (fields.length === 0 || !mayOverwrite(old)) return []
      const rivals =
        (isMySql || !target) && !metBy('id') ? indexed.map(metBy).filter((other) => other && other !== old) : []
      const overwritten = Object.fromEntries(fields.map((name) => [name, proposed[name as Field]]))
      return [{ old, new: { ...old, ...overwritten }, isAmbiguous: rivals.length > 0 }]
    })
    const isDoomed = database === 'postgres' && fields.length > 0 && rows.length > 1 && collide(target!, row, rows[1]!)
    const namesKeyTwice = rows.length > 1 && indexed.some((key) => collide(key, row, rows[1]!))
    const mayPassOver = fields.length === 0 || form === 'overwriteCondition'
    return call('upsert', `${form} on ${target} of ${fields}: ${JSON.stringify(rows)}`, run, [steps], {
      isDoomed,
      namesKeyTwice,
      writes: mayPassOver ? 0 : rows.length,
    })
  }
  const target = pick(['id', 'code'] as const)
  const some = [field, 'stamp']
  const all = Object.keys(row)
  const state = pick(VALUES.state)
  const saved = { ...row, id }
  const hasNoTransaction = pick([false, false, false, true])

  const everywhere = [
    () =>
      call(
        'insert',
        `insert ${JSON.stringify(rows)}`,
        (m) => m.insert(Doc, copies()),
        [rows.map((each) => () => [{ old: undefined, new: each }])],
        { writes: rows.length },
      ),
    () =>
      call(
        'update',
        `update ${id} ${JSON.stringify(patch)}`,
        (m) => m.update(Doc, id, { ...patch } as Doc),
        byId((old) => ({ ...old, ...patch })),
      ),
    () =>
      call(
        'update',
        `update ${id} ${JSON.stringify(patch)} by a builder`,
        (m) =>
          m
            .createQueryBuilder()
            .update(Doc)
            .set({ ...patch } as Doc)
            .where('id = :id -- one row', { id })
            .execute(),
        byId((old) => ({ ...old, ...patch })),
      ),
    () =>
      call(
        'update',
        `update all ${state} ${JSON.stringify(patch)}`,
        (m) => m.update(Doc, { state }, { ...patch } as Doc),
        changing(
          (other) => other.state === state,
          (old) => ({ ...old, ...patch }),
        ),
        { findsBy: 'state' },
      ),
    () =>
      call(
        'save',
        `save ${JSON.stringify(saved)}${hasNoTransaction ? ' with no transaction' : ''}`,
        (m) => m.save(Doc, { ...saved } as Doc, { transaction: !hasNoTransaction }),
        [
          [() => [{ old: undefined, new: saved }]],
          // A save sends only the columns that differed when it looked the row up.
          ...FIELDS.flatMap((name) => byId((old) => ({ ...old, [name]: saved[name] }))),
          ...byId((old) => ({ ...old, ...saved })),
        ],
        { writes: 1, hasNoTransaction },
      ),
    () =>
      call(
        'unstamped',
        `increment ${id}`,
        (m) => m.increment(Doc, { id }, 'total', 1),
        byId((old) => ({ ...old, total: old.total + 1 })),
      ),
    () =>
      pick([
        call(
          'delete',
          `delete ${id}`,
          (m) => m.delete(Doc, id),
          byId(() => undefined),
        ),
        call(
          'delete',
          `remove ${id}`,
          (m) => m.remove(Doc, { id } as Doc),
          byId(() => undefined),
        ),
      ]),
    () =>
      pick([
        call(
          'unstamped',
          `softDelete ${id}`,
          (m) => m.softDelete(Doc, id),
          byId((old) => ({ ...old, gone: true })),
        ),
        call(
          'unstamped',
          `softRemove ${id}`,
          (m) => m.softRemove(Doc, { id }),
          byId((old) => ({ ...old, gone: true })),
        ),
        call(
          'unstamped',
          `restore ${id}`,
          (m) => m.restore(Doc, id),
          byId((old) => ({ ...old, gone: null })),
        ),
        call(
          'unstamped',
          `recover ${id}`,
          (m) => m.recover(Doc, { id }),
          byId((old) => ({ ...old, gone: null })),
        ),
      ]),
    () =>
      upsert(
        'upsert',
        (m) =>
          m.upsert(Doc, copies(), { conflictPaths: [target], skipUpdateIfNoValuesChanged: database === 'postgres' }),
        target,
        all,
      ),
    () => upsert('orUpdate', (m) => inserting(m).orUpdate(some, [target]).execute(), target, some),
    () => upsert('orIgnore', (m) => inserting(m).orIgnore().execute(), undefined, []),
  ]
  const onPostgres = [
    () =>
      upsert(
        'indexPredicate',
        (m) => inserting(m).orUpdate(some, ['handle'], { indexPredicate: 'gone IS NULL' }).execute(),
        'handle',
        some,
      ),
    () =>
      upsert(
        'overwriteCondition',
        (m) =>
          inserting(m)
            .orUpdate(some, [target], { overwriteCondition: { where: 'doc.state <> :state', parameters: { state } } })
            .execute(),
        target,
        some,
        (old) => old.state !== state,
      ),
  ]
  const withoutTarget = [() => upsert('orUpdate', (m) => inserting(m).orUpdate(some).execute(), undefined, some)]
  const assignments = some.map((name) => `${name} = excluded.${name}`).join(', ')
  const inText = [
    () =>
      upsert(
        'onConflict',
        (m) => (inserting(m) as any).onConflict(`(${target}) DO UPDATE SET ${assignments}`).execute(),
        target,
        some,
      ),
    () =>
      upsert('onConflict', (m) => (inserting(m) as any).onConflict(`("${target}") DO NOTHING`).execute(), target, []),
  ]
  return pick([
    ...everywhere,
    ...(database === 'postgres' ? onPostgres : withoutTarget),
    ...(TYPEORM_LINE === '0.3' && !isMySql ? inText : []),
  ])()
}
