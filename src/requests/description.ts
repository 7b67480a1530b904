// The parser is part of `/core`, which knows nothing of TypeORM, Nest or class-validator. Here the root entry tells it
// what those know about a class: its columns and relations, and what the application should be warned of.
import type { RequestDescription } from '../engine/settings.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import type { Member } from '../metadata/model.js'
import { type BeanType, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { classValidatorPropertiesOf, propertiesCheckedByClassValidator } from './class-validator-records.js'
import { relatedRowsOf } from './input-classes.js'
import { type EntityProperty, entityPropertiesOf } from './mapped-types.js'
import { storedAsOf } from './stored-as.js'

export function describeRequest(reference: TypeReference, models: ModelRepository): RequestDescription {
  const type = toBeanType(reference)
  const { members } = models.of(type)
  const properties = entityPropertiesOf(reference, models)
  // class-validator's `@Allow` and `@IsOptional` check nothing, and are there to get a property past a whitelist.
  const allowed = (models.readsOtherDecorators ? classValidatorPropertiesOf(type) : []).map((name): Member => ({
    kind: 'field',
    name,
    read: undefined,
    rules: [],
  }))
  const hasRule = ({ name }: EntityProperty): boolean =>
    members.some((member) => member.name === name) || allowed.some((member) => member.name === name)
  const taken = properties.filter(({ standing }) => standing !== 'elsewhere')
  // A mapped type such as `PartialType(Entity)` lets a column in only if that has a rule or is picked by name. Nest's
  // own pipe also strips what has no rule, and applications rely on that to keep columns out.
  const withheld = taken.filter((property) => property.standing === 'mapped' && !hasRule(property))
  const kept = taken.filter((property) => !withheld.includes(property))

  const isStored = (name: string): boolean =>
    kept.some((other) => other.name === name) || members.some((member) => member.name === name && member.storedAs)
  // These relations were left out, and the class has then declared a property of the same name.
  const redeclared = properties.filter((one) => one.property.kind === 'relation' && hasRule(one) && !isStored(one.name))
  return {
    otherMembers: [...kept, ...redeclared]
      .map((property) => storedMemberOf(property, reference, models))
      .concat(allowed),
    warnings: warningsOfUnreadDecorators(type, models),
    whitelistWarnings: [...warningsOfKeys(type, kept), ...warningsOfWithheld(type, withheld)],
  }
}

function storedMemberOf(
  { entity, name, property, standing }: EntityProperty,
  holder: TypeReference,
  models: ModelRepository,
): Member {
  const type = toBeanType(entity)
  const storedAs = storedAsOf(name, property, models.of(type).members, {
    inputOf: (embedded) => embedded,
    relatedRowsOf: (_, relation) => relatedRowsOf(entity, name, relation),
  })
  const borrowedFrom = entity === holder ? undefined : type
  const isRedeclared = standing === 'elsewhere'
  return {
    kind: 'field',
    name,
    read: undefined,
    rules: [],
    storedAs: storedAs?.kind === 'relation' ? { ...storedAs, isRedeclared } : storedAs,
    borrowedFrom,
  }
}

const listOf = (properties: readonly EntityProperty[]): string => properties.map(({ name }) => name).join(', ')

function warningsOfUnreadDecorators(type: BeanType, models: ModelRepository): string[] {
  const names = models.readsOtherDecorators ? [] : propertiesCheckedByClassValidator(type)
  if (names.length === 0) return []
  return [
    `${nameOf(type)} has class-validator's decorators on ${names.join(', ')}, and they are not checked. ` +
      "whitelist strips a property that has nothing else. Add fromClassValidator() to the validator's mappings",
  ]
}

function warningsOfKeys(type: BeanType, kept: readonly EntityProperty[]): string[] {
  const keys = kept.filter(
    ({ property, standing }) => property.kind === 'column' && property.options.primary && standing !== 'picked',
  )
  if (keys.length === 0) return []
  return [
    `${nameOf(type)} has an entity's primary key (${listOf(keys)}), so under whitelist a request can still name any stored row. ` +
      'Make the class with InsertInput or UpdateInput',
  ]
}

function warningsOfWithheld(type: BeanType, withheld: readonly EntityProperty[]): string[] {
  const columns = withheld.filter(
    ({ property }) => property.kind === 'embedded' || (property.kind === 'column' && !property.isMaintained),
  )
  if (columns.length === 0) return []
  return [
    `${nameOf(type)} is mapped from an entity, and whitelist strips the columns that have no rule (${listOf(columns)}). ` +
      'Omit them if that is meant. InsertInput and UpdateInput keep them',
  ]
}
