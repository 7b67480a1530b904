// Draws an entity, called the holder, with relations of every kind, and a request class for it.
import * as orm from 'typeorm'
import { Assert, InsertInput, Min, NotBlank, UpdateInput } from 'typeorm-bean-validation'
import type { Random } from '../../../support/random.js'

const KINDS = ['many-to-one', 'one-to-one', 'inverse one-to-one', 'one-to-many', 'many-to-many'] as const
const KEYS = ['generated', 'uuid', 'natural', 'composite'] as const
const CASCADES = [false, true, true, ['insert'], ['update']] as const

export interface Relation {
  readonly name: string
  readonly kind: (typeof KINDS)[number]
  readonly key: (typeof KEYS)[number]
  readonly cascade: any
  readonly Target: any
}

export type Model = ReturnType<typeof drawModel>

export const isToMany = ({ kind }: Relation) => kind.endsWith('-to-many')
export const isHeldByTarget = ({ kind }: Relation) => kind === 'one-to-many' || kind === 'inverse one-to-one'

function entityNamed(name: string): any {
  const Entity = Object.defineProperty(class {}, 'name', { value: name })
  orm.Entity(name)(Entity)
  return Entity
}

function decorate(Entity: any, properties: Record<string, any[]>) {
  for (const [name, decorators] of Object.entries(properties))
    for (const decorator of decorators) decorator(Entity.prototype, name)
}

function keyColumnsOf(key: Relation['key']): Record<string, any[]> {
  if (key === 'generated') return { id: [orm.PrimaryGeneratedColumn()] }
  if (key === 'uuid') return { id: [orm.PrimaryColumn('uuid')] }
  const id = [orm.PrimaryColumn('varchar', { length: 12 })]
  return key === 'natural' ? { id } : { id, part: [orm.PrimaryColumn('int')] }
}

/** The key of the nth row of a table. */
export function keyOf(key: Relation['key'], n: number): Record<string, unknown> {
  if (key === 'generated') return { id: n }
  if (key === 'uuid') return { id: `00000000-0000-4000-8000-00000000000${n}` }
  return key === 'natural' ? { id: `k${n}` } : { id: 'k', part: n }
}

export function drawModel(random: Random, prefix: string) {
  const Holder = entityNamed(`${prefix}_holder`)
  const key = random.pick(['generated', 'natural'] as const)
  decorate(Holder, {
    ...keyColumnsOf(key),
    title: [orm.Column('varchar', { length: 12 }), NotBlank()],
    secret: [orm.Column('int', { default: 0 })],
  })
  // Like many an application's rule, this one would throw if it were given a value of the wrong type.
  Assert((holder: any) => holder.title === null || holder.title.trim() !== 'forbidden')(Holder)

  const relations = Array.from({ length: random.int(2, 4) }, (_, i): Relation => {
    const Target = entityNamed(`${prefix}_${i}`)
    return { name: `r${i}`, kind: random.pick(KINDS), key: random.pick(KEYS), cascade: random.pick(CASCADES), Target }
  })
  for (const relation of relations) {
    const { name, kind, cascade, Target } = relation
    const [holder, target, options] = [() => Holder, () => Target, { cascade }]
    decorate(Target, { ...keyColumnsOf(relation.key), qty: [orm.Column('int', { default: 1 }), Min(1)] })
    const back = { cascade: random.pick([false, ['insert', 'update']]) as any }
    const [ours, theirs] = {
      'many-to-one': () => [[orm.ManyToOne(target, 'holder', options)], [orm.OneToMany(holder, name, back)]],
      'one-to-one': () => [
        [orm.OneToOne(target, 'holder', options), orm.JoinColumn()],
        [orm.OneToOne(holder, name, back)],
      ],
      'inverse one-to-one': () => [
        [orm.OneToOne(target, 'holder', options)],
        [orm.OneToOne(holder, name, back), orm.JoinColumn()],
      ],
      'one-to-many': () => [[orm.OneToMany(target, 'holder', options)], [orm.ManyToOne(holder, name, back)]],
      'many-to-many': () => [
        [orm.ManyToMany(target, 'holder', options), orm.JoinTable({ name: `${Target.name}_links` })],
        [orm.ManyToMany(holder, name, back)],
      ],
    }[kind]()
    decorate(Holder, { [name]: ours! })
    decorate(Target, { holder: theirs! })
    if (isHeldByTarget(relation) && random.chance(0.5))
      decorate(Target, { holderId: [orm.Column(key === 'generated' ? 'int' : 'varchar', { nullable: true })] })
  }

  const isUpdate = key === 'natural' || random.chance(0.5)
  const pick = ['title', ...relations.filter(() => random.chance(0.8)).map(({ name }) => name)]
  const options = random.chance(0.8) ? { pick } : { omit: ['secret'] }
  const Request = (isUpdate ? UpdateInput : InsertInput)(Holder, options as any)
  return { Holder, key, relations, isUpdate, Request, entities: [Holder, ...relations.map(({ Target }) => Target)] }
}
