// The root entry loads this file, so it must not import class-validator, which the application may not have.
import type { Class } from '../../metadata/types.js'

interface GlobalStorage {
  getTargetValidationMetadatas(...args: unknown[]): { propertyName: string }[]
}

export function hasClassValidatorDecorator(type: Class, name: string): boolean {
  const { classValidatorMetadataStorage: storage } = globalThis as { classValidatorMetadataStorage?: GlobalStorage }
  const decorations = storage?.getTargetValidationMetadatas(type, '', true, false) ?? []
  return decorations.some(({ propertyName }) => propertyName === name)
}
