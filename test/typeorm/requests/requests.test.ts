import Ajv from 'ajv/dist/2020'
import * as cv from 'class-validator'
import fc from 'fast-check'
import {
  Column,
  CreateDateColumn,
  Entity,
  EntitySchema,
  ManyToOne,
  PrimaryGeneratedColumn,
  VersionColumn,
} from 'typeorm'
import {
  Assert,
  AssertTrue,
  buildValidatorFactory,
  Compare,
  ConstraintMapping,
  InsertInput,
  Length,
  Max,
  Min,
  NotBlank,
  NotNull,
  OneOf,
  Positive,
  Size,
  standardSchema,
  UniqueValue,
  UpdateInput,
  Valid,
  When,
} from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import { onEachDatabase } from '../../support/databases.js'
import { broken, outcomeOf } from '../../support/violations.js'

jest.mock('@nestjs/common', () => jest.requireActual('../../support/nest-common.js'))
jest.mock('@nestjs/core', () => ({}))

class Address {
  @Column('varchar', { length: 5 }) zip!: string
  @Column('varchar', { nullable: true }) @Size({ min: 2 }) city!: string
}

@Entity()
@Compare('doors', '<=', 'seats')
@Assert<Van>((van) => van.ownerId !== van.seats)
class Van {
  @PrimaryGeneratedColumn() @NotNull() id!: number
  @CreateDateColumn() createdAt!: Date
  @VersionColumn() version!: number
  @Column('varchar', { length: 8 }) @UniqueValue() @NotBlank({ groups: ['strict'] }) plate!: string
  @Column('int') @Min(2) seats!: number
  @Column('int', { default: 2 }) @NotNull() doors!: number
  @Column('varchar', { default: 'live' }) state!: string
  @Column('varchar', { nullable: true }) @When({ state: 'live' }, NotBlank()) @cv.IsUrl() link!: string
  @Column('int') ownerId!: number
  @ManyToOne(() => Van) @NotNull() twin!: Van
  @Column(() => Address) depot!: Address
}

class NewVan extends InsertInput(Van, { omit: ['ownerId'] }) {
  @AssertTrue() acceptsTerms!: boolean
}
class VanPatch extends UpdateInput(Van) {}

const good = { plate: 'A', seats: 4, link: 'x', depot: { zip: '1' } }
const check = (type: any, body: object, ...groups: string[]) =>
  broken(
    buildValidatorFactory()
      .getValidator()
      .validateAs(type, body, ...groups),
  )

test.each<[object, string[]]>([
  [good, []],
  [{}, ['plate: NotNull', 'seats: NotNull', 'link: NotBlank', 'depot: NotNull']],
  [{ ...good, link: undefined, state: 'draft' }, []],
  [{ ...good, plate: 'too long for it', seats: 'many', doors: null }, ['plate: Fits', 'seats: Min', 'doors: NotNull']],
  [{ ...good, seats: 2.5, acceptsTerms: false }, ['seats: Fits', 'acceptsTerms: AssertTrue']],
  [{ ...good, doors: 5 }, ['doors: Compare']],
  [{ ...good, depot: { city: 'x' } }, ['depot.zip: NotNull', 'depot.city: Size']],
  [{ ...good, depot: 'x' }, ['depot: Valid']],
])('InsertInput: %j', (body, expected) => expect(check(NewVan, body)).toEqual(expected))

test.each<[object, string[]]>([
  [{}, []],
  [{ doors: 9, link: '' }, []],
  [{ doors: 9, seats: 4, ownerId: 4 }, ['doors: Compare', ': Assert']],
  [
    { plate: null, state: 'live', link: '', depot: { zip: null } },
    ['plate: NotNull', 'link: NotBlank', 'depot.zip: NotNull'],
  ],
])('UpdateInput: %j', (body, expected) => expect(check(VanPatch, body)).toEqual(expected))

test('rules keep their groups, and those of the columns are in all', () => {
  expect(check(NewVan, { ...good, plate: ' ', seats: 1.5 }, 'strict')).toEqual(['plate: NotBlank', 'seats: Fits'])
})

test('a relation comes along if it is picked, and a misspelt name is an error', () => {
  expect(check(InsertInput(Van, { pick: ['twin'] }), {})).toEqual(['twin: NotNull'])
  expect(() => InsertInput(Van, { omit: ['ownerID' as any] })).toThrow(
    'Van has no column, relation or rule for "ownerID"',
  )
})

