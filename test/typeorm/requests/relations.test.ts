import 'reflect-metadata'
import Ajv from 'ajv'
import { Transform, Type } from 'class-transformer'
import * as orm from 'typeorm'
import {
  ArrayInput,
  InsertInput,
  Min,
  NotBlank,
  NotNull,
  Size,
  standardSchema,
  UpdateInput,
  Valid,
} from 'typeorm-bean-validation'
import * as core from 'typeorm-bean-validation/core'
import { onEachDatabase } from '../../support/databases.js'
import { logged } from '../../support/nest-common.js'
import { outcomeOfPipe, piped } from '../../support/parsing.js'
import { outcomeOf } from '../../support/violations.js'

jest.mock('@nestjs/common', () => jest.requireActual('../../support/nest-common.js'))
jest.mock('@nestjs/core', () => ({}))
beforeEach(() => void (logged.length = 0))

@orm.Entity()
class Member {
  @orm.PrimaryGeneratedColumn() id!: number
  @orm.Column('varchar', { unique: true }) @NotBlank() name!: string
  @orm.Column('boolean', { default: false }) isAdmin: boolean = false
}

@orm.Entity()
class Basket {
  @orm.PrimaryGeneratedColumn() id!: number
  @orm.ManyToOne(() => Member, { cascade: true }) member!: Member
  @orm.ManyToOne(() => Member) payer!: Member
  @orm.ManyToOne(() => Member) @orm.JoinColumn({ referencedColumnName: 'name' }) clerk!: Member
  @orm.ManyToMany(() => Member, { cascade: ['insert'] }) @orm.JoinTable() watchers!: Member[]
  @orm.OneToMany(() => Item, (item) => item.basket, { cascade: true }) @Valid() @Size({ max: 2 }) items!: Item[]
  @orm.OneToMany(() => Note, 'basket', { cascade: true }) notes!: Note[]
  @orm.OneToOne(() => Receipt, (receipt) => receipt.basket, { cascade: true }) receipt!: Receipt
}

@orm.Entity()
class Item {
  @orm.PrimaryGeneratedColumn() id!: number
  @orm.Column('int') @Min(1) qty!: number
  @orm.Column('int', { name: 'holder' }) holderId!: number
  @orm.ManyToOne(() => Basket, (basket) => basket.items) @orm.JoinColumn({ name: 'holder' }) basket!: Basket
}

@orm.Entity()
class Note {
  @orm.PrimaryColumn('int') basketId!: number
  @orm.PrimaryColumn('int') position!: number
  @orm.ManyToOne(() => Basket) basket!: Basket
}

@orm.Entity()
class Receipt {
  @orm.PrimaryGeneratedColumn() id!: number
  @orm.OneToOne(() => Basket) @orm.JoinColumn() basket!: Basket
}

const RELATIONS = ['member', 'payer', 'clerk', 'watchers', 'items', 'notes', 'receipt'] as const
class NewBasket extends InsertInput(Basket, { pick: RELATIONS }) {}

describe.each([[false], [true]])('under whitelist, with transform: %p', (transform) => {
  test.each<[object, unknown]>([
    [{ member: { id: 1, name: '', isAdmin: true } }, { member: { id: 1 } }],
    [
      { member: '1', watchers: [2, { id: '3' }] },
      { member: { id: 1 }, watchers: [{ id: 2 }, { id: 3 }] },
    ],
    [{ member: { id: null, name: 'new', x: 1 } }, { member: { name: 'new' } }],
    [{ member: null }, { member: null }],
    [{ member: { name: ' ' } }, ['member.name: NotBlank']],
    [{ member: { id: { id: 1 } } }, ['member.id: Fits']],
    [{ member: [{ id: 1 }] }, ['member: Valid']],
    [{ payer: { name: 'new' } }, ['payer.id: NotNull']],
    [{ clerk: { id: 1, name: 'Ann' } }, { clerk: { name: 'Ann' } }],
    [{ watchers: [{ id: 1, isAdmin: true }, { name: 'new' }] }, { watchers: [{ id: 1 }, { name: 'new' }] }],
    [
      { watchers: [null, { id: 'x' }, {}] },
      ['watchers[0]: Valid', 'watchers[1].id: Fits', 'watchers[2].name: NotBlank'],
    ],
    [{ items: [{ qty: 1, holderId: 7, basket: { id: 7 } }] }, { items: [{ qty: 1 }] }],
    [
      { items: [{ id: 1, qty: 1 }, { qty: 0 }, 3] },
      ['items[0].id: Null', 'items[2]: Valid', 'items: Size', 'items[1].qty: Min'],
    ],
    [{ notes: [{ basketId: 7, position: 1 }] }, { notes: [{ position: 1 }] }],
    [{ receipt: { id: 1 } }, ['receipt.id: Null']],
    [{ receipt: { basket: { id: 7 } } }, { receipt: {} }],
  ])('%j gives %j', async (body, expected) => {
    expect(await outcomeOfPipe(NewBasket, body, { whitelist: true, transform })).toEqual(expected)
    expect(logged).toEqual([])
  })
})

