// The SQL of a CHECK is worked out on first use, and not in `initialize()`. These tests show that users cannot tell.
import { Check, Column, Entity, PrimaryColumn } from 'typeorm'
import { composeConstraint, defineConstraint, Min, NotNull } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { refused } from '../../support/violations.js'

const Broken = defineConstraint({ name: 'Broken', validatedBy: () => true, sql: () => ' ' })
const Composed = composeConstraint({ name: 'Composed', of: () => [Min(1), Broken()] })

@Entity('bin')
@Check('own', 'id > 0')
class Bin {
  @PrimaryColumn('int') id!: number
  @Column('int', { nullable: true }) @NotNull() @Min(1) size!: number
}

onEachDatabase((database) => {
  test.each([[Broken], [Composed]])("a mistake in the application's own SQL fails the start: %#", async (Rule) => {
    @Entity()
    class Crate {
      @PrimaryColumn('int') @Rule() id!: number
    }
    await expect(database.connect([Crate])).rejects.toThrow('The sql of Broken must return an expression or undefined')
  })

  test('a data source that has not synchronized knows its CHECKs when one refuses a row, and lists them', async () => {
    await database.open([Bin])
    const dataSource = await database.connect([Bin])
    expect(await refused(dataSource.query('INSERT INTO bin (id, size) VALUES (1, 0)'))).toEqual([
      'size: Min (database)',
    ])
    const { checks } = dataSource.getMetadata(Bin)
    expect(checks.flatMap(({ name }) => (name.startsWith('CHK_bv_') ? 'ours' : []))).toEqual(['ours'])
    expect(dataSource.getMetadata(Bin).checks).toBe(checks)
  })
})
