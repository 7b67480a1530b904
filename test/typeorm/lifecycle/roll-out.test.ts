import { inspect } from 'node:util'
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn, QueryFailedError } from 'typeorm'
import { beanValidation, Min, NotNull } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { broken, refusalOf, refused } from '../../support/violations.js'

@Entity()
class Team {
  @PrimaryGeneratedColumn() id!: number
  @Column('int', { default: 1 }) @Min(1) size!: number
}

@Entity()
class Player {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') secret!: string
  @Column('int', { nullable: true }) @NotNull() @Min(1) number!: number
  @ManyToOne(() => Team, { cascade: true }) team!: Team
}

const player = (changes: object = {}): any => ({ secret: 'hush-hush', number: 7, ...changes })

onEachDatabase((database) => {
  const open = (options: object) => database.open([Team, Player], options)

  test('onViolation hears of each exception once, from the validator or the database', async () => {
    const heard: unknown[] = []
    const { manager } = await open({ onViolation: (error: unknown) => heard.push(error) })
    const errors = [
      await refusalOf(manager.save(Player, player({ number: 0 }))),
      await refusalOf(manager.insert(Player, player({ number: () => '0' }))),
    ]
    expect(heard).toEqual(errors)
  })

  test('an onViolation that fails is logged, and hides nothing', async () => {
    const { manager, logger } = await open({ onViolation: () => Promise.reject(new Error('no metrics')) })
    const log = jest.spyOn(logger, 'log')
    expect(await refused(manager.save(Player, player({ number: 0 })))).toEqual(['number: Min'])
    expect(log.mock.calls).toEqual([['warn', 'onViolation failed: Error: no metrics']])
    log.mockRestore()
  })

  test('with enforce: false, violations are reported and stop nothing', async () => {
    const heard: string[][] = []
    const listening = await open({
      enforce: false,
      applyToDdl: false,
      onViolation: (error: any) => heard.push(broken(error.violations)),
    })
    await listening.manager.save(Player, player({ number: 0 }))
    await listening.manager.update(Player, 1, { number: null as any })
    expect(heard).toEqual([['number: Min'], ['number: NotNull']])

    const { manager, logger } = await open({ enforce: false })
    const log = jest.spyOn(logger, 'log')
    expect(await refused(manager.save(Player, player({ number: 0 })))).toEqual(['number: Min (database)'])
    expect(log.mock.calls).toEqual([
      ['warn', 'Validation failed:\n  Player.number: must be greater than or equal to 1'],
    ])
    log.mockRestore()
  })

  test("translateErrors: 'own' leaves the errors of other NOT NULL columns alone", async () => {
    const { manager } = await open({ translateErrors: 'own' })
    await expect(manager.save(Player, player({ secret: null }))).rejects.toHaveProperty('constructor', QueryFailedError)
    expect(await refused(manager.save(Player, player({ number: null }), { listeners: false }))).toEqual([
      'number: NotNull (database)',
    ])
  })

  test("a translated error has TypeORM's code and driverError, and shows no value however it is printed", async () => {
    const error = await refusalOf((await open({})).manager.insert(Player, player({ number: () => 'NULL' })))
    const { code, driverError } = error.cause as any
    expect([error.code, error.driverError, typeof code]).toEqual([code, driverError, 'string'])
    expect(Object.keys(error)).toEqual(['name', 'violations', 'truncated'])
    expect(inspect(error, { customInspect: false, depth: null })).not.toContain('hush-hush')
  })

  test('valid writes give the events and the SQL of plain TypeORM', async () => {
    const traceOf = async (subscribers: unknown[]) => {
      const dataSource = await database.open([Team, Player], {}, { subscribers })
      const events: unknown[] = []
      const note = (name: string) => (event: any) =>
        void events.push([
          name,
          inspect(event.entity),
          ...[event.updatedColumns, event.updatedRelations].map((list) =>
            list?.map(({ propertyName }: any) => propertyName),
          ),
        ])
      dataSource.subscribers.push({
        afterInsert: note('insert'),
        afterUpdate: note('update'),
        afterRemove: note('remove'),
      })
      const { manager } = dataSource
      const team = {}
      const [first] = await manager.save(Player, [player({ team }), player({ team }), player()], { chunk: 1 })
      await manager.save(Player, { id: first.id, number: 8, team: await manager.save(Team, {}) })
      await manager.transaction((inner) => inner.update(Player, 2, { number: 9 }))
      await manager.remove(Player, { id: first.id } as Player)
      await dataSource.destroy()
      return [events, [...database.queries]]
    }
    expect(await traceOf([beanValidation()])).toEqual(await traceOf([]))
  })

  test('metadata can be built with no connection', async () => {
    const dataSource: any = database.create({
      database: 'none',
      entities: [Team, Player],
      subscribers: [beanValidation()],
    })
    await dataSource.buildMetadatas()
    expect(dataSource.getMetadata(Player).findColumnWithPropertyName('number').isNullable).toBe(false)
  })
})

test.each([
  [{ enforce: 'no' }, /Choices: true, false/],
  [{ onViolation: 'log' }, /onViolation must be a function/],
  [{ queueSqliteWrites: { timeout: 0 } }, /above 0, or Infinity/],
  [{ queueSqliteWrites: { wait: 1 } }, /no option "wait"/],
])('beanValidation(%j) says what is wrong', (options, message) => {
  expect(() => beanValidation(options as any)).toThrow(message)
})
