import { defineConstraint } from '../../constraints/custom.js'
import type { ValidatorFunction } from '../../metadata/constraint.js'
import { isClassSyntax } from '../../metadata/decoration-site.js'
import type { ConstraintMapping } from '../../metadata/mapping.js'
import { type ConstraintType, findBuiltIn } from './built-in-constraints.js'
import type { Element } from './element.js'
import { blaming, fail, Mentions, type Origin } from './mistakes.js'
import { simpleNameOf, type TypeNames } from './type-names.js'

/** Files that defined these for themselves, with attributes and messages of their own, keep their meaning. */
const UNKNOWN_TO_FORMAT_1 =
  /^(?:NullOrNot\w+|Port|Contains|DateTimeFormat|CodePointLength|Currency|Duration\w+|BitcoinAddress|TituloEleitoral|CPF|CNPJ|NIP|PESEL|REGON|INN|KorRRN|CUI[LT]|RUC|UniqueValue|Exists|Immutable|Transitions|Check)$/

/** The constraints that mapping files can name: built-ins, those in `types`, and those that the files define. */
export class ConstraintTypes {
  readonly #defined = new Map<string, ConstraintType>()
  readonly #definitions = new Mentions()

  /** Reads a `<constraint-definition>`. */
  define(definition: Element, names: TypeNames, mapping: ConstraintMapping): void {
    const written = definition.allow(['annotation'], ['validated-by']).requiredAttribute('annotation')
    const className = names.qualify(written)
    this.#definitions.add(className, `the constraint ${className}`, definition)
    const existing = findInCode(written, names, definition)
    if (existing && !(existing.isBuiltIn && UNKNOWN_TO_FORMAT_1.test(existing.name))) {
      const validator = validatorOf(definition, names)
      const includes = definition.optional('validated-by')!.flag('include-existing-validators') ?? true
      return void blaming(definition, () =>
        mapping.constraintDefinition(existing.factory).includeExistingValidators(includes).validatedBy(validator),
      )
    }
    const name = simpleNameOf(className)
    const factory = defineConstraint({
      name,
      message: `{${className}.message}`,
      validatedBy: validatorOf(definition, names),
    })
    this.#defined.set(className, { name, factory: factory as ConstraintType['factory'] })
  }

  require(className: string, names: TypeNames, origin: Origin): ConstraintType {
    return (
      this.#defined.get(names.qualify(className)) ??
      findInCode(className, names, origin) ??
      fail(origin, `"${className}" is not a built-in constraint. Make it with defineConstraint, and add it to "types"`)
    )
  }
}

function findInCode(className: string, names: TypeNames, origin: Origin): ConstraintType | undefined {
  const builtIn = findBuiltIn(className)
  // An application's own `Email` in the table must not capture `jakarta.validation.constraints.Email`.
  const own = builtIn && className.includes('.') ? names.findExactly(className) : names.find(className, origin)
  if (own === undefined || own === builtIn?.factory) return builtIn
  if (typeof own !== 'function' || isClassSyntax(own)) {
    fail(origin, `"${className}" is used as a constraint, so types must give what defineConstraint returns`)
  }
  return { name: simpleNameOf(className), factory: own as ConstraintType['factory'] }
}

function validatorOf(definition: Element, names: TypeNames): ValidatorFunction {
  const list = definition.optional('validated-by')
  // A new constraint has no validators to include, so either answer means the same.
  list?.flag('include-existing-validators')
  const [value, second] = list?.values('include-existing-validators') ?? []
  if (!value) fail(definition, '<constraint-definition> needs <validated-by> with a <value>')
  if (second) fail(second, 'a constraint has one validator: there are no declared types to choose among several by')
  const validator = names.require(value.text(), value)
  if (typeof validator !== 'function') {
    fail(value, `"${value.text()}" is used as a validator, so types must give a function or a class with isValid()`)
  }
  return validator as ValidatorFunction
}
