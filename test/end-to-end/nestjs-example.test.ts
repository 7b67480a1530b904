// Tests how the example application parses requests. nestjs.test.ts tests what BeanValidationModule adds to it.
import { compile, pointersOf, serve } from '../support/applications.js'

const { send, request, warnings } = serve(compile)
const form = (fields: string) => ({ method: 'POST', body: new URLSearchParams(fields) })
const line = { sku: 'TYRE', quantity: 2, price: '79.90' }

test('takes a form, and strips the fields that a member may not set', async () => {
  const fields = 'name=Ann&password=long+enough&born=&newsletter=on&isAdmin=true&id=77&__proto__[isAdmin]=true'
  expect(await request('/members', form(fields))).toEqual({
    status: 201,
    body: { id: 1, name: 'Ann', email: null, born: null, newsletter: true, isAdmin: false },
  })
})

test("checks the password with the other fields, in the caller's language", async () => {
  expect(await send('/members', { name: null, password: 'short' }, 'zh-CN')).toEqual({
    status: 422,
    type: 'application/problem+json; charset=utf-8',
    body: {
      type: 'about:blank',
      title: 'Unprocessable Content',
      status: 422,
      errors: [
        { pointer: '#/name', detail: '不能为null', code: 'NotNull' },
        { pointer: '#/password', detail: '个数必须在10和64之间', code: 'Size' },
      ],
    },
  })
})

test.each<[string, unknown, string[]]>([
  ['/members', [{ name: 'Bob' }], ['# Valid']],
  ['/members', { name: 'Ann' }, ['#/name UniqueValue']],
  ['/members/batch', [{ name: 'Bob' }, { name: 'root' }, 3], ['#/1/name NotReserved', '#/2 Valid']],
  ['/members/batch', Array(101).fill({ name: 'Bob' }), ['# Size']],
  ['/orders', { member: 1, lines: [] }, ['#/lines NotEmpty']],
  ['/orders', { member: 9, lines: [line] }, ['#/member Exists']],
  ['/orders', { member: 1, lines: [{ ...line, id: 1 }] }, ['#/lines/0/id Null']],
  [
    '/orders',
    { member: 1, deliverAt: 'soon', lines: [{ ...line, quantity: 1.5 }] },
    ['#/deliverAt Fits', '#/lines/0/quantity Fits'],
  ],
  ['/orders?page=0&limit=x&isPaid=maybe', undefined, ['#/limit OfType', '#/isPaid OfType', '#/page Min']],
])('%s refuses %#', async (path, body, expected) => expect(pointersOf(await send(path, body))).toEqual(expected))

test('stores an array', async () => {
  const { body } = await send('/members/batch', [{ name: 'Bob', isAdmin: true }, { name: 'Cy' }])
  expect(body.map(({ name, isAdmin }: any) => [name, isAdmin])).toEqual([
    ['Bob', false],
    ['Cy', false],
  ])
})

test('stores an order with its lines, changes it, and pages through them', async () => {
  const order = { member: { id: 1, isAdmin: true }, deliverAt: '2030-01-02T03:04:05Z', isPaid: true, lines: [line] }
  for (const id of [1, 2]) expect(await send('/orders', order)).toMatchObject({ status: 201, body: { id } })
  expect((await send('/orders/2', { id: 1, shipping: 'courier' }, '', 'PATCH')).body).toMatchObject({ id: 2 })
  expect(pointersOf(await send('/orders/2', { shipping: null }, '', 'PATCH'))).toEqual(['#/shipping NotNull'])

  expect((await send('/orders?page=2&limit=1&isPaid=false')).body).toEqual({
    nextPage: 3,
    orders: [
      {
        id: 2,
        member: expect.objectContaining({ id: 1, isAdmin: false }),
        deliverAt: '2030-01-02T03:04:05.000Z',
        shipping: 'courier',
        isPaid: false,
        lines: [{ id: 2, sku: 'TYRE', quantity: 2, price: 79.9 }],
      },
    ],
  })
  expect((await send('/orders')).body.orders.map(({ shipping }: any) => shipping)).toEqual(['post', 'courier'])
})

test("leaves the class-validator DTO to Nest's pipe", async () => {
  expect((await send('/members?name=+Ann+')).body).toMatchObject([{ name: 'Ann' }])
  expect(await send('/members?name=A')).toMatchObject({
    status: 400,
    body: { message: ['name must be longer than or equal to 2 characters'] },
  })
})

test('shows the rules in the OpenAPI document', async () => {
  const { components, paths } = (await send('/api-json')).body
  const referenceTo = (name: string) => ({ $ref: `#/components/schemas/${name}` })
  const shared = {
    deliverAt: { type: 'string', format: 'date-time', nullable: true },
    shipping: { type: 'string', enum: ['post', 'courier'] },
  }
  expect(components.schemas).toEqual({
    NewMember: {
      type: 'object',
      properties: {
        name: { type: 'string', minLength: 2, maxLength: 14 },
        email: { type: 'string', format: 'email', nullable: true },
        password: { type: 'string', minLength: 10, maxLength: 64, nullable: true },
        born: { type: 'string', format: 'date', nullable: true },
        newsletter: { type: 'boolean' },
      },
      required: ['name'],
    },
    NewOrder: {
      type: 'object',
      properties: {
        ...shared,
        member: referenceTo('MemberReference'),
        lines: { type: 'array', items: referenceTo('LineOfOrderInput'), minItems: 1 },
      },
      required: ['member', 'lines'],
    },
    MemberReference: { type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] },
    LineOfOrderInput: {
      type: 'object',
      properties: {
        sku: { type: 'string', pattern: '\\S', maxLength: 20 },
        quantity: { type: 'integer', minimum: 1 },
        price: { type: 'string', pattern: '^-?\\d+(?:\\.\\d+)?$' },
      },
      required: ['sku', 'quantity', 'price'],
    },
    OrderPatch: { type: 'object', properties: shared },
  })
  expect(paths['/members/batch'].post.requestBody.content['application/json'].schema).toEqual({
    type: 'array',
    items: referenceTo('NewMember'),
  })
  expect(paths['/orders'].get.parameters[0]).toEqual({
    name: 'page',
    in: 'query',
    required: false,
    schema: { type: 'integer', minimum: 1, maximum: 10_000, default: 1 },
  })
})

test('warns of nothing', async () => expect(await warnings()).toEqual([]))
