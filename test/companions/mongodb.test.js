import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import { Column, CreateDateColumn, DataSource, DeleteDateColumn, Entity, ObjectIdColumn } from 'typeorm'
import {
  AssertFalse,
  audit,
  beanValidation,
  Compare,
  explain,
  Min,
  NotBlank,
  NotNull,
  Size,
  UniqueValue,
  Valid,
  validateSave,
} from 'typeorm-bean-validation'
import { decorated, refused } from './support.js'

const Author = decorated('Author', {
  name: [Column('string'), NotBlank()],
  town: [Column('string', { nullable: true })],
})
const Photo = decorated('Photo', { width: [Column('number'), Min(1)] })
const Cover = decorated('Cover', { width: [NotNull()] })

const documentOf = (name, properties, ...decorators) => {
  const type = decorated(name, { _id: [ObjectIdColumn()], ...properties })
  for (const decorate of [Entity(), ...decorators]) decorate(type)
  return type
}

const Note = documentOf(
  'Note',
  {
    title: [Column('string'), NotBlank(), Size({ max: 9 })],
    stars: [Column('number', { default: 3 }), NotNull()],
    maxStars: [Column('number', { nullable: true, update: false }), Min(1)],
    isPinned: [Column('boolean', { nullable: true }), AssertFalse({ groups: ['removal'] })],
    author: [Column(() => Author)],
    photos: [Column(() => Photo, { array: true })],
    createdAt: [CreateDateColumn({ type: 'date' }), NotNull()],
    deletedAt: [DeleteDateColumn({ type: 'date' })],
  },
  Compare('stars', '<=', 'maxStars'),
)

const note = (values) => ({ title: 'fine', stars: 1, ...values })

async function open(t, options, entities = [Note]) {
  const warnings = []
  const logger = { log: (_, message) => warnings.push(message), logQuery() {}, logSchemaBuild() {} }
  const url = `${process.env.MONGODB_URL}/${randomUUID()}`
  const subscribers = [beanValidation(options)]
  const dataSource = new DataSource({ type: 'mongodb', url, entities, subscribers, logger, synchronize: true })
  t.after(async () => {
    if (!dataSource.isInitialized) return
    await dataSource.dropDatabase()
    await dataSource.destroy()
  })
  const { manager } = await dataSource.initialize()
  return { dataSource, manager, warnings }
}

