// The entities of a walk, and the edits that a branch makes to them.
import { EntitySchema, type EntitySchemaColumnOptions } from 'typeorm'
import * as api from 'typeorm-bean-validation'
import type { Random } from '../../../support/random.js'

const TYPES = {
  int: { type: 'int' },
  price: { type: 'decimal', precision: 8, scale: 2 },
  widePrice: { type: 'decimal', precision: 12, scale: 4 },
  code: { type: 'varchar', length: 20 },
  name: { type: 'varchar' },
} satisfies Record<string, EntitySchemaColumnOptions>
type Type = keyof typeof TYPES

/** The values that `Site.fill` writes meet all of these rules. */
const RULES = {
  NotNull: () => api.NotNull(),
  Unique: () => api.UniqueValue(),
  UniqueInAnyCase: () => api.UniqueValue({ ignoreCase: true }),
  Min0: () => api.Min(0),
  Min1: () => api.Min(1),
  Max: () => api.Max(9000),
  NotBlank: () => api.NotBlank(),
  Size: () => api.Size({ max: 9 }),
  Digits: () => api.Pattern(/\d+/),
}
type Rule = keyof typeof RULES

const isText = (type: Type) => type === 'code' || type === 'name'
const rulesFor = (type: Type): Rule[] =>
  isText(type)
    ? ['NotNull', 'Unique', 'UniqueInAnyCase', 'NotBlank', 'Size', 'Digits']
    : ['NotNull', 'Unique', 'Min0', 'Min1', 'Max']
const RELATION_RULES: Rule[] = ['NotNull', 'Unique']
const ACTIONS = ['CASCADE', 'NO ACTION', 'SET NULL'] as const

interface Column {
  type: Type
  rules: Rule[]
  comment?: string
  isIndexed?: boolean
}

export const TABLES = ['owner', 'item'] as const
type TableName = (typeof TABLES)[number]

export interface Model {
  columns: Record<TableName, Record<string, Column>>
  /** The relation from an item to its owner. */
  relation?: { onDelete: (typeof ACTIONS)[number]; rules: Rule[] }
}

export interface Edit {
  readonly text: string
  /** The column whose definition TypeORM writes anew for this edit, as `table.column`. */
  readonly restates?: string
  /** Does nothing if the other branch has dropped or renamed the column. */
  apply(model: Model): void
}

const some = <T>(random: Random, choices: readonly T[]) => choices.filter(() => random.chance(0.3))
const toggled = (rules: Rule[], rule: Rule) =>
  rules.includes(rule) ? rules.filter((other) => other !== rule) : [...rules, rule]

function columnOf(random: Random): Column {
  const type = random.pick(Object.keys(TYPES) as Type[])
  return { type, rules: some(random, rulesFor(type)), isIndexed: random.chance(0.15) }
}

const relationOf = (random: Random) => ({ onDelete: random.pick(ACTIONS), rules: some(random, RELATION_RULES) })

export function modelOf(random: Random): Model {
  return {
    columns: {
      owner: { a: columnOf(random), b: columnOf(random) },
      item: { a: columnOf(random), b: columnOf(random), c: columnOf(random) },
    },
    relation: random.chance(0.6) ? relationOf(random) : undefined,
  }
}

/** Draws one edit. `newName` is for a new or renamed column, so no table on either branch may have it. */
export function editOf(random: Random, model: Model, newName: string): Edit {
  const table = random.pick(TABLES)
  const name = random.pick(Object.keys(model.columns[table]))
  const path = `${table}.${name}`
  const onColumn = (
    text: string,
    restates: string | undefined,
    change: (column: Column, all: any) => unknown,
  ): Edit => ({
    text: `${path}: ${text}`,
    restates,
    apply: ({ columns }) => void (columns[table][name] && change(columns[table][name], columns[table])),
  })
  const kind = random.pick(['rule', 'rule', 'rule', 'rule', 'add', 'drop', 'type', 'rename', 'other', 'relation'])

  if (kind === 'add') {
    const column = columnOf(random)
    const text = `${table}.${newName}: add ${JSON.stringify(column)}`
    return { text, apply: ({ columns }) => void (columns[table][newName] = structuredClone(column)) }
  }
  if (kind === 'drop') return onColumn('drop', path, (_, all) => Object.keys(all).length > 1 && delete all[name])
  if (kind === 'rename')
    return onColumn(
      `rename to ${newName}`,
      path,
      (column, all) => delete Object.assign(all, { [newName]: column })[name],
    )
  if (kind === 'type') {
    const { type } = columnOf(random)
    return onColumn(`type ${type}`, path, (column) =>
      Object.assign(column, { type, rules: column.rules.filter((rule) => rulesFor(type).includes(rule)) }),
    )
  }
  if (kind === 'other') {
    return random.chance(0.5)
      ? onColumn('comment', path, (column) => (column.comment = `it's ${newName}`))
      : onColumn('index', undefined, (column) => (column.isIndexed = !column.isIndexed))
  }
  if (kind === 'relation') {
    const relation = model.relation && random.chance(0.3) ? undefined : relationOf(random)
    const text = `relation: ${JSON.stringify(relation)}`
    return { text, restates: 'item.ownerId', apply: (copy) => void (copy.relation = relation) }
  }
  const rule = random.pick(rulesFor(model.columns[table][name]!.type))
  return onColumn(`toggle ${rule}`, undefined, (column) => {
    if (rulesFor(column.type).includes(rule)) column.rules = toggled(column.rules, rule)
  })
}

export function edited(model: Model, edits: readonly Edit[]): Model {
  const copy = structuredClone(model)
  for (const edit of edits) edit.apply(copy)
  return copy
}

/** A note belongs to an item, and would be lost if that table were rebuilt with foreign keys on. */
export function entitiesOf({ columns, relation }: Model) {
  const mapping = new api.ConstraintMapping()
  const declare = (table: string, property: string, rules: Rule[]) =>
    mapping
      .type(table)
      .property(property)
      .constraint(...rules.map((rule) => RULES[rule]() as any))
  const id = { type: 'int', primary: true } as const
  const toOne = (target: string, onDelete: any) => ({ [target]: { type: 'many-to-one', target, onDelete } as const })

  const entities = TABLES.map((table) => {
    const own = Object.entries(columns[table])
    for (const [name, { rules }] of own) declare(table, name, rules)
    const definitions = own.map(([name, { type, comment }]) => [name, { ...TYPES[type], nullable: true, comment }])
    return new EntitySchema<any>({
      name: table,
      columns: { id, ...Object.fromEntries(definitions) },
      indices: own.filter(([, { isIndexed }]) => isIndexed).map(([name]) => ({ columns: [name] })),
      relations: table === 'item' && relation ? toOne('owner', relation.onDelete) : {},
    })
  })
  if (relation) declare('item', 'owner', relation.rules)
  const note = new EntitySchema<any>({ name: 'note', columns: { id }, relations: toOne('item', 'CASCADE') })
  return { entities: [...entities, note], validatorFactory: api.buildValidatorFactory({ mappings: [mapping] }) }
}
