// Makes the classes that stand for an entity in a request: the application's own, and those for what is inside them.
import { ConstraintDeclarationException } from '../exceptions.js'
import { declareOn } from '../metadata/declarations.js'
import type { RelatedRows } from '../metadata/stored-as.js'
import { type Class, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { cached } from '../support.js'
import { declaredPropertiesOf, type DeclaredRelation } from '../typeorm-internals/declared-properties.js'
import { type InputKind, inputModelOf } from './input-model.js'
import { backReferenceOf, keyOf } from './keys.js'

interface InputClassOptions {
  readonly kind: InputKind
  readonly name: string
  readonly pick?: readonly string[] | undefined
  readonly omit?: readonly string[]
}

export const named = <T extends object>(type: T, name: string): T =>
  Object.defineProperty(type, 'name', { value: name })

export function inputClassOf(entity: TypeReference, { kind, name, pick, omit = [] }: InputClassOptions): Class {
  const type = toBeanType(entity)
  const plan = {
    kind,
    properties: declaredPropertiesOf(entity),
    pick,
    omit,
    inputOf: (embedded: TypeReference) => sharedClassOf(embedded, { kind, name: SUFFIXES[kind] }),
    relatedRowsOf: (property: string, relation: DeclaredRelation) => relatedRowsOf(entity, property, relation),
  }
  const input = named(class {}, name)
  // A key that points at a row is not being written, so the entity's rules have nothing to say about it.
  declareOn(input).base = (models) => inputModelOf(kind === 'Reference' ? { type, members: [] } : models.of(type), plan)
  return input
}

const SUFFIXES: Readonly<Record<InputKind, string>> = {
  Insert: 'InsertInput',
  Update: 'UpdateInput',
  NewRow: 'NewRowInput',
  Reference: 'Reference',
}

const sharedClasses = new WeakMap<object, Map<string, Class>>()

/** One class for equal options, so that a document describes it once. Its name starts with the entity's. */
function sharedClassOf(entity: TypeReference, options: InputClassOptions): Class {
  const create = (): Class => inputClassOf(entity, { ...options, name: nameOf(toBeanType(entity)) + options.name })
  if (typeof entity === 'string') return create()
  return cached(
    cached(sharedClasses, entity, () => new Map()),
    JSON.stringify(options),
    create,
  )
}

const capitalised = (names: readonly string[]): string =>
  names.map((name) => name.charAt(0).toUpperCase() + name.slice(1)).join('')

/**
 * A row whose key a body gives is loaded by `save`, and changed by a cascade. So a body may give the key and nothing else, or
 * the columns of a new row and no key. Where the foreign key is in the other row, even a key alone would change that row.
 */
export function relatedRowsOf(holder: TypeReference, property: string, relation: DeclaredRelation): RelatedRows {
  const target = relation.target()
  const primaryKey = target === undefined ? [] : keyOf(target)
  if (target === undefined || primaryKey.length === 0) {
    throw new ConstraintDeclarationException(
      `${nameOf(toBeanType(holder))}.${property}: whitelist cannot find the key of the entity that this relation leads to. ` +
        "Give that entity itself as the target, in place of its name, or list its EntitySchema in the data source's entities",
    )
  }

  if (!relation.isHeldByTarget) {
    const referenced = relation.joinColumns.flatMap(({ referencedColumnName }) => referencedColumnName ?? [])
    const key = referenced.length > 0 ? referenced.map((path) => path.split('.')) : primaryKey
    const pick = key.map(([name]) => name!)
    const name = key === primaryKey ? SUFFIXES.Reference : `${SUFFIXES.Reference}By${capitalised(pick)}`
    return {
      key,
      reference: sharedClassOf(target, { kind: 'Reference', name, pick }),
      newRow: relation.cascadesInsert ? sharedClassOf(target, { kind: 'NewRow', name: SUFFIXES.NewRow }) : undefined,
    }
  }

  const omit = backReferenceOf(relation, holder, target)
  // A key such as (order, position) starts from the holder, so the rest of it can only name one of the holder's own rows.
  const isKeyedByHolder = primaryKey.some(([name]) => omit.includes(name!))
  const name = `Of${capitalised(omit.slice(0, 1))}Input`
  const newRow = sharedClassOf(target, { kind: isKeyedByHolder ? 'Insert' : 'NewRow', name, omit })
  return {
    key: isKeyedByHolder ? [] : primaryKey,
    reference: undefined,
    newRow: relation.isList || relation.cascadesInsert ? newRow : undefined,
  }
}