test("the checking validator's mappings apply, class-validator's too", () => {
  const mappings = [fromClassValidator(), new ConstraintMapping().type(Van).property('seats').constraint(Max(3))]
  const validator = buildValidatorFactory({ mappings }).getValidator()
  expect([broken(validator.validateAs(NewVan, good)), validator.validateAs(VanPatch, {})]).toEqual([
    ['seats: Max', 'link: isUrl'],
    [],
  ])
})

test("a rule that reads into an embedded object sees its defaults, and skips what an update's body lacks", () => {
  class Load {
    @Column('int', { default: 1 }) axles!: number
    @Column('int', { nullable: true }) @Min(0) tons!: number
  }
  @Assert<Lorry>((lorry) => lorry.load.axles > 0)
  class Lorry {
    @Column(() => Load) load!: Load
    @Column('varchar', { nullable: true }) @When({ 'load.axles': 1 }, NotBlank()) permit!: string
    @Valid() get cargo() {
      return this.load
    }
  }
  expect([
    check(InsertInput(Lorry), { load: {} }),
    check(UpdateInput(Lorry), { load: { tons: 1 } }),
    check(UpdateInput(Lorry), { load: { axles: 0 } }),
  ]).toEqual([['permit: NotBlank'], [], [': Assert']])
})

describe('a rule that catches the exception of a value that the body lacks is skipped, as in a write', () => {
  const orFalse = (read: () => boolean) => {
    try {
      return read()
    } catch {
      return false
    }
  }
  class Hold {
    @Column('int') litres!: number
  }
  @Assert<Ferry>((ferry) => orFalse(() => ferry.cars <= ferry.decks * 10), { message: 'class' })
  @Assert<Ferry>(async (ferry) => (await Promise.resolve(), orFalse(() => ferry.hold.litres > 0)), { message: 'async' })
  class Ferry {
    @Column('int') decks!: number
    @When((ferry: Ferry) => !orFalse(() => ferry.decks > 0), Max(0, { message: 'condition' }))
    @Column('int')
    cars!: number
    @Column(() => Hold) hold!: Hold
    @AssertTrue({ message: 'getter' }) get floats() {
      return orFalse(() => this.decks > 0)
    }
  }

  test.each<[object, string[]]>([
    [{ cars: 5 }, []],
    [{ cars: 5, hold: {} }, []],
    [{ cars: 5, decks: 0, hold: { litres: 0 } }, ['async', 'class', 'condition', 'getter']],
  ])('%j', async (body, expected) => {
    const violations = await buildValidatorFactory().getValidator().validateAsAsync(UpdateInput(Ferry), body)
    expect(violations.map(({ message }) => message).sort()).toEqual(expected)
  })
})

test("the pipe's whitelist keeps the columns of an EntitySchema", async () => {
  const place = new EntitySchema<any>({ name: 'place', columns: { zip: { type: 'varchar' } } })
  const type = new EntitySchema<any>({
    name: 'shop',
    columns: { name: { type: 'varchar' } },
    embeddeds: { place: { schema: place } },
  })
  const body = { name: 'a', place: { zip: '1', extra: 1 }, extra: 1 }
  expect(await new BeanValidationPipe({ type, whitelist: true }).transform(body, { type: 'body' })).toEqual({
    name: 'a',
    place: { zip: '1' },
  })
})

const KINDS = [
  {
    column: { type: 'varchar', length: 4 },
    rules: [NotBlank, () => Length({ min: 2 }), () => OneOf(['a', 'abc'])],
    isStated: true,
  },
  { column: { type: 'smallint' }, rules: [() => Min(2), Positive], isStated: true },
  { column: { type: 'decimal', precision: 4, scale: 2 }, rules: [Positive, () => Max(5)], isStated: false },
  { column: { type: Boolean }, rules: [AssertTrue], isStated: true },
  { column: { type: 'simple-enum', enum: ['a', 'b'] }, rules: [], isStated: true },
  { column: { type: 'date' }, rules: [], isStated: false },
  { column: { type: Date }, rules: [], isStated: false },
  { column: { type: 'simple-array' }, rules: [() => Size({ max: 1 })], isStated: false },
  { column: { type: 'simple-json' }, rules: [], isStated: false },
]
const VALUES = [
  undefined,
  null,
  true,
  false,
  0,
  1,
  3,
  -1,
  2.5,
  0.001,
  99.999,
  40_000,
  '',
  ' ',
  'a',
  'abc',
  'abcde',
  '😀😀😀',
  '3',
  '3.0',
  'a\0',
  '2001-02-03',
  '2001-02-30',
  '2001-02-03T04:05:06Z',
  [],
  ['a'],
  ['a,b'],
  [''],
  {},
  { a: 1 },
]

