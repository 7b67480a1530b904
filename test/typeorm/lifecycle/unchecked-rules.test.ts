import * as cv from 'class-validator'
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { beanValidation, buildValidatorFactory, explain, Min, NotBlank } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase } from '../../support/databases.js'

class Typed {}

class Contact {
  @Column('varchar') @cv.IsEmail() email!: string
}

@Entity()
class Author {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @cv.Length(2) @NotBlank({ groups: [Typed] }) password!: string
  @Column('int') @Min(1, { groups: ['publish'] }) @Min(0) words!: number
  @Column(() => Contact) contact!: Contact
}

const OF_DECORATORS = expect.stringMatching(/^No write checks the class-validator decorators of Author, Contact\./)
const OF_TYPED = expect.stringMatching(
  /^No write checks the group Typed, and so none checks NotBlank on Author.password/,
)
const OF_PUBLISH = expect.stringMatching(/^No write checks the group publish, and so none checks Min on Author.words\./)
const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator()] })

onEachDatabase(
  (database) => {
    test.each<[object, unknown[]]>([
      [{}, [OF_DECORATORS, OF_TYPED, OF_PUBLISH]],
      [{ validatorFactory, groups: { beforeListeners: [Typed] } }, [OF_PUBLISH]],
      [{ validatorFactory, groups: { beforeListeners: [Typed], elsewhere: ['publish'] } }, []],
      [{ mode: 'ddl' }, [OF_DECORATORS]],
      [{ mode: 'none' }, []],
    ])('the start and explain each warn once of the rules that no write checks: %#', async (options, expected) => {
      const log = jest.fn()
      const logger = { log, logQuery() {} }
      const dataSource = database.create({ entities: [Author], subscribers: [beanValidation(options)], logger })
      await (await dataSource.initialize()).destroy()
      const { warnings = [] } = await explain(dataSource)
      expect(warnings).toEqual(expected)
      expect(log.mock.calls).toEqual(expected.map((warning) => ['warn', warning]))
    })
  },
  ['sqlite'],
)
