// The root entry loads this file, so it must not import class-validator, which the application may not have.
import type { BeanType } from '../metadata/types.js'

/** class-validator's record of one decorator. */
interface DecoratorRecord {
  readonly type: string
  readonly propertyName: string
  readonly constraints?: readonly unknown[]
}

interface GlobalStorage {
  getTargetValidationMetadatas(...args: unknown[]): DecoratorRecord[]
}

/** The records of a class and its superclasses, in any group. */
export function classValidatorRecordsOf(type: BeanType): DecoratorRecord[] {
  const { classValidatorMetadataStorage: storage } = globalThis as { classValidatorMetadataStorage?: GlobalStorage }
  return typeof type === 'string' || !storage ? [] : storage.getTargetValidationMetadatas(type, '', true, false)
}

export const classValidatorPropertiesOf = (type: BeanType): string[] => namesIn(classValidatorRecordsOf(type))

/**
 * Whether a record is that of `@IsOptional` or `@ValidateIf`. Those check nothing themselves, and Nest's `PartialType`
 * adds one without being asked.
 */
export const isCondition = ({ type }: DecoratorRecord): boolean => type === 'conditionalValidation'

/** The properties that have something other than a condition. */
export const propertiesCheckedByClassValidator = (type: BeanType): string[] =>
  namesIn(classValidatorRecordsOf(type).filter((record) => !isCondition(record)))

const namesIn = (records: readonly DecoratorRecord[]): string[] => [
  ...new Set(records.map(({ propertyName }) => propertyName)),
]
