import * as typeorm from 'typeorm'
import * as api from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { everyRow, optionsAt, populate } from '../../support/stages.cjs'
import { isStorable, pendingChanges, tableOf } from '../../support/tables.js'

onEachDatabase((database) => {
  const at = (stage: string, extra = {}) =>
    database.create({ ...optionsAt(stage, typeorm, api), ...extra }).initialize()
  const start = async () => {
    const dataSource = await at('before', { dropSchema: true, synchronize: true })
    await populate(dataSource)
    return everyRow(dataSource)
  }

  test('synchronize keeps every row through adopting, tightening, loosening and leaving', async () => {
    const rows = await start()
    for (const stage of ['adopted', 'tightened', 'loosened', 'tightened', 'leaving', 'removed']) {
      const dataSource = await at(stage)
      expect([stage, (await pendingChanges(dataSource)).up.length > 0]).toEqual([stage, stage !== 'removed'])
      await dataSource.synchronize()
      expect([stage, await everyRow(dataSource), (await pendingChanges(dataSource)).up]).toEqual([stage, rows, []])
    }
    expect(await isStorable(await at('removed'), 'building', { name: '', floors: null })).toBe(true)
  })

  test('tightening over bad rows fails, with the rows and the old rule intact', async () => {
    const rows = await start()
    await at('tightened', { synchronize: true })
    await expect(at('tooTight', { synchronize: true })).rejects.toHaveProperty('constructor', typeorm.QueryFailedError)
    const dataSource = await at('tightened')
    expect([await everyRow(dataSource), (await pendingChanges(dataSource)).up]).toEqual([rows, []])
  })

  test('so does NOT NULL over nulls', async () => {
    await start()
    const dataSource = await at('before')
    await dataSource.query('UPDATE building SET floors = NULL')
    const rows = await everyRow(dataSource)
    await expect(at('tightened', { synchronize: true })).rejects.toHaveProperty('constructor', typeorm.QueryFailedError)
    expect(await everyRow(dataSource)).toEqual(rows)
  })

  test('a JSON column keeps its values when it becomes NOT NULL, and on the way back', async () => {
    const type = { type: database.name === 'sqlite' ? 'simple-json' : 'json' } as const
    const [loose, strict] = [tableOf({ doc: [type] }), tableOf({ doc: [type, api.NotNull()] })]
    await (await database.open([loose.entity])).manager.insert(loose.entity, { doc: { keep: 1 } })
    const dataSource = await database.connect([strict.entity], strict.options)
    const { up, down } = await pendingChanges(dataSource)
    for (const statements of [up, down, up]) {
      for (const sql of statements) await dataSource.query(sql)
      expect(await dataSource.manager.find(strict.entity)).toEqual([{ id: 1, doc: { keep: 1 } }])
    }
    const left = await database.connect(
      [strict.entity],
      { ...strict.options, applyToDdl: false },
      { synchronize: true },
    )
    expect([await left.manager.find(strict.entity), (await pendingChanges(left)).up]).toEqual([
      [{ id: 1, doc: { keep: 1 } }],
      [],
    ])
  })

  test('a table under a view, with a reference to itself and without rowid, adopts and leaves', async () => {
    @typeorm.Entity('part', { withoutRowid: true })
    class Part {
      @typeorm.PrimaryColumn('int') @api.Min(1) id!: number
    }
    @typeorm.Entity('node')
    class Node {
      @typeorm.PrimaryColumn('int') id!: number
      @typeorm.Column('int', { nullable: true }) @api.NotNull() @api.Min(0) depth!: number
      @typeorm.ManyToOne(() => Node, { onDelete: 'CASCADE' }) parent!: Node
    }
    @typeorm.ViewEntity('depths', { expression: 'SELECT depth FROM node' })
    class Depth {
      @typeorm.ViewColumn() depth!: number
    }
    const entities = [Part, Node, Depth]
    await (
      await database.open(entities, { mode: 'none' })
    ).manager.insert(Node, [
      { id: 1, depth: 0 },
      { id: 2, depth: 1, parent: { id: 1 } },
    ])
    for (const applyToDdl of [true, false]) {
      const dataSource = await database.connect(entities, { applyToDdl }, { synchronize: true })
      expect([await dataSource.manager.count(Depth), (await pendingChanges(dataSource)).up]).toEqual([2, []])
      expect(await isStorable(dataSource, Part, { id: 0 })).toBe(!applyToDdl)
    }
    const { manager } = await database.connect(entities, { mode: 'none' })
    await manager.delete(Node, 1)
    expect(await manager.count(Depth)).toBe(0)
  })

  test.each(['all', 'each', 'none'] as const)(
    'a migration and its revert keep every row, with transaction: %s',
    async (transaction) => {
      const rows = await start()
      const { up, down } = await pendingChanges(await at('tightened'))
      const send = async (runner: typeorm.QueryRunner, statements: string[]) => {
        for (const sql of statements) await runner.query(sql)
      }
      class First1700000000000 {
        async up() {}
        async down() {}
      }
      class Adopt1700000000001 {
        transaction = transaction === 'each' ? false : undefined
        up = (runner: typeorm.QueryRunner) => send(runner, up)
        down = (runner: typeorm.QueryRunner) => send(runner, down)
      }
      const dataSource = await at('tightened', { migrations: [First1700000000000, Adopt1700000000001] })
      await dataSource.runMigrations({ transaction })
      expect(await everyRow(dataSource)).toEqual(rows)
      await dataSource.undoLastMigration({ transaction })
      expect(await everyRow(dataSource)).toEqual(rows)

      await dataSource.query('DELETE FROM building')
      expect(await everyRow(dataSource)).toEqual([[], []])
    },
  )
})
