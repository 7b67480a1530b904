// Which of two pipes a class belongs to, in an application that has class-validator too.
import { isMadeFromEntity } from '../../metadata/declarations.js'
import type { ModelRepository } from '../../metadata/model-repository.js'
import { type Member, rulesWithin } from '../../metadata/model.js'
import { type BeanType, type Class, nameOf } from '../../metadata/types.js'
import { isOwnClass } from '../../parsing/declared-forms.js'
import { classValidatorPropertiesOf } from '../../requests/class-validator-records.js'
import { transformerHints } from './class-transformer.js'

/** What `fromClassValidator()` has read does not count: such a class was written for Nest's pipe, and keeps it. */
export function hasOurRules(type: BeanType, models: ModelRepository): boolean {
  const { members } = models.of(type)
  const isOurs = (member: Member): boolean =>
    rulesWithin(member).some(({ constraint }) => !constraint.foreign) ||
    !!(member.cascade ?? member.elements?.cascade)?.demandsObject
  return (
    isMadeFromEntity(type) ||
    members.some(isOurs) ||
    (members.length > 0 && classValidatorPropertiesOf(type).length === 0)
  )
}

/** For a class that goes to the other pipe, which knows nothing of our rules on the classes inside it. */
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
