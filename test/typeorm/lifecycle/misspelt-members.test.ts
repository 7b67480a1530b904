import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm'
import {
  beanValidation,
  Exists,
  explain,
  Immutable,
  NotNull,
  Transitions,
  UniqueValue,
  When,
} from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'

enum Level {
  Low = 1,
  High = 2,
}

/** A rule in each place where a member can be named. */
function entitiesNaming(state: string, level: number) {
  @Entity()
  @When({ state: ['draft', state] }, Immutable({ except: ['state'] }))
  class Contract {
    @PrimaryGeneratedColumn() id!: number
    @Column('simple-enum', { enum: ['draft', 'signed'], nullable: true })
    @Transitions({ draft: [state, null] })
    state!: string
    @Column('simple-enum', { enum: ['draft', 'signed'] }) @Transitions({ [state]: ['draft'] }) copy!: string
    @Column('simple-enum', { enum: ['draft', 'signed'] }) @Transitions({}, { initial: [state] }) first!: string
    @Column('simple-enum', { enum: Level }) level!: Level
    @Column('varchar') @UniqueValue({ where: { state: [state, null] } }) code!: string
    @Column('varchar', { nullable: true }) @When({ level }, NotNull()) reason!: string
    @Column('varchar', { nullable: true }) @When({ code: state }, NotNull()) note!: string
    @ManyToOne(() => Contract) @Exists({ where: { state } }) parent!: Contract
  }
  return [Contract]
}

onEachDatabase(
  (database) => {
    async function warningsFor(entities: unknown[]) {
      const log = jest.fn()
      const dataSource = database.create({ entities, subscribers: [beanValidation()], logger: { log, logQuery() {} } })
      const { warnings = [] } = await explain(dataSource)
      expect(log.mock.calls).toEqual(warnings.map((warning) => ['warn', warning]))
      return warnings
    }

    test('the start and explain warn of each rule that names a value which its enum column does not have', async () => {
      const warning = (rule: string, value: string, property: string) =>
        `${rule} names "${value}", which is not a member of the enum of ${property}. Is it misspelt?`
      expect(await warningsFor(entitiesNaming('singed', 3))).toEqual([
        warning('Transitions on Contract.state', 'singed', 'state'),
        warning('Transitions on Contract.copy', 'singed', 'copy'),
        warning('Transitions on Contract.first', 'singed', 'first'),
        warning('UniqueValue on Contract.code', 'singed', 'state'),
        warning('NotNull on Contract.reason', '3', 'level'),
        warning('Exists on Contract.parent', 'singed', 'state'),
        warning('Immutable on Contract', 'singed', 'state'),
      ])
    })

    test('members, null and the values of other columns get no warning', async () => {
      expect(await warningsFor(entitiesNaming('signed', Level.High))).toEqual([])
    })
  },
  ['sqlite'],
)
