// Draws bodies that are mostly well formed, but have extra properties, keys of stored rows and wrong shapes at any depth.
import type { Random } from '../../../support/random.js'
import { isToMany, keyOf, type Model, type Relation } from './model.js'

const WRONG = [
  null,
  true,
  0,
  2,
  -1,
  1.5,
  2 ** 40,
  1e30,
  '',
  '2',
  'x',
  'x'.repeat(50),
  'a\0',
  {},
  [],
  [[]],
  [null],
  { id: {} },
  { id: [2] },
]

export function drawBody(random: Random, { key, relations }: Model): unknown {
  const orWrong = (value: unknown) => (random.chance(0.06) ? random.pick(WRONG) : value)
  const sometimes = (probability: number, properties: object) => (random.chance(probability) ? properties : {})
  const spelt = (value: unknown) => orWrong(random.chance(0.3) ? String(value) : value)
  /** Rows 1 and 2 are stored, and 3 is not. */
  const someKey = (kind: Relation['key']) =>
    Object.fromEntries(
      Object.entries(keyOf(kind, random.pick([1, 2, 2, 2, 3]))).map(([name, value]) => [name, spelt(value)]),
    )

  const row = (relation: Relation) =>
    orWrong({
      ...sometimes(0.5, someKey(relation.key)),
      ...sometimes(0.8, { qty: spelt(random.int(5, 9)) }),
      ...sometimes(0.3, { holder: orWrong({ ...someKey(key), secret: 9, title: 'taken' }) }),
      ...sometimes(0.3, { holderId: someKey(key).id }),
    })
  const related = relations
    .filter(() => random.chance(0.5))
    .map((relation) => {
      const rows = () => orWrong(Array.from({ length: random.int(0, 2) }, () => row(relation)))
      return [relation.name, isToMany(relation) ? rows() : row(relation)]
    })
  const body = {
    title: orWrong('mine'),
    ...sometimes(0.5, someKey(key)),
    ...sometimes(0.5, { secret: 9 }),
    ...Object.fromEntries(related),
  }
  const smuggled = random.chance(0.2) ? '"__proto__":{"secret":9,"id":2},"constructor":1,' : ''
  return orWrong(JSON.parse(JSON.stringify(body).replace('{', `{${smuggled}`)))
}
