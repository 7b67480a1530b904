import {
  buildValidatorFactory,
  Default,
  Each,
  EachKey,
  GroupSequence,
  Min,
  Null,
  Size,
  Unwrapping,
  Valid,
  type ValueExtractor,
} from 'typeorm-bean-validation/core'
import { broken } from '../support/violations.js'

class Item {
  @Min(1) size: number
  constructor(size: number) {
    this.size = size
  }
}
class Box {
  constructor(readonly content: unknown) {}
}
class Shelf {
  constructor(readonly contents: unknown[]) {}
}
const boxes: ValueExtractor<Box> = { type: Box, extractValues: (box, to) => to.value('<content>', box.content) }
const shelves: ValueExtractor<Shelf> = {
  type: Shelf,
  extractValues: (shelf, to) => shelf.contents.forEach((content) => to.keyedValue('<slot>', 'top', content)),
}
const using = (...valueExtractors: ValueExtractor[]) => buildValidatorFactory({ valueExtractors }).getValidator()

test('values that share a key are each checked under a sequence', () => {
  @GroupSequence([Default, 'later'])
  class InOrder {}
  class Room {
    @Each(Min(1)) each = new Shelf([1, 0])
    @Min(1) unwrapped: any = new Shelf([1, 0])
    @Valid() cascaded = new Shelf([new Item(1), new Item(0)])
  }
  expect(broken(using({ ...shelves, unwrapByDefault: true }).validate(new Room(), InOrder))).toEqual([
    'each[top]: Min',
    'unwrapped[top]: Min',
    'cascaded[top].size: Min',
  ])
})

test("a wrapper's name is a node, and no part of the path", () => {
  class Room {
    @Valid() box = new Box(new Box(new Item(0)))
  }
  const violations = using(boxes).validate(new Room())
  expect(broken(violations)).toEqual(['box.size: Min'])
  expect(violations[0]!.nodes).toEqual([
    { kind: 'PROPERTY', name: 'box' },
    { kind: 'CONTAINER_ELEMENT', name: '<content>' },
    { kind: 'CONTAINER_ELEMENT', name: '<content>' },
    { kind: 'PROPERTY', name: 'size' },
  ])
})

test('Unwrapping.Skip keeps a constraint on the container', () => {
  class Room {
    @Null() unwrapped = new Box(null)
    @Null({ payload: Unwrapping.Skip }) alone = new Box(null)
    @Null({ payload: ['warning', Unwrapping.Skip] }) listed = new Box(null)
  }
  expect(broken(using({ ...boxes, unwrapByDefault: true }).validate(new Room()))).toEqual([
    'alone: Null',
    'listed: Null',
  ])
})

test('EachKey refuses a container without keys, as it does an array', () => {
  class Room {
    @EachKey(Size({ max: 9 })) box = new Box('a')
    @EachKey(Size({ max: 9 })) list = ['a']
    @EachKey(Size({ max: 9 })) shelf = new Shelf(['a'])
  }
  expect(broken(using(boxes, shelves).validate(new Room()))).toEqual(['box: Each', 'list: Each'])
})

test("an extractor does not silence the container's own constraints", () => {
  class WallShelf extends Shelf {
    @Min(2) screws = 1
  }
  class Room {
    @Valid() shelf = new WallShelf([new Item(0)])
  }
  expect(broken(using(shelves).validate(new Room()))).toEqual(['shelf.screws: Min', 'shelf[top].size: Min'])
})
