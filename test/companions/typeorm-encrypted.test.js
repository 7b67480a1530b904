import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { describe, test } from 'node:test'
import { Column } from 'typeorm'
import { beanValidation, Pattern } from 'typeorm-bean-validation'
import { AutoEncryptSubscriber, EncryptionTransformer } from 'typeorm-encrypted'
import { entity, open, refused } from './support.js'

const encrypt = { key: randomBytes(32).toString('hex'), algorithm: 'aes-256-gcm', ivLength: 16 }
const fourDigits = (groups) => Pattern(/^\d{4}$/, groups && { groups })

async function checksPlainTextAndStoresCipherText(cards) {
  const { id } = await cards.save(cards.create({ pin: '1234' }))
  await cards.insert(cards.create({ pin: '2345' }))
  await cards.save(Object.assign(await cards.findOneBy({ id }), { pin: '3456' }))

  await refused(cards.save(cards.create({ pin: 'bad' })), 'pin Pattern validator')
  await refused(cards.insert(cards.create({ pin: 'bad' })), 'pin Pattern validator')
  await refused(cards.update(id, cards.create({ pin: 'bad' })), 'pin Pattern validator')
  await refused(cards.save(Object.assign(await cards.findOneBy({ id }), { pin: 'bad' })), 'pin Pattern validator')

  const loaded = await cards.find({ order: { id: 'ASC' } })
  assert.deepEqual(
    loaded.map(({ pin }) => pin),
    ['3456', '2345'],
  )
  for (const { pin } of await cards.query(`SELECT pin FROM ${cards.metadata.tableName}`)) assert.ok(pin.length > 40)
}

describe('typeorm-encrypted', () => {
  const cardsOf = async (t, type, subscribers) => (await open(t, { entities: [type], subscribers })).getRepository(type)

  test('with its transformer, rules see the plain text', async (t) => {
    const transformer = new EncryptionTransformer(encrypt)
    const Card = entity('Transformed', { pin: [Column('varchar', { transformer }), fourDigits()] })
    await checksPlainTextAndStoresCipherText(await cardsOf(t, Card, [beanValidation()]))
  })

  const Ordinary = entity('Ordinary', { pin: [Column('varchar', { encrypt }), fourDigits()] })
  const Early = entity('Early', { pin: [Column('varchar', { encrypt }), fourDigits(['typed'])] })

  for (const [place, inOrder] of Object.entries({
    before: (plugin) => [AutoEncryptSubscriber, plugin],
    after: (plugin) => [plugin, AutoEncryptSubscriber],
  })) {
    test(`with its subscriber ${place} the plugin, an ordinary rule sees the cipher text`, async (t) => {
      const cards = await cardsOf(t, Ordinary, inOrder(beanValidation()))
      await refused(cards.save(cards.create({ pin: '1234' })), 'pin Pattern validator')
    })

    test(`with its subscriber ${place} the plugin, a beforeListeners rule sees the plain text`, async (t) => {
      const plugin = beanValidation({ groups: { beforeListeners: ['typed'] } })
      await checksPlainTextAndStoresCipherText(await cardsOf(t, Early, inOrder(plugin)))
    })
  }
})