const tables = fc
  .sample(
    fc.constantFrom(...KINDS).chain(({ column, rules, isStated }) =>
      fc.record({
        column: fc.constant(column),
        isStated: fc.constant(isStated),
        nullable: fc.boolean(),
        rules: fc.subarray<() => any>([NotNull, ...rules]),
      }),
    ),
    { seed: 14, numRuns: 40 },
  )
  .map(({ column, nullable, rules, isStated }, i) => {
    const entity = new EntitySchema<any>({
      name: `t${i}`,
      columns: { id: { type: 'int', primary: true, generated: true }, value: { ...column, nullable } as any },
    })
    const mapping = new ConstraintMapping()
      .type(entity)
      .property('value')
      .constraint(...rules.map((rule) => rule()))
    return {
      entity,
      mapping,
      isStated,
      label: JSON.stringify([column, nullable, i]),
      inputs: [InsertInput(entity), UpdateInput(entity)] as const,
    }
  })
const validatorFactory = buildValidatorFactory({ mappings: tables.map(({ mapping }) => mapping) })
const validator = validatorFactory.getValidator()

test('Ajv agrees with the class where the JSON Schema states the whole rule, and is never the stricter', () => {
  const ajv = new Ajv({ strict: false, validateFormats: false })
  const disagreements = tables.flatMap(({ inputs, isStated, label }) =>
    inputs.flatMap((input) => {
      const accepts = ajv.compile(
        standardSchema(input, { validator })['~standard'].jsonSchema.input({ target: 'draft-2020-12' }),
      )
      return VALUES.filter((value) => {
        const [ours, theirs] = [validator.validateAs(input, { value }).length === 0, accepts({ value })]
        // No keyword bounds numeric text, or speaks of NUL.
        return isStated && !(typeof value === 'string' && /\d|\0/.test(value)) ? ours !== theirs : ours && !theirs
      }).map((value) => [label, value])
    }),
  )
  expect(disagreements).toEqual([])
})

onEachDatabase((database) => {
  test('a body that the class accepts is not refused by the write', async () => {
    const { manager } = await database.open(
      tables.map(({ entity }) => entity),
      { validatorFactory, columns: true },
    )
    const outcomes: unknown[][] = []
    for (const { entity, inputs, label } of tables) {
      for (const value of VALUES) {
        const [forInsert, forUpdate] = inputs.map((input) => validator.validateAs(input, { value }).length === 0)
        if (forInsert) outcomes.push([label, value, await outcomeOf(manager.insert(entity, { value }))])
        if (forUpdate && value !== undefined)
          outcomes.push([label, value, await outcomeOf(manager.update(entity, 1, { value }))])
      }
    }
    expect(outcomes.filter(([, , refused]) => (refused as string[]).length > 0)).toEqual([])
    expect(outcomes.length).toBeGreaterThan(300)
  })
})

describe('a property with two @Columns goes by the one that TypeORM keeps', () => {
  class Named {
    @Column('varchar', { length: 3 }) code!: string
    @Column('int') rank!: number
  }
  @Entity()
  class Twice extends Named {
    @PrimaryGeneratedColumn() id!: number
    @Column('varchar', { length: 9, nullable: true }) declare code: string
    @Column('int', { default: 5 }) declare rank: number
    // The lower decorator is applied first.
    @Column('varchar', { length: 2 }) @Column('varchar', { length: 4, nullable: true }) @cv.IsString() note!: string
  }
  const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator({ nullableIsOptional: true })] })
  const CASES: [object, string[]][] = [
    [{ code: 'abc' }, []],
    [{ code: 'abc', note: 'four' }, []],
    [{ code: 'abcd', note: 'fives' }, ['code: Fits', 'note: Fits']],
    [{}, ['code: NotNull']],
  ]

  test.each(CASES)('in a request: %j', (body, expected) => {
    expect(broken(validatorFactory.getValidator().validateAs(InsertInput(Twice), body))).toEqual(expected)
  })

  onEachDatabase((database) => {
    test('in a write', async () => {
      const { manager } = await database.open([Twice], { validatorFactory, columns: true })
      for (const [body, expected] of CASES)
        expect(await outcomeOf(manager.insert(Twice, { ...body }))).toEqual(expected)
    })
  })
})
