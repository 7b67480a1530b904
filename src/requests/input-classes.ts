// Makes the classes that stand for an entity in a request: those that `InsertInput` and `UpdateInput` return, and those
// for the embedded objects and related rows inside them.
import { ConstraintDeclarationException } from '../exceptions.js'
import { declareOn } from '../metadata/declarations.js'
import type { RelatedRows } from '../metadata/stored-as.js'
import { type Class, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { cached } from '../support.js'
import { declaredPropertiesOf, type DeclaredRelation } from '../typeorm-internals/declared-properties.js'
import { type DriverTraits, relationOf } from '../typeorm-internals/started-relations.js'
import { type InputKind, inputModelOf } from './input-model.js'
import { backReferenceOf, keyOf } from './keys.js'

interface InputClassOptions {
  readonly kind: InputKind
  readonly name: string
  readonly pick?: readonly string[] | undefined
  readonly omit?: readonly string[]
  readonly driver?: DriverTraits | undefined
}

export const named = <T extends object>(type: T, name: string): T =>
  Object.defineProperty(type, 'name', { value: name })

export function inputClassOf(entity: TypeReference, { kind, name, pick, omit = [], driver }: InputClassOptions): Class {
  const type = toBeanType(entity)
  const plan = {
    kind,
    properties: declaredPropertiesOf(entity),
    pick,
    omit,
    driver,
    inputOf: (embedded: TypeReference) => sharedClassOf(embedded, { kind, name: SUFFIXES[kind], driver }),
    relatedRowsOf: (property: string, relation: DeclaredRelation) => relatedRowsOf(entity, property, relation),
  }
  const input = named(class {}, name)
  declareOn(input).madeFrom = entity
  // A reference only points at a row and writes nothing to it, so the entity's rules do not apply to it.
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

/**
 * Gives the same class for equal options, so that a JSON Schema or Swagger describes it once. `options.name` is
 * appended to the entity's name.
 */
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
 * What a whitelisted body may say about the rows of a relation.
 *
 * `save` loads each related row whose key it is given, and a cascade then writes the body's other values to that row.
 * So a body may give either the key and nothing else, or the columns of a new row and no key. Where the foreign key is
 * in the related row, as in a one-to-many, even a key alone would change that row, so only new rows are taken.
 */
export function relatedRowsOf(holder: TypeReference, property: string, relation: DeclaredRelation): RelatedRows {
  const target = relation.target()
  const primaryKey = target === undefined ? [] : keyOf(target)
  if (target === undefined || primaryKey.length === 0) {
    throw new ConstraintDeclarationException(
      `${nameOf(toBeanType(holder))}.${property}: whitelist cannot find the key of the entity that this relation leads to. ` +
        'Give that entity itself as the target, in place of its name, or start its data source first',
    )
  }
  if (relation.isHeldByTarget) {
    const { properties: omit, isInKey } = backReferenceOf(relation, holder, target)
    const name = `Of${capitalised(omit.slice(0, 1))}Input`
    const newRow = sharedClassOf(target, { kind: isInKey ? 'Insert' : 'NewRow', name, omit })
    return {
      key: isInKey ? [] : primaryKey,
      reference: undefined,
      newRow: relation.isList || relation.cascadesInsert ? newRow : undefined,
    }
  }

  const referenced = relation.joinColumns.flatMap(({ referencedColumnName }) => referencedColumnName ?? [])
  const isByPrimaryKey = referenced.length === 0
  const key = isByPrimaryKey ? primaryKey : referenced.map((path) => path.split('.'))
  const pick = key.map(([name]) => name!)
  const name = isByPrimaryKey ? SUFFIXES.Reference : `${SUFFIXES.Reference}By${capitalised(pick)}`
  const driver = relationOf(holder, property)?.driver
  return {
    key,
    reference: sharedClassOf(target, { kind: 'Reference', name, pick, driver }),
    newRow: relation.cascadesInsert ? sharedClassOf(target, { kind: 'NewRow', name: SUFFIXES.NewRow }) : undefined,
  }
}
