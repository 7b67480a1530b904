import { type Shape, withEmbedded } from '../entities/shape.js'
import type { PropertyDeclaration } from '../metadata/declarations.js'
import type { Declared } from '../metadata/declared.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { nameOf } from '../metadata/types.js'

/**
 * Warnings for the fields that only a file names, and that their entity or embedded class does not seem to have. Other
 * classes cannot be judged, as nothing lists their fields.
 */
export function warningsOfUnknownFields(entities: Iterable<Shape>, models: ModelRepository): string[] {
  const warnings = new Map<object, string>()
  // A base class's field need not be stored by all of its subclasses.
  const found = new Set<object>()
  for (const { model, slots, relationIds, create } of [...entities].flatMap(withEmbedded)) {
    let blank: object | undefined
    for (const field of fieldsOnlyInFiles(models.declaredFor(model.type))) {
      const { name, writtenAt } = field
      if (slots.has(name) || relationIds.has(name) || name in (blank ??= create())) found.add(field)
      else warnings.set(field, `${writtenAt}: ${nameOf(model.type)} has no known property ${name}. Is it misspelt?`)
    }
  }
  return [...warnings].flatMap(([field, warning]) => (found.has(field) ? [] : warning))
}

/** Those that no decorator, getter or mapping in code bears out. */
function fieldsOnlyInFiles(declared: readonly Declared[]): PropertyDeclaration[] {
  const properties = declared.flatMap(({ declaration }) => declaration.properties)
  const inCode = new Set(properties.filter(({ writtenAt }) => writtenAt === undefined).map(({ name }) => name))
  return properties.filter(({ name }) => !inCode.has(name))
}
