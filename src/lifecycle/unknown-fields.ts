import { type Shape, withEmbedded } from '../entities/shape.js'
import type { PropertyDeclaration } from '../metadata/declarations.js'
import type { Declared } from '../metadata/declared.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { nameOf } from '../metadata/types.js'

/**
 * Warns of a property that a config file names and that its entity or embedded class does not seem to have, which is
 * probably a misspelling. Other classes cannot be checked in this way, because nothing lists their properties.
 */
export function warningsOfUnknownFields(entities: Iterable<Shape>, models: ModelRepository): string[] {
  const warnings = new Map<object, string>()
  // A field of a base class need not be stored by every subclass, so finding it in one of them is enough.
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

/** The properties that a config file names, and that no decorator, getter or mapping in code names too. */
function fieldsOnlyInFiles(declared: readonly Declared[]): PropertyDeclaration[] {
  const properties = declared.flatMap(({ declaration }) => declaration.properties)
  const inCode = new Set(properties.filter(({ writtenAt }) => writtenAt === undefined).map(({ name }) => name))
  return properties.filter(({ name }) => !inCode.has(name))
}
