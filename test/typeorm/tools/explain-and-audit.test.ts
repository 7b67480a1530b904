import {
  AfterLoad,
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm'
import {
  audit,
  beanValidation,
  Compare,
  Digits,
  Each,
  Email,
  explain,
  Min,
  NotBlank,
  NotNull,
  Past,
  Pattern,
  Size,
} from 'typeorm-bean-validation'
import { make } from '../../support/beans.js'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'

onEachDatabase((database) => {
  describe('explain', () => {
    const { entity, options } = tableOf({
      name: [{ type: 'varchar', length: 10 }, NotNull(), Size({ max: 20 }), Email()],
      code: ['varchar', Pattern(/\bx/)],
      price: [{ type: 'decimal', precision: 5, scale: 3 }, Digits({ integer: 3, fraction: 2 })],
      born: ['date', Past()],
      tags: ['simple-array', Each(NotBlank())],
      secret: [{ type: 'varchar', transformer: { to: String, from: String } }, Size({ min: 8 })],
      draft: ['int', Min(0, { groups: ['draft'] })],
    })

    test('says where each constraint is enforced, and why not', async () => {
      const { dialect, constraints } = await explain(await database.open([entity], options))
      expect(dialect).toBe(database.name)
      expect(
        constraints.map(({ property, declaration, enforcedBy, database, reason }) => [
          property,
          declaration,
          enforcedBy,
          database,
          reason,
        ]),
      ).toEqual([
        ['name', 'NotNull', 'both', 'full', undefined],
        ['name', 'Size(min: 0, max: 20)', 'both', 'full', undefined],
        ['name', 'Email', 'validator', 'none', 'SQL cannot express this rule'],
        ['code', 'Pattern(regexp: \\bx)', 'validator', 'none', expect.stringMatching(/no regular expressions|has \\b/)],
        ['price', 'Digits(integer: 3, fraction: 2)', 'both', 'partial', 'only the digits before the point are checked'],
        ['born', 'Past', 'validator', 'none', 'SQL cannot express this rule'],
        ['tags', 'NotBlank', 'validator', 'none', 'it applies to the elements of a collection'],
        ['secret', 'Size(min: 8)', 'validator', 'none', 'a transformer changes the value on its way to the column'],
        ['draft', 'Min(0)', 'none', 'none', 'it is not in the groups that reach the schema'],
      ])
      expect(constraints.flatMap(({ warning }) => warning ?? [])).toEqual([
        "the column's length (10) is below the rule's 20",
        "the column's precision and scale (5, 3) leave no room for the rule's 3 digits before the point",
      ])
    })

    test.each([
      ['ddl', 'database'],
      ['callback', 'validator'],
      ['none', 'none'],
    ] as const)('follows the mode %s', async (mode, enforcedBy) => {
      expect((await explain(await database.open([entity], { ...options, mode }))).constraints[0]).toMatchObject({
        enforcedBy,
      })
    })

    test('needs the plugin', async () => {
      await expect(explain(database.create({ entities: [Car] }))).rejects.toThrow('does not have beanValidation()')
    })
  })

  describe('audit', () => {
    const unconstrained = { mode: 'none' } as const

    test('counts the rows that break each rule, with sample ids, and changes nothing', async () => {
      const { manager } = await database.open([Car], unconstrained)
      await manager.insert(
        Car,
        Array.from({ length: 25 }, (_, i) => goodCar({ seatCount: i % 5, manufacturer: i === 6 ? null : 'a' })),
      )
      const dataSource = database.create({
        entities: [Car],
        subscribers: [beanValidation()],
        synchronize: true,
        dropSchema: true,
      })
      const progress: number[] = []
      database.queries.length = 0
      expect(
        await audit(dataSource, { pageSize: 10, samples: 3, onProgress: ({ rows }) => progress.push(rows) }),
      ).toEqual({
        tables: [{ entity: 'Car', rows: 25, invalidRows: 10 }],
        findings: [
          {
            entity: 'Car',
            property: 'seatCount',
            constraint: 'Min',
            declaration: 'Min(2)',
            count: 10,
            sampleIds: [1, 2, 6],
          },
          {
            entity: 'Car',
            property: 'manufacturer',
            constraint: 'NotNull',
            declaration: 'NotNull',
            count: 1,
            sampleIds: [7],
          },
        ],
      })
      expect(progress).toEqual([10, 20, 25])
      expect(database.queries.filter((sql) => !sql.startsWith('SELECT') || sql.includes('OFFSET'))).toEqual([])
      expect([dataSource.isInitialized, dataSource.options.synchronize]).toEqual([false, true])
    })

    test('sees every row and column as stored, whatever the key', async () => {
      class Window {
        @Column('int') @Min(0) opens!: number
      }
      @Entity('permit')
      @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
      @Compare('high', '>', 'low')
      class Permit {
        @PrimaryColumn('varchar') zone!: string
        @PrimaryColumn('bigint') serial!: string
        @Column('int', { default: 0 }) low!: number
        @Column('int', { default: 1, select: false }) high!: number
        @Column('simple-array', { nullable: true }) @Each(NotBlank()) tags!: string[]
        @Column(() => Window) window!: Window
        @ManyToOne(() => Car, { lazy: true }) @NotNull() car!: any
        @DeleteDateColumn() deleted!: Date
        @AfterLoad() fail() {
          throw new Error('A listener could write, and must not run')
        }
      }
      @ChildEntity()
      class Visitor extends Permit {
        @Column('varchar') @Email() contact!: string
      }
      const entities = [Car, Permit, Visitor]
      const { manager } = await database.open(entities, unconstrained)
      const car = await manager.save(Car, goodCar())
      const changes = [
        {},
        { high: 0, deleted: new Date() },
        { tags: [' ', 'a', ' '] },
        { car: null },
        { window: { opens: -1 } },
      ]
      for (const [i, change] of changes.entries()) {
        await manager.insert(Permit, {
          zone: 'a',
          serial: `900719925474099${i + 2}`,
          car,
          window: { opens: 0 },
          ...change,
        })
      }
      await manager.insert(Visitor, make(Visitor, { zone: 'b', serial: '1', car, window: { opens: 0 }, contact: 'x' }))

      const { tables, findings } = await audit(await database.connect(entities), { pageSize: 1 })
      expect(tables).toContainEqual({ entity: 'Permit', rows: 6, invalidRows: 5 })
      expect(
        findings.map(({ entity, property, count, sampleIds }) => [
          entity,
          property,
          count,
          String((sampleIds[0] as any).serial),
        ]),
      ).toEqual([
        ['Permit', 'high', 1, '9007199254740993'],
        ['Permit', 'tags[]', 1, '9007199254740994'],
        ['Permit', 'car', 1, '9007199254740995'],
        ['Permit', 'window.opens', 1, '9007199254740996'],
        ['Visitor', 'contact', 1, '1'],
      ])
    })

    test.each([[30], [10_050]])('counts %i bad rows in the database, and samples the first by key', async (count) => {
      @Entity('reading')
      class Reading {
        @PrimaryColumn('int') id!: number
        @Column('int') @Min(1) level!: number
        @Column('int') @Min(1) rare!: number
      }
      const dataSource = await database.open([Reading], unconstrained)
      // From the highest key down, so that the order of storage is not that of the key.
      const rows = Array.from(
        { length: count + 1 },
        (_, i) => `(${count - i}, ${i === count ? 1 : 0}, ${i === 0 ? 0 : 1})`,
      )
      await dataSource.query(`INSERT INTO reading (id, level, rare) VALUES ${rows.join()}`)
      const { tables, findings } = await audit(await database.connect([Reading]), { samples: 3 })
      expect(tables).toEqual([{ entity: 'Reading', rows: count + 1, invalidRows: count }])
      expect(findings.map(({ property, count, sampleIds }) => [property, count, sampleIds])).toEqual([
        ['level', count, [1, 2, 3]],
        ['rare', 1, [count]],
      ])
    })

    test('pages by a uuid', async () => {
      @Entity('ticket')
      class Ticket {
        @PrimaryGeneratedColumn('uuid') id!: string
        @Column('int') @Min(1) seats!: number
      }
      await (
        await database.open([Ticket], unconstrained)
      ).manager.insert(
        Ticket,
        Array.from({ length: 9 }, () => ({ seats: 0 })),
      )
      expect((await audit(await database.connect([Ticket]), { pageSize: 2 })).tables).toEqual([
        { entity: 'Ticket', rows: 9, invalidRows: 9 },
      ])
    })
  })
})