test("/core's standardSchema cuts a stored row down to its key too", () => {
  const { validate } = core.standardSchema(NewBasket, { whitelist: true })['~standard']
  expect(validate({ member: { id: 1, isAdmin: true } })).toEqual({ value: { member: { id: 1 } } })
})

test("forbidNonWhitelisted refuses the properties that come with a stored row's key", async () => {
  const options = { whitelist: true, forbidNonWhitelisted: true }
  expect(await outcomeOfPipe(NewBasket, { member: { id: 1, isAdmin: true } }, options)).toEqual([
    'member.isAdmin: UnknownProperty',
  ])
  expect(await outcomeOfPipe(NewBasket, { items: [{ id: '', qty: 1 }] }, options)).toEqual({ items: [{ qty: 1 }] })
})

test('without whitelist a relation comes whole, and transform runs no initializer of a stored row', async () => {
  const body = { member: { id: 1, x: 1 }, items: [{ id: 1, qty: 2 }] }
  expect(await piped(NewBasket, body, {})).toBe(body)
  expect(await piped(NewBasket, { ...body, items: [{ id: '1', qty: '2' }] }, { transform: true })).toEqual(body)
})

test('children can be edited through a class that the request declares', async () => {
  class ItemPatch extends UpdateInput(Item, { pick: ['id', 'qty'] }) {}
  class BasketPatch extends UpdateInput(Basket, { pick: ['items'] }) {
    @Valid(() => ItemPatch) declare items: Item[]
  }
  const bodies = [[{ id: 1, qty: 2, holderId: 7 }], [{ id: 1, qty: 0 }], [null], { id: 1 }]
  expect(await Promise.all(bodies.map((items) => outcomeOfPipe(BasketPatch, { items })))).toEqual([
    { items: [{ id: 1, qty: 2 }] },
    ['items[0].qty: Min'],
    ['items[0]: Valid'],
    ['items: Each'],
  ])
})

test('children are read as the class that a subclass of the entity names in @Valid', async () => {
  class Stricter extends Basket {
    @Valid(() => InsertInput(Item, { pick: [] })) declare items: Item[]
  }
  expect(await piped(Stricter, { items: [{ qty: 1 }] })).toEqual({ items: [{}] })
})

test('a relation that is not picked, and is declared again with a rule, may hold ids and no stored row', async () => {
  class Redeclared extends InsertInput(Basket) {
    @Size({ min: 1 }) items!: unknown[]
    @Size({ min: 1 }) watchers!: unknown[]
  }
  const bodies = [{ items: [{ id: 1, qty: 1 }] }, { watchers: [{ id: 1, isAdmin: true }] }, { watchers: [1, 2] }]
  expect(await Promise.all(bodies.map((body) => outcomeOfPipe(Redeclared, body)))).toEqual([
    ['items[0].id: Null'],
    { watchers: [{ id: 1 }] },
    { watchers: [1, 2] },
  ])
})

test("neither @Type, a @Transform that makes objects, nor the entity's @Valid lets a body edit a stored row", async () => {
  class Named {
    @Size({ min: 1 }) id!: string
    @NotBlank() name!: string
  }
  class Sale {
    @orm.ManyToOne(() => Member, { cascade: true }) @Valid(() => Named) seller!: Member
    @orm.ManyToOne(() => Member, { cascade: true }) buyer!: Member
    @orm.ManyToOne(() => Member, { cascade: true }) agent!: Member
    @orm.ManyToOne(() => Member, { cascade: true }) witness!: Member
  }
  class NewSale extends InsertInput(Sale, { pick: ['seller', 'buyer'] }) {
    @NotNull() @Type(() => Named) declare buyer: Member
    @NotNull() @Type(() => Named) agent!: Member
    @NotNull() @Transform(({ value }) => (typeof value === 'string' ? JSON.parse(value) : value)) witness!: Member
  }
  const row = { id: 1, name: 'taken' }
  const body = { seller: row, buyer: row, agent: row, witness: row }
  const keys = { seller: { id: 1 }, buyer: { id: 1 }, agent: { id: 1 }, witness: { id: 1 } }
  expect(await piped(NewSale, body)).toEqual(keys)
  expect(await piped(NewSale, { ...body, witness: JSON.stringify(row) }, { whitelist: true, transform: true })).toEqual(
    keys,
  )
})

