import { buildValidatorFactory, Min, NotNull, validate, ValidationException } from 'typeorm-bean-validation/core'
import { broken } from '../support/violations.js'

class Vehicle {
  @NotNull() @Min(1) wheels: number | null = null
  drive(@Min(1) miles: number) {
    return miles
  }
}
class Car extends Vehicle {
  @NotNull() override wheels: number | null = null
}
class Taxi extends Car {}

const wheelsOf = (type: typeof Vehicle) =>
  buildValidatorFactory().getValidator().getConstraintsForClass(type).getConstraintsForProperty('wheels')!

test('a constraint that a subclass repeats is local to it, and still checked once', () => {
  const local = [Vehicle, Car, Taxi].map((type) => wheelsOf(type).findConstraints({ scope: 'local' }))
  expect(local.map((found) => found.map(({ name }) => name))).toEqual([['NotNull', 'Min'], ['NotNull'], []])
  expect(broken(validate(new Car()))).toEqual(['wheels: NotNull'])
})

test.each([{ group: ['a'] }, { scope: 'LOCAL_ELEMENT' }, { declaredOn: 'METHOD' }])(
  'the filter %j is refused',
  (filter: any) => expect(() => wheelsOf(Car).findConstraints(filter)).toThrow(ValidationException),
)

describe('parameterNames', () => {
  const driveWith = (parameterNames: () => any) => () =>
    buildValidatorFactory({ parameterNames })
      .getValidator()
      .forExecutables()
      .validateParameters(new Car(), 'drive', [0])

  test('what it throws is the cause of a ValidationException', () => {
    const cause = new RangeError('no names')
    expect(
      driveWith(() => {
        throw cause
      }),
    ).toThrow(expect.objectContaining({ name: 'ValidationException', cause }))
  })

  test.each([['miles'], [['']], [[1]]])('it cannot return %j', (names) => {
    expect(driveWith(() => names)).toThrow('parameterNames for Car.drive must return an array of names')
  })
})
