import { getMetadataStorage, type MetadataStorage, ValidationTypes } from 'class-validator'
import { Default, type Group, otherNamesThan } from '../../metadata/groups.js'
import type { Class } from '../../metadata/types.js'

/** class-validator's record of one decorator. */
export type Decoration = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number]

/** Its record of the validator behind a decorator. */
export type Implementation = ReturnType<MetadataStorage['getTargetValidatorConstraints']>[number]

/** What class-validator would apply to an instance for one group. Default stands for a call that names none. */
export function decorationsOf(type: Class, group: Group, strictGroups: boolean): Decoration[] {
  const groups = group === Default ? undefined : [group as string]
  return getMetadataStorage().getTargetValidationMetadatas(type, '', false, strictGroups, groups)
}

export function implementationsOf({ constraintCls }: Decoration): Implementation[] {
  return getMetadataStorage().getTargetValidatorConstraints(constraintCls)
}

/** class-validator 0.13 has a decorator's name on its validator alone. */
export function nameOfDecoration(decoration: Decoration): string {
  return decoration.name ?? (decoration.constraintCls && implementationsOf(decoration)[0]?.name) ?? ''
}

/** The storage has no public way to list its classes. It keeps a map by class, and in 0.13 one array. */
const everyDecoration = (): Decoration[] | Map<unknown, Decoration[]> =>
  Reflect.get(getMetadataStorage(), 'validationMetadatas') as Decoration[] | Map<unknown, Decoration[]>

/** What class-validator does unless it is told: 0.14 began to refuse them. */
export const forbidsUnknownValues = (): boolean => !Array.isArray(everyDecoration())

/** Default, the groups that decorators name on any class (a cascade brings them to others), and one for all the rest. */
export function knownGroups(): Group[] {
  const named = [...new Set([...everyDecoration().values()].flat().flatMap(({ groups }) => groups ?? []))]
  return [Default, ...named, otherNamesThan(named)]
}

export function isNested({ type }: Decoration): boolean {
  return type === ValidationTypes.NESTED_VALIDATION
}

export function isCondition({ type }: Decoration): boolean {
  return type === ValidationTypes.CONDITIONAL_VALIDATION
}

// Until the later 0.14 releases, class-validator gives `@IsOptional` no name, and only its code tells it from a `@ValidateIf`.
const OPTIONAL_TEST = '{ return object[propertyName] !== null && object[propertyName] !== undefined; }'

export function isOptional(decoration: Decoration): boolean {
  const { name, constraints } = decoration
  if (!isCondition(decoration)) return false
  return name === 'isOptional' || String(constraints[0]).replace(/\s+/g, ' ').endsWith(OPTIONAL_TEST)
}
