import { Column, Entity, PrimaryColumn } from 'typeorm'
import { audit, Email, Min, Valid } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'

onEachDatabase((database) => {
  test('audit judges or lists each rule of a class that is embedded twice, when one copy has no columns yet', async () => {
    class Contact {
      @Column('varchar', { name: 'mail' }) @Email() mail!: string
      @Column('int', { name: 'floor' }) @Min(0) floor!: number
    }
    @Entity('person')
    class Before {
      @PrimaryColumn('int') id!: number
      @Column(() => Contact) @Valid() home!: Contact
    }
    @Entity('person')
    class Person {
      @PrimaryColumn('int') id!: number
      @Column(() => Contact) @Valid() home!: Contact
      @Column(() => Contact) @Valid() work!: Contact
    }
    const { manager } = await database.open([Before], { mode: 'none' })
    await manager.insert(Before, { id: 1, home: { mail: 'no address', floor: -1 } })

    const { findings, waiting } = await audit(await database.connect([Person]))
    expect(findings.map(({ property }) => property)).toEqual(['home.floor'])
    expect(waiting).toEqual(['Person.home.mail: Email', 'Person.work.mail: Email', 'Person.work.floor: Min(0)'])
  })
})
