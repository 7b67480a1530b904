// Which of two pipes a class belongs to, in an application that has class-validator too.
import { isMadeFromEntity } from '../../metadata/declarations.js'
import type { ModelRepository } from '../../metadata/model-repository.js'
import { type BeanModel, type Member, rulesWithin } from '../../metadata/model.js'
import { type BeanType, type Class, nameOf } from '../../metadata/types.js'
import { isOwnClass } from '../../parsing/declared-forms.js'
import { classValidatorPropertiesOf } from '../../requests/class-validator-records.js'
import { cached } from '../../support.js'
import { transformerHints } from './class-transformer.js'

/** A pipe with a fallback asks on every request. A change to one of our declarations gives a new model, and so a new answer. */
const answers = new WeakMap<BeanModel, boolean>()

/**
 * Whether a class is for our pipe and not for the fallback. Rules that `fromClassValidator()` has read do not count,
 * because a class with only those was written for Nest's pipe, and should behave as it does there.
 */
export function hasOurRules(type: BeanType, models: ModelRepository): boolean {
  const model = models.of(type)
  return cached(answers, model, () => {
    if (isMadeFromEntity(type) || model.members.some(isDeclaredByUs)) return true
    // A bare `@Valid` looks like `@ValidateNested`, so it counts only in a class that class-validator does not know.
    return model.members.length > 0 && classValidatorPropertiesOf(type).length === 0
  })
}

/** Whether a member has one of our constraints, or `@Valid(() => Type)`. */
const isDeclaredByUs = (member: Member): boolean =>
  rulesWithin(member).some(({ constraint }) => !constraint.foreign) ||
  !!(member.cascade ?? member.elements?.cascade)?.demandsObject

/**
 * Warns of each class with our rules that is nested in a class for the fallback pipe, because that pipe will not check
 * them.
 */
export function warningsOfNestedRules(outermost: BeanType, models: ModelRepository): string[] {
  const warnings: string[] = []
  const reached = new Set<BeanType>([outermost])
  for (const holder of reached) {
    for (const name of classValidatorPropertiesOf(holder)) {
      const nested = transformerHints(holder, name)?.type
      if (isOwnClass(nested) && hasOurRules(nested, models)) warnings.push(warningOf(holder, name, nested))
      else if (isOwnClass(nested)) reached.add(nested)
    }
  }
  return warnings
}

const warningOf = (holder: BeanType, name: string, nested: Class): string =>
  `${nameOf(holder)} goes to the fallback pipe, which does not check the rules of ${nameOf(nested)} in its property ${name}. ` +
  `Give that property @Valid(() => ${nameOf(nested)}), and add fromClassValidator() for the others`