test("a child's key that shares only its tenant with the holder's is refused", async () => {
  class Invoice {
    @orm.PrimaryColumn('int') tenantId!: number
    @orm.PrimaryColumn('int') id!: number
    @orm.OneToMany(() => Entry, 'invoice', { cascade: true }) entries!: Entry[]
  }
  class Entry {
    @orm.PrimaryColumn('int') tenantId!: number
    @orm.PrimaryColumn('int') id!: number
    @orm.ManyToOne(() => Invoice)
    @orm.JoinColumn([
      { name: 'tenantId', referencedColumnName: 'tenantId' },
      { name: 'invoiceId', referencedColumnName: 'id' },
    ])
    invoice!: Invoice
  }
  const Patch = UpdateInput(Invoice, { pick: ['entries'] })
  expect(await outcomeOfPipe(Patch, { entries: [{ id: 7 }] })).toEqual(['entries[0].id: Null'])
})

test('the JSON Schema takes a relation just where the parser does', () => {
  const { validate, jsonSchema } = standardSchema(NewBasket, { whitelist: true, transform: true })['~standard']
  const takes = new Ajv({ strict: false }).compile(jsonSchema.input({ target: 'draft-07' }))
  const values = [null, '', 1, '1', 1.5, 'x', { id: 1 }, { id: 'x' }, { name: 'a' }, { qty: 1 }, { id: 1, qty: 1 }, {}]
  const bodies = ['member', 'payer', 'watchers', 'items', 'receipt'].flatMap((name) =>
    [...values, ...values.map((value) => [value])].map((value) => ({ [name]: value })),
  )
  expect(bodies.filter((body) => takes(body) === 'issues' in validate(body))).toEqual([])
})

test('UpdateInput leaves out the key, in an embedded object too, unless it is picked', async () => {
  class Place {
    @orm.PrimaryColumn('int') row!: number
    @orm.Column('int') height!: number
  }
  class Shelf {
    @orm.PrimaryColumn('varchar') code!: string
    @orm.Column(() => Place) place!: Place
  }
  const body = { code: 'a', place: { row: 1, height: 2 } }
  const inputs = [UpdateInput(Shelf), UpdateInput(Shelf, { pick: ['code'] }), InsertInput(Shelf)]
  expect(await Promise.all(inputs.map((input) => piped(input, body)))).toEqual([
    { place: { height: 2 } },
    { code: 'a' },
    body,
  ])
})

