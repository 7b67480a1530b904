import { ValidationException } from '../exceptions.js'
import { shared } from '../shared.js'
import type { DeclarationSource } from './declarations.js'

/** What each mapping declares. It is apart from the class, which a bundle that has no mapping can then leave out. */
export const sources = shared('mappingSources', () => new WeakMap<object, DeclarationSource[]>())

export function sourcesOf(mapping: object): DeclarationSource[] {
  const found = sources.get(mapping)
  if (!found) throw new ValidationException('mappings must hold ConstraintMapping objects')
  return found
}