describe('MongoDB', { skip: !process.env.MONGODB_URL && 'there is no server: see MONGODB_URL' }, () => {
  test('in mode none, the plugin starts, checks nothing and gives no warning', async (t) => {
    const { manager, warnings } = await open(t, { mode: 'none' })
    await manager.save(Note, { title: ' ' })
    assert.deepEqual([await manager.count(Note), warnings], [1, []])
  })

  test('a new document is checked as it is sent, with no default and with its embedded documents', async (t) => {
    const { manager } = await open(t)
    await refused(manager.save(Note, [note(), { title: ' ' }]), 'title NotBlank validator', 'stars NotNull validator')
    await refused(manager.save(Note, note({ author: { town: 'Bern' } })), 'author.name NotBlank validator')
    await refused(manager.save(Note, note({ photos: [{ width: 1 }, { width: 0 }] })), 'photos[1].width Min validator')
    assert.equal(await manager.count(Note), 0)
    await manager.save(Note, [note(), note({ author: { name: 'Bo' }, photos: [{ width: 1 }] })])
    assert.equal(await manager.count(Note), 2)
  })

  test('a stored document is checked as the save leaves it', async (t) => {
    const { manager } = await open(t)
    const { _id } = await manager.save(Note, note({ maxStars: 5, author: { name: 'Bo' }, photos: [{ width: 1 }] }))
    const [before] = await manager.find(Note)
    const save = (changes) => manager.save(Note, { _id, ...changes })
    await refused(save({ title: 'far too long' }), 'title Size validator')
    await refused(save({ stars: 6 }), 'stars Compare validator')
    await refused(save({ photos: [{ width: 0 }] }), 'photos[0].width Min validator')
    // On MongoDB, TypeORM writes a column in spite of `update: false`, and replaces an embedded document as a whole.
    await refused(save({ stars: 0, maxStars: 0 }), 'maxStars Min validator')
    await refused(save({ author: { town: 'Bern' } }), 'author.name NotBlank validator')
    assert.deepEqual(await manager.find(Note), [before])

    await manager.save(Object.assign(before, { title: 'edited' }))
    await save({ stars: 2 })
    const [{ title, stars, author }] = await manager.find(Note)
    assert.deepEqual([title, stars, author.name], ['edited', 2, 'Bo'])
  })

  test('with columns: true, a field is required unless TypeORM fills it or its embedded document is absent', async (t) => {
    const Memo = documentOf('Memo', {
      text: [Column('string')],
      author: [Column(() => Author)],
      createdAt: [CreateDateColumn({ type: 'date' })],
    })
    const { manager } = await open(t, { columns: true }, [Memo])
    await refused(manager.save(Memo, {}), 'text NotNull validator')
    const { _id } = await manager.save(Memo, { text: 'a' })
    await manager.save(Memo, [
      { text: 'b', author: null },
      { _id, author: { name: 'Bo' } },
    ])
    await refused(manager.save(Memo, { _id, text: null }), 'text NotNull validator')
    assert.equal(await manager.count(Memo), 2)
  })

  test("with updates: 'changed', whatever the document gets that it did not have is checked", async (t) => {
    const Post = documentOf('Post', {
      text: [Column('string'), NotBlank()],
      stars: [Column('number')],
      tags: [Column('simple-array'), Size({ max: 1 })],
    })
    const { manager } = await open(t, { updates: 'changed' }, [Post])
    const post = await manager.save(Post, { text: '', stars: 1, tags: ['a,b'] }, { listeners: false })
    await manager.save(Post, { ...post, stars: 2 })
    await refused(manager.save(Post, { ...post, stars: 3, tags: ['a', 'b'] }), 'tags Size validator')
  })

  test('an object whose only key is replaced by an undefined one counts as changed', async (t) => {
    const Card = documentOf('Card', { cover: [Column('simple-json'), Valid(() => Cover)] })
    const { manager } = await open(t, { updates: 'changed' }, [Card])
    const { _id } = await manager.save(Card, { cover: { width: 1 } })
    await refused(manager.save(Card, { _id, cover: { height: undefined } }), 'cover.width NotNull validator')
  })

  test('a literal in an embedded array is of the type that the column names, where Valid names none', async (t) => {
    const Album = documentOf('Album', { photos: [Column(() => Photo, { array: true }), Valid(() => Object)] })
    const { manager } = await open(t, {}, [Album])
    await refused(manager.save(Album, { photos: [{ width: 1 }, { width: 0 }] }), 'photos[1].width Min validator')
  })

  test('removals are checked under their groups', async (t) => {
    const { manager } = await open(t, { groups: { preRemove: ['removal'] } })
    const [pinned, loose] = await manager.save(Note, [note({ isPinned: true }), note()])
    await refused(manager.remove(Note, pinned), 'isPinned AssertFalse validator')
    await refused(manager.softRemove(Note, pinned), 'isPinned AssertFalse validator')
    await manager.remove(Note, loose)
    assert.equal(await manager.count(Note), 1)
  })

  test('validateSave writes nothing', async (t) => {
    const { manager } = await open(t)
    const { _id } = await manager.save(Note, note())
    const violations = await validateSave(manager, Note, [{ _id, title: '' }, note()])
    assert.deepEqual([violations.map((v) => v.propertyPath), await manager.count(Note)], [['title'], 1])
  })

  test('what MongoDB lacks is reported once at the start and by explain, and using it throws', async (t) => {
    const { dataSource, warnings } = await open(t, { groups: { preRemove: ['removal'] } })
    const { warning, constraints } = await explain(dataSource)
    assert.match(warning, /insert, update, delete and MongoDB's own methods are not validated/)
    assert.deepEqual(warnings, [warning])
    assert.deepEqual(
      [...new Set(constraints.map((rule) => `${rule.database} ${rule.reason}`))],
      ['none MongoDB has no schema'],
    )
    await assert.rejects(audit(dataSource), /cannot run on MongoDB/)
    const Tag = documentOf('Tag', { name: [Column('string'), UniqueValue()] })
    await assert.rejects(open(t, {}, [Tag]), /@UniqueValue needs SQLite, PostgreSQL/)
  })
})