test('an entity as the class of a body has its relations cut down, and a warning for its key', async () => {
  expect(await piped(Basket, { id: 1, member: { id: 2, isAdmin: true } })).toEqual({ id: 1, member: { id: 2 } })
  expect(logged).toEqual([expect.stringMatching(/^Basket has an entity's primary key \(id\)/)])
})

describe('ArrayInput', () => {
  @Size({ max: 2 })
  class NewItems extends ArrayInput(InsertInput(Item, { pick: ['qty'] })) {}

  test.each<[unknown, unknown]>([
    [[{ id: 1, qty: 1 }], [{ qty: 1 }]],
    [
      [{ qty: 0 }, null, { qty: 1 }],
      ['[0].qty: Min', '[1]: Valid', ': Size'],
    ],
    [{ qty: 1 }, [': Each']],
  ])('%j gives %j', async (body, expected) => expect(await outcomeOfPipe(NewItems, body)).toEqual(expected))

  test('is an instance under transform, whose methods give plain arrays', async () => {
    const items = await piped(NewItems, [{ qty: '2' }], { transform: true })
    expect(items).toBeInstanceOf(NewItems)
    expect(items.map(({ qty }: Item) => qty)).toStrictEqual([2])
  })

  test('is an array in JSON Schema', () => {
    expect(standardSchema(NewItems)['~standard'].jsonSchema.input({ target: 'openapi-3.0' })).toMatchObject({
      type: 'array',
      maxItems: 2,
      items: { type: 'object', required: ['qty'] },
    })
  })

  test('is not for a property', async () => {
    class Wrapper {
      @Valid(() => NewItems) items!: NewItems
    }
    await expect(piped(Wrapper, {})).rejects.toThrow('Wrapper.items: a class from ArrayInput is for a whole body')
  })
})

onEachDatabase((database) => {
  test('what the pipe gives can be saved', async () => {
    const { manager } = await database.open([Member, Basket, Item, Note, Receipt])
    await manager.save(Member, { name: 'Ann', isAdmin: true })
    const body = {
      member: '1',
      clerk: 'Ann',
      watchers: [1, { name: 'Bob' }],
      items: [{ qty: '2' }],
      notes: [{ position: '1' }],
      receipt: {},
    }
    await manager.save(Basket, await piped(NewBasket, body, { whitelist: true, transform: true }))

    const relations = Object.fromEntries(RELATIONS.map((name) => [name, true]))
    const ann = { id: 1, name: 'Ann', isAdmin: true }
    expect(await manager.find(Basket, { relations, order: { watchers: { id: 'ASC' } } })).toEqual([
      {
        id: 1,
        member: ann,
        payer: null,
        clerk: ann,
        watchers: [ann, { id: 2, name: 'Bob', isAdmin: false }],
        items: [{ id: 1, qty: 2, holderId: 1 }],
        notes: [{ basketId: 1, position: 1 }],
        receipt: { id: 1 },
      },
    ])
  })

  test('a key is given the form that the driver loads, and the range that it can look for', async () => {
    @orm.Entity()
    class Tag {
      @orm.PrimaryColumn('bigint') id!: string
    }
    @orm.Entity()
    class Post {
      @orm.PrimaryGeneratedColumn() id!: number
      @orm.ManyToOne(() => Tag, { cascade: true }) tag!: Tag
      @orm.ManyToOne(() => Member, { cascade: ['update'] }) author!: Member
    }
    const { manager } = await database.open([Tag, Post, Member], { columns: true })
    await manager.insert(Tag, { id: '1' })
    const saved = (body: object) =>
      outcomeOf(piped(InsertInput(Post, { pick: ['tag', 'author'] }), body).then((post) => manager.save(Post, post)))
    expect([await saved({ tag: 1 }), await saved({ tag: '01' }), await manager.count(Tag)]).toEqual([[], [], 1])
    expect(await saved({ author: 2 ** 40 })).toHaveLength(1)
  })

  test("a foreign key's column is recognised under any naming strategy", async () => {
    class Prefixed extends orm.DefaultNamingStrategy {
      override joinColumnName = (relation: string) => `c_fk_${relation}`
      override columnName = (property: string, given?: string) => `c_${given ?? property}`
    }
    @orm.Entity()
    class Box {
      @orm.PrimaryGeneratedColumn() id!: number
      @orm.OneToMany(() => Ball, 'box', { cascade: true }) balls!: Ball[]
    }
    @orm.Entity()
    class Ball {
      @orm.PrimaryGeneratedColumn() id!: number
      @orm.Column('int', { name: 'fk_box' }) owner!: number
      @orm.ManyToOne(() => Box) box!: Box
    }
    await database.open([Box, Ball], {}, { namingStrategy: new Prefixed() })
    expect(await piped(InsertInput(Box, { pick: ['balls'] }), { balls: [{ owner: 7 }] })).toEqual({ balls: [{}] })
  })

  test('a relation whose target is given by name is refused until a data source has resolved that name', async () => {
    const id = { type: 'int', primary: true, generated: true } as const
    const Shop = new orm.EntitySchema<any>({ name: 'Shop', columns: { id, name: { type: 'text' } } })
    const Till = new orm.EntitySchema<any>({
      name: 'Till',
      columns: { id },
      relations: { shop: { type: 'many-to-one', target: 'Shop', cascade: true } },
    })
    const NewTill = InsertInput(Till, { pick: ['shop'] })
    const body = { shop: { id: 1, name: 'mine' } }
    await expect(piped(NewTill, body)).rejects.toThrow('Till.shop: whitelist cannot find the key')
    await database.open([Shop, Till])
    // A second data source has another entity called Till, which must not be mistaken for this one.
    const Owner = new orm.EntitySchema<any>({
      name: 'Owner',
      columns: { uid: id, id: { type: 'int' }, name: { type: 'text' } },
    })
    const relations = { shop: { type: 'many-to-one', target: 'Owner' } } as const
    await database.connect([Owner, new orm.EntitySchema<any>({ name: 'Till', columns: { id }, relations })])
    expect(await piped(NewTill, body)).toEqual({ shop: { id: 1 } })
    expect(await outcomeOfPipe(NewTill, { shop: {} })).toEqual(['shop.name: NotNull'])
  })
})
