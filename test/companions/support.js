import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { beanValidation, ConstraintViolationException, Min, NotNull, Size } from 'typeorm-bean-validation'

/** A class whose decorators are called, so that the tests need no compiler. */
export function decorated(name, properties) {
  const type = { [name]: class {} }[name]
  for (const [property, decorators] of Object.entries(properties)) {
    for (const decorate of decorators) decorate(type.prototype, property)
  }
  return type
}

/** An entity with a generated id. */
export function entity(name, properties) {
  const type = decorated(name, { id: [PrimaryGeneratedColumn()], ...properties })
  Entity()(type)
  return type
}

export const Car = entity('Car', {
  plate: [Column('varchar', { nullable: true }), NotNull(), Size({ min: 2, max: 14 })],
  seats: [Column('int'), Min(2)],
})

export const car = (plate, seats = 4) => Object.assign(new Car(), { plate, seats })

export const optionsWith = (options) => ({
  type: 'sqljs',
  synchronize: true,
  entities: [Car],
  subscribers: [beanValidation()],
  ...options,
})

export async function open(t, options) {
  const dataSource = await new DataSource(optionsWith(options)).initialize()
  t.after(() => dataSource.destroy())
  return dataSource
}

export const platesIn = async ({ manager }) => (await manager.find(Car)).map(({ plate }) => plate).sort()

/** Expects a write to fail with exactly these violations, each given as `path constraint source`. */
export const refused = (write, ...expected) =>
  assert.rejects(write, (error) => {
    if (!(error instanceof ConstraintViolationException)) throw error
    const found = error.violations.map((v) => `${v.propertyPath} ${v.constraint.name} ${v.source}`)
    assert.deepEqual(found, expected)
    return true
  })

export const node = (...args) =>
  new Promise((resolve) => {
    // With this variable, a child would take itself for a part of this test run.
    const env = { ...process.env, NODE_TEST_CONTEXT: undefined }
    execFile(process.execPath, args, { env, timeout: 120_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    )
  })
