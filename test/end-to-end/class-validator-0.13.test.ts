import { createProject } from '../support/projects.js'

test('class-validator 0.13 gives the same violations and DDL', async () => {
  const project = createProject('1')
  try {
    project.link('class-validator', 'class-validator-0.13')
    project.write(
      'main.js',
      `const cv = require('class-validator'), typeorm = require('typeorm'), api = require('typeorm-bean-validation')
      const { fromClassValidator } = require('typeorm-bean-validation/class-validator')
      class User {}
      typeorm.Entity()(User)
      const columns = {
        id: [typeorm.PrimaryGeneratedColumn()],
        name: [typeorm.Column('varchar', { nullable: true }), cv.Length(2, 9)],
        age: [typeorm.Column('int', { nullable: true }), cv.IsOptional(), cv.Min(18)],
        born: [typeorm.Column('date', { nullable: true }), cv.IsOptional(), cv.IsDate()],
        extra: [typeorm.Column('simple-json', { nullable: true }), cv.IsOptional(), cv.ValidateNested()],
      }
      for (const name in columns) for (const decorate of columns[name]) decorate(User.prototype, name)
      const subscribers = [api.beanValidation({ validatorFactory: api.buildValidatorFactory({ mappings: [fromClassValidator()] }) })]
      new typeorm.DataSource({ type: 'better-sqlite3', database: ':memory:', synchronize: true, entities: [User], subscribers })
        .initialize()
        .then(async ({ manager }) => {
          const report = (error) => console.log(error.violations.map((v) => v.source + ' ' + v.constraint.name).join())
          await manager.save(User, { name: 'Ann', born: '2001-02-03', extra: { plain: true } })
          await manager.save(User, { name: 'A', age: 3 }).catch(report)
          await manager.save(User, { name: 'Ann', age: 3 }, { listeners: false }).catch(report)
          await manager.save(User, { age: 20 }, { listeners: false }).catch(report)
        })`,
    )
    expect(await project.node(['main.js'])).toEqual({
      status: 0,
      stderr: '',
      stdout: 'validator isLength,validator min\ndatabase min\ndatabase isLength\n',
    })
  } finally {
    project.remove()
  }
})
