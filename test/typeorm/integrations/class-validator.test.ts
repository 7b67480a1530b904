import * as cv from 'class-validator'
import fc from 'fast-check'
import {
  BeforeInsert,
  BeforeUpdate,
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm'
import { buildValidatorFactory, ConstraintMapping, withValidationOptions } from 'typeorm-bean-validation'
import { type ClassValidatorOptions, fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { make } from '../../support/beans.js'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

const using = (options?: ClassValidatorOptions) => ({
  validatorFactory: buildValidatorFactory({ mappings: [fromClassValidator(options)] }),
})
const unchecked = <T>(write: () => T) => withValidationOptions({ enabled: false }, write)

@Entity()
class Account {
  @PrimaryGeneratedColumn() @cv.IsInt() id!: number
  @Column('varchar', { nullable: true }) @cv.Length(2, 5) name!: string
  @Column('int', { nullable: true }) @cv.IsOptional() @cv.Min(18) age?: number | null
  @Column('varchar', { nullable: true, default: 'user' }) @cv.IsIn(['user', 'admin']) role!: string
  @Column('varchar', { nullable: true })
  @cv.ValidateIf((account) => account.role === 'admin')
  @cv.IsEmail()
  email?: string
}

@Entity()
class Login {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @cv.Length(4, 8) password!: string
  @Column('int', { default: 0 }) visits!: number

  @BeforeInsert()
  @BeforeUpdate()
  hash() {
    if (this.password && !this.password.startsWith('#')) this.password = `#${'0'.repeat(40)}`
  }
}

class Address {
  @Column('varchar', { nullable: true }) @cv.MinLength(2) city!: string
}

@Entity()
class Team {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @cv.IsNotEmpty() name!: string
  @Column(() => Address) @cv.ValidateNested() address?: Address
  @OneToMany(() => Player, (player) => player.team, { lazy: true })
  @cv.ValidateIf((_, players) => players !== undefined)
  @cv.ValidateNested()
  @cv.ArrayMaxSize(1)
  players!: Promise<Player[]>
}

@Entity()
class Player {
  @PrimaryGeneratedColumn() id!: number
  @ManyToOne(() => Team, (team) => team.players, { lazy: true })
  @cv.IsDefined()
  @cv.ValidateNested()
  team!: Promise<Team>
  @ManyToOne(() => Team) @cv.ValidateNested() formerTeam?: Team
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Note {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) @cv.MaxLength(3) text!: string
  @Column('int', { nullable: true }) @cv.IsPositive() rank!: number
}

@ChildEntity()
class LongNote extends Note {
  @cv.MaxLength(6) declare text: string
}

/** An entity with a nullable column for each case. */
function entityOf(cases: [type: string, decorators: PropertyDecorator[], options?: object][]): any {
  class Sample {}
  PrimaryGeneratedColumn()(Sample.prototype, 'id')
  for (const [i, [type, decorators, options]] of cases.entries()) {
    for (const decorate of [Column(type as any, { nullable: true, ...options }), ...decorators]) {
      decorate(Sample.prototype, `c${i}`)
    }
  }
  Entity('sample')(Sample)
  return Sample
}

onEachDatabase((database) => {
  it('checks a whole insert, apart from what the database fills in', async () => {
    const accounts = (await database.open([Account], using())).getRepository(Account)
    expect(lines((await refusalOf(accounts.insert({ age: 17 }))).violations)).toEqual([
      'name: name must be longer than or equal to 2 characters',
      'age: age must not be less than 18',
    ])
    expect(await refused(accounts.save({ name: 'Ann', role: 'admin' }))).toEqual(['email: isEmail'])
    expect(await accounts.save({ name: 'Ann' })).toMatchObject({ role: 'user' })
  })

  it('checks what a partial write sets, under the conditions that it can decide', async () => {
    const accounts = (await database.open([Account], using())).getRepository(Account)
    const { id } = await accounts.save({ name: 'Ann', role: 'admin', email: 'ann@example.com' })
    await accounts.save({ id, age: 30 })
    await accounts.update(id, { age: null })
    expect(await refused(accounts.update(id, { name: null as any, age: '20' as any }))).toEqual([
      'name: isLength',
      'age: min',
    ])
    expect(await refused(accounts.save({ id, email: 'ann' }))).toEqual(['email: isEmail'])
    expect(await refused(accounts.update(id, { role: 'admin', email: 'ann' }))).toEqual(['email: isEmail'])
    await accounts.update(id, { email: 'ann' })
  })

  it('gives the schema NOT NULL and CHECKs, which a second start leaves alone', async () => {
    const dataSource = await database.open([Account], using())
    const accounts = dataSource.getRepository(Account)
    const nullable = accounts.metadata.columns
      .filter((column) => column.isNullable)
      .map((column) => column.propertyName)
    expect(nullable).toEqual(['age', 'email'])
    const messagesFor = async (values: object) =>
      lines((await refusalOf(unchecked(() => accounts.insert({ name: 'Ann', ...values })))).violations)
    expect(await messagesFor({ age: 17 })).toEqual(['age: age must not be less than 18'])
    expect(await messagesFor({ role: 'ADMIN' })).toEqual([
      'role: role must be one of the following values: user, admin',
    ])
    expect(await messagesFor({ name: 'Annabel' })).toEqual([
      'name: name must be longer than or equal to 2 and shorter than or equal to 5 characters',
    ])
    const again = await database.connect([Account], using())
    expect((await again.driver.createSchemaBuilder().log()).upQueries).toEqual([])
  })

  it('checks a password before it is hashed, and never the hash', async () => {
    const logins = (await database.open([Login], using({ beforeListeners: [[Login, 'password']] }))).getRepository(
      Login,
    )
    expect(await refused(logins.save(make(Login, { password: 'abc' })))).toEqual(['password: isLength'])
    const { id } = await logins.save(make(Login, { password: 'secret' }))
    const login = await logins.findOneByOrFail({ id })
    await logins.save(Object.assign(login, { visits: 1 }))
    expect(await refused(logins.save(Object.assign(login, { password: 'abc' })))).toEqual(['password: isLength'])
    expect(logins.metadata.checks).toEqual([])
  })

  it('leaves lazy relations unloaded, and related entities to their own writes', async () => {
    const options = using()
    const { manager } = await database.open([Team, Player], options)
    const { id } = await manager.save(make(Team, { name: 'Reds' }))
    expect(await refused(manager.insert(Player, {}))).toEqual(['team: isDefined'])
    await manager.insert(Player, { team: { id } as any })
    await manager.insert(Player, { team: { id } as any, formerTeam: { id, name: '' } })

    const team = await manager.findOneOrFail(Team, { where: { id }, select: { id: true, name: true } })
    delete team.address
    database.queries.length = 0
    expect(options.validatorFactory.getValidator().validate(team)).toEqual([])
    await manager.update(Team, id, { name: 'Blues' })
    expect(database.queries.filter((sql) => /^SELECT/.test(sql))).toEqual([])
    await team.players
    expect(await refused(manager.save(Object.assign(team, { name: 'Greens' })))).toEqual(['players: arrayMaxSize'])
  })

  it('lets a condition ask whether a value was left out', async () => {
    @Entity('contact')
    class Contact {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true })
      @cv.ValidateIf((contact) => contact.email !== undefined)
      @cv.IsEmail()
      email!: string
    }
    const { manager } = await database.open([Contact], using())
    await manager.save(Contact, {})
    expect(await refused(manager.save(Contact, { email: null as any }))).toEqual(['email: isEmail'])
  })

  it('reaches into an embedded object', async () => {
    const { manager } = await database.open([Team, Player], using())
    const insert = () => manager.insert(Team, { name: 'Reds', address: { city: 'x' } })
    expect(await refused(insert())).toEqual(['address.city: minLength'])
    expect(await refused(unchecked(insert))).toEqual(['address.city: minLength (database)'])
  })

  it('follows @ValidateNested into a JSON column whose type is named', async () => {
    const Sample = entityOf([['simple-json', [cv.ValidateNested()]]])
    const typed = new ConstraintMapping()
      .type(Sample)
      .property('c0')
      .valid(() => Address)
    const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator(), typed] })
    const samples = (await database.open([Sample], { validatorFactory })).getRepository(Sample)
    await samples.insert([{}, { c0: [{ city: 'Bonn' }] }])
    expect(await refused(samples.insert({ c0: [{ city: 'x' }, null] }))).toEqual([
      'c0[1]: nestedValidation',
      'c0[0].city: minLength',
    ])
  })

  it('limits the length of a column with a collation of its own', async () => {
    const collations = { sqlite: ['NOCASE'], postgres: ['C'], mariadb: ['latin1_swedish_ci', 'utf8mb4_unicode_ci'] }[
      database.family
    ]
    const Sample = entityOf(
      collations.map((collation) => ['varchar', [cv.IsOptional(), cv.MaxLength(2)], { collation }]),
    )
    const samples = (await database.open([Sample], { ...using(), mode: 'ddl' })).getRepository(Sample)
    for (const column of collations.map((_, i) => `c${i}`)) {
      await samples.insert({ [column]: 'äö' })
      expect(await refused(samples.insert({ [column]: 'äöü' }))).toEqual([`${column}: maxLength (database)`])
    }
  })

  it('lets a subclass replace an inherited rule, in the schema too', async () => {
    const { manager } = await database.open([Note, LongNote], using())
    await manager.save(make(LongNote, { text: 'abcdef', rank: 1 }))
    const save = (type: typeof Note, text: string) =>
      refused(unchecked(() => manager.save(make(type, { text, rank: 1 }))))
    expect(await save(Note, 'abcd')).toEqual(['text: maxLength (database)'])
    expect(await save(LongNote, 'abcdefg')).toEqual(['text: maxLength (database)'])
    expect(manager.getRepository(Note).metadata.findColumnWithPropertyName('rank')!.isNullable).toBe(false)
  })

  it('keeps out of the schema what class-validator would not refuse', async () => {
    const namesake = (name: string) =>
      cv.ValidateBy({ name, constraints: ['c0'], validator: { validate: () => true, defaultMessage: () => 'differs' } })
    const Sample = entityOf([
      ['varchar', [cv.IsOptional(), cv.MinLength(2)], { default: '' }],
      ['varchar', [cv.IsOptional(), cv.MaxLength(2)], { default: 'none' }],
      ['int', [cv.IsOptional(), cv.Min(1)], { default: () => '0' }],
      ['varchar', [cv.IsEmpty()], { default: 'set later' }],
      ['varchar', [namesake('equals'), namesake('isNotEmpty')]],
      ['varchar', [cv.NotEquals(null)]],
      ['varchar', [cv.MinLength(2, { validateIf: () => false })]],
      ['simple-array', [cv.IsOptional(), cv.MaxLength(2, { each: true })]],
    ])
    const samples = (await database.open([Sample], using())).getRepository(Sample)
    await samples.insert({ c7: ['ab', 'cd'] })
    expect(samples.metadata.checks).toEqual([])
  })

  it('has CHECKs that agree with class-validator on generated values, and are never stricter', async () => {
    const hasPatterns = database.name !== 'sqlite'
    const text = fc.string({
      unit: fc.constantFrom('a', 'b', 'A', '@', '1', ' ', '\n', '😀', '❤️', '\uFE0F'),
      maxLength: 4,
      size: 'max',
    })
    const number = fc.integer({ min: -4, max: 8 }).map((n) => n / 2)
    const cases: [type: string, decorator: PropertyDecorator, isEnforced: boolean][] = [
      ['text', cv.Length(2, 3), true],
      ['text', cv.MaxLength(1), true],
      ['text', cv.IsNotEmpty(), true],
      ['text', cv.IsEmpty(), true],
      ['text', cv.IsEnum({ A: 'a', B: 'b ' }), true],
      ['text', cv.Matches(/a1?b|@/), hasPatterns],
      ['text', cv.Matches(/^a|b$/), hasPatterns],
      ['text', cv.Matches('^[ab]'), hasPatterns],
      ['text', cv.Matches(/^[^@]+@.*$/), hasPatterns],
      ['text', cv.Matches(/^.{2}$/u), hasPatterns],
      ['text', cv.Matches(/^.{2}$/), false],
      ['text', cv.Matches(/^.+.+$/), false],
      ['text', cv.Matches('^a$', 'im'), false],
      ['double precision', cv.IsInt(), true],
      ['double precision', cv.Min(1.5), true],
      ['double precision', cv.Max(1), true],
      ['double precision', cv.IsPositive(), true],
      ['double precision', cv.IsNegative(), true],
      ['double precision', cv.Equals(1), true],
    ]
    const Sample = entityOf(cases.map(([type, decorator]) => [type, [cv.IsOptional(), decorator]]))
    const samples = (await database.open([Sample], { ...using(), mode: 'ddl' })).getRepository(Sample)

    const disagreements: unknown[] = []
    for (const [i, [type, , isEnforced]] of cases.entries()) {
      const values =
        type === 'text'
          ? ['', ' ', '😀', '❤️', '❤️❤️❤️', '😀@', ...fc.sample(text, { seed: i, numRuns: 40 })]
          : fc.sample(number, { seed: i, numRuns: 20 })
      for (const value of new Set<unknown>(values)) {
        const row = { [`c${i}`]: value }
        const isValid = cv.validateSync(make(Sample, row)).length === 0
        const isStored = await samples.insert(row).then(
          () => true,
          () => false,
        )
        const mayBeLenient = !isEnforced || String(value).includes('\uFE0F')
        if (isValid !== isStored && !(isStored && mayBeLenient)) disagreements.push(JSON.stringify([i, value, isValid]))
      }
    }
    expect(disagreements).toEqual([])
  })
})
