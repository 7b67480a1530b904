import * as cv from 'class-validator'
import { ChildEntity, Column, Entity, ManyToOne, PrimaryGeneratedColumn, TableInheritance } from 'typeorm'
import { buildValidatorFactory, explain, NotNull } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase } from '../../support/databases.js'

class Place {
  @Column('varchar', { length: 5, nullable: true }) zip!: string
}

@Entity('tariff')
class Tariff {
  @PrimaryGeneratedColumn() id!: number
}

@Entity('rate')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Rate {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { length: 10 }) code!: string
  @Column('boolean', { nullable: true }) @NotNull() isOpen!: boolean
  @Column(() => Place) place!: Place
  @ManyToOne(() => Tariff, { nullable: false }) base!: Tariff
}

@ChildEntity()
class NightRate extends Rate {
  @Column('varchar', { length: 2 }) hour!: string
}

onEachDatabase((database) => {
  test('explain lists the rules of columns: true, each once', async () => {
    const { constraints } = await explain(await database.open([Tariff, Rate, NightRate], { columns: true }), {
      entities: [Rate],
    })
    const fits = database.name === 'sqlite' ? 'validator' : 'both'
    expect(
      constraints
        .map(
          (rule) =>
            `${rule.declaredBy} ${rule.property} ${rule.constraint} ${rule.enforcedBy}${rule.fromColumn ? '' : ' declared'}`,
        )
        .sort(),
    ).toEqual([
      `NightRate hour Fits ${fits}`,
      `Place place.zip Fits ${fits}`,
      `Rate base Fits ${fits}`,
      'Rate base NotNull both',
      `Rate code Fits ${fits}`,
      'Rate code NotNull both',
      `Rate id Fits ${fits}`,
      `Rate isOpen Fits ${fits}`,
      'Rate isOpen NotNull both declared',
    ])
    expect(constraints.filter(({ property }) => property === 'code')).toMatchObject([
      { declaration: 'NotNull', notNull: true, database: 'full', table: 'rate' },
      { declaration: 'Fits(varchar, max: 10)', notNull: false, reason: expect.stringContaining('type') },
    ])
    expect((await explain(await database.connect([Tariff, Rate, NightRate]))).constraints).toHaveLength(1)
  })

  const COLUMNS = ['text', 'int', 'boolean', 'date', 'simple-array', 'simple-json'] as const
  const VALUES = ['a@example.com', '1', 1, true, new Date(2001, 1, 3), '2001-02-03', ['a'], { a: 1 }]

  test.each<[string, () => PropertyDecorator, string[]]>([
    ['IsObject', cv.IsObject, ['text', 'int', 'boolean', 'simple-array']],
    ['ArrayNotEmpty', cv.ArrayNotEmpty, ['text', 'int', 'boolean', 'date']],
    ['IsInt', cv.IsInt, ['date', 'simple-array']],
    ['IsBoolean', cv.IsBoolean, ['date', 'simple-array']],
    ['IsDate', cv.IsDate, ['int', 'boolean', 'simple-array']],
    ['IsEmail', cv.IsEmail, ['int', 'boolean', 'date', 'simple-array']],
    ['IsString', cv.IsString, ['simple-array']],
    ['IsString for each', () => cv.IsString({ each: true }), []],
  ])('explain warns of @%s on the columns where no value can pass it', async (_, decorator, expected) => {
    @Entity('sample')
    class Sample {
      @PrimaryGeneratedColumn() id!: number
    }
    for (const type of COLUMNS)
      for (const decorate of [Column(type, { nullable: true }), cv.IsOptional(), decorator()])
        decorate(Sample.prototype, type)
    const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator()] })
    const dataSource = await database.open([Sample], { validatorFactory, mode: 'callback', columns: true })

    const { constraints } = await explain(dataSource)
    const warned = constraints.filter(({ warning }) => warning?.endsWith('so no value can pass'))
    expect(warned.map(({ property }) => property)).toEqual(expected)
    const accepted: unknown[] = []
    for (const { property } of warned)
      for (const value of VALUES)
        await dataSource.manager.insert(Sample, { [property]: value }).then(
          () => accepted.push([property, value]),
          (error) => expect(error.violations).toBeDefined(),
        )
    expect(accepted).toEqual([])
  })
})
