import * as classValidator from 'class-validator'
import { Default } from '../../metadata/groups.js'
import { cached } from '../../support.js'
import { argumentsFor } from './messages.js'
import { type Decoration, decorationsOf, type Implementation, implementationsOf, nameOfDecoration } from './storage.js'

type DecoratorFactory = (...constraints: unknown[]) => PropertyDecorator

/** By their validators' names in lower case, which are their own but for `@Length`. */
const FACTORIES = new Map(
  Object.entries(classValidator)
    .filter(([name, value]) => /^[A-Z]/.test(name) && typeof value === 'function')
    .map(([name, value]) => [name === 'Length' ? 'islength' : name.toLowerCase(), value as DecoratorFactory]),
)

/** Carries one of each built-in decorator that has been met, to compare others with. */
class Specimens {}
const specimens = new Map<string, Implementation | null>()

/**
 * Whether a decorator is class-validator's own. Nothing stops an application from calling a validator `equals` or
 * `min`, and such a one must not get the built-in's CHECK. So it must also have the built-in's default message.
 */
export function isBuiltIn(decoration: Decoration, implementation: Implementation): boolean {
  const args = argumentsFor(decoration, undefined, '')
  const wording = ({ instance }: Implementation): string | undefined =>
    instance.defaultMessage?.(args).replace('each value in ', '')
  try {
    const specimen = specimenOf(decoration)
    return specimen !== null && wording(specimen) === wording(implementation)
  } catch {
    // A built-in takes its own arguments, and has a message for any value.
    return false
  }
}

function specimenOf(decoration: Decoration): Implementation | null {
  const { constraints = [] } = decoration
  const name = nameOfDecoration(decoration)
  return cached(specimens, name, () => {
    const factory = FACTORIES.get(name.toLowerCase())
    if (!factory) return null
    factory(...(constraints as unknown[]))(Specimens.prototype, name)
    const made = decorationsOf(Specimens, Default, false).find(({ propertyName }) => propertyName === name)
    return (made && implementationsOf(made)[0]) ?? null
  })
}
