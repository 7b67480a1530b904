import { ChildEntity, Column, Entity, ManyToOne, PrimaryGeneratedColumn, TableInheritance } from 'typeorm'
import * as api from 'typeorm-bean-validation'
import { Car } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pendingChanges, tableOf } from '../../support/tables.js'

// These names and expressions stand in users' migrations. If this test fails, an upgrade would give every user a
// migration: mend the code, and never the files in stored-format/. New SQL for an existing rule must be opt-in.

const composed = (mode: any, ...of: any[]) => api.composeConstraint({ name: 'Composed', mode, of })()
const MultipleOf = api.defineConstraint<number, { factor: number }>({
  name: 'MultipleOf',
  validatedBy: (value, { factor }) => (value ?? 0) % factor === 0,
  sql: ({ column, attributes, literal }) => `${column} % ${literal(attributes.factor)} = 0`,
})

const { entity, options: mapped } = tableOf(
  {
    text: [
      'varchar',
      api.NotEmpty(),
      api.NotBlank(),
      api.Size({ min: 2, max: 14 }),
      api.Length({ max: 9 }),
      api.OneOf(['b', "it's", '😀\n)']),
      api.Null(),
    ],
    code: [
      'varchar',
      api.Pattern(/^[A-Z]{2}-\d+(?:\.\w+)*$/),
      api.Pattern(/(?!x)\S.|é?/),
      composed('or', api.Size({ max: 0 }), api.Size({ min: 5 })),
    ],
    whole: [
      'int',
      api.Min(-2),
      api.Max('1e3'),
      api.Range({ min: 1, max: 5 }),
      api.Integer(),
      api.OneOf([2, 1]),
      MultipleOf({ factor: 5 }),
      composed('all-false', api.Min(7)),
    ],
    exact: [
      { type: 'decimal', precision: 8, scale: 2 },
      api.DecimalMin('0.01', { inclusive: false }),
      api.NegativeOrZero(),
      api.Integer(),
      api.Digits({ integer: 3, fraction: 2 }),
    ],
    approximate: ['float', api.DecimalMax('0.1'), api.Positive()],
    single: ['real', api.DecimalMax('0.1')],
    flag: ['boolean', api.AssertTrue(), api.AssertFalse()],
    start: ['date'],
    finish: ['date'],
  },
  [api.Compare('finish', '>', 'start'), api.Compare('whole', '!=', 'exact')],
)

@Entity('animal')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Animal {
  @PrimaryGeneratedColumn() id!: number
  @ManyToOne(() => Car) @api.NotNull() car!: Car
}

@ChildEntity()
class Dog extends Animal {
  @Column('varchar') @api.NotEmpty() name!: string
}

onEachDatabase((database) => {
  describe.each([1, 2] as const)('ddlVersion: %s', (ddlVersion) => {
    const file = database.name === 'mysql' ? `mysql-${ddlVersion}` : database.name
    const options = { ...mapped, ddlVersion }
    const released = readFileSync(join(__dirname, 'stored-format', `${file}.txt`), 'utf8')
    const releasedChecks = released
      .trimEnd()
      .split(/\n(?=\w+ CHK_bv_)/)
      .map((line) => /^(\w+) (\w+) (.*)$/s.exec(line)!.slice(1))

    test('the name of each kind of CHECK stays as it is, and so does its SQL unless it is respelt', async () => {
      const { constraints } = await api.explain(await database.open([entity, Car, Animal, Dog], options))
      const checks = constraints.flatMap(({ table, check }) => (check ? [[table, check.name, check.expression]] : []))
      const spelling = ([table, name, sql]: string[]) => [
        table,
        name,
        database.name === 'mariadb' && / REGEXP | IN \(/.test(sql!) ? 'respelt' : sql,
      ]
      expect(checks.sort().map(spelling)).toEqual(releasedChecks.map(spelling))
    })

    test('a database with those CHECKs needs no migration', async () => {
      const dataSource = await database.open([entity, Car, Animal, Dog], options)
      const { escape } = dataSource.driver
      // The driver for TypeORM 0.3 has an SQLite that cannot alter a constraint.
      for (const [table, name, sql] of dataSource.options.type === 'sqlite' ? [] : releasedChecks) {
        await dataSource.query(`ALTER TABLE ${table} DROP CONSTRAINT ${escape(name!)}`)
        await dataSource.query(`ALTER TABLE ${table} ADD CONSTRAINT ${escape(name!)} CHECK (${sql})`)
      }
      expect((await api.planMigration(dataSource)).up).toEqual([])
      expect((await pendingChanges(dataSource)).up.filter((sql) => sql.includes('CHK_bv_'))).toEqual([])
    })
  })
})
