import { buildValidatorFactory, Min, Valid } from 'typeorm-bean-validation/core'

class Item {
  @Min(1) size = 0
}

test.each([true, false])("a parameter's node has its position, with compile: %s", (compile) => {
  class Till {
    ring(note: string, @Min(1) count: number, @Valid() item: Item) {
      return [note, count, item]
    }
  }
  const violations = buildValidatorFactory({ compile, parameterNames: () => ['note', 'count', 'item'] })
    .getValidator()
    .forExecutables()
    .validateParameters(new Till(), 'ring', ['', 0, new Item()])
  expect(violations.map(({ nodes }) => nodes.slice(1))).toEqual([
    [{ kind: 'PARAMETER', name: 'count', parameterIndex: 1 }],
    [
      { kind: 'PARAMETER', name: 'item', parameterIndex: 2 },
      { kind: 'PROPERTY', name: 'size' },
    ],
  ])
})

test('validateProperty follows the paths that validate reports, and gives the same nodes', () => {
  class Store {
    @Valid() list = [new Item()]
    @Valid() map = new Map<unknown, Item>([
      ['a', new Item()],
      [7, new Item()],
      ['8', new Item()],
    ])
  }
  const [validator, store] = [buildValidatorFactory().getValidator(), new Store()]
  const again = ['list[0].size', 'map[a].size', 'map[7].size', 'map[8].size'].flatMap((path) =>
    validator.validateProperty(store, path),
  )
  expect(again.map(({ nodes }) => nodes)).toEqual(validator.validate(store).map(({ nodes }) => nodes))
})
