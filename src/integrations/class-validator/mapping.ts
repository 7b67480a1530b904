import { ValidationException } from '../../exceptions.js'
import { type DeclarationSource, type Mark, TypeDeclaration } from '../../metadata/declarations.js'
import { Default } from '../../metadata/groups.js'
import { type ConstraintMapping, mappingFrom } from '../../metadata/mapping.js'
import { type BeanType, type Class, hierarchyOf, nameOf } from '../../metadata/types.js'
import { cached, isList, requireChoice, requireKnownOptions, withoutUndefined } from '../../support.js'
import { cascadeMarks, objectMarks, unknownValueDeclaration } from './nested.js'
import { rulesFor } from './rules.js'
import { type Decoration, decorationsOf, forbidsUnknownValues, isNested } from './storage.js'
import { conditionOf, type Usage, usagesOf } from './usages.js'

/** The options of `fromClassValidator`. */
export interface ClassValidatorOptions {
  /**
   * The properties that an entity listener rewrites, such as a password that it hashes: `[[User, 'password']]`. A write
   * checks them as the caller passed them, before the listeners run, and their rules stay out of the schema.
   */
  readonly beforeListeners?: readonly (readonly [type: Class, property: string])[]
  /**
   * As in class-validator, a validation that names no groups runs every decorator, even those that name some. With
   * true, it leaves those out. False unless given.
   */
  readonly strictGroups?: boolean
  /**
   * Whether `@ValidateNested` refuses a plain object, which has no class to take rules from. With false, such an object
   * passes unchecked. The default is class-validator's: true, or false under its version 0.13.
   */
  readonly forbidUnknownValues?: boolean
  /**
   * Lets a nullable column hold null without `@IsOptional`. `@IsDefined` and `@IsNotEmpty` still require a value. False
   * unless given.
   */
  readonly nullableIsOptional?: boolean
}

/**
 * Reads the class-validator decorators that your entities already have, so that writes are checked by them and the
 * schema gets NOT NULL and CHECK constraints from them. This package's own constraints can stand beside them.
 *
 * class-validator's rules and messages still apply. So a decorated property is required unless it has `@IsOptional`.
 *
 * ```ts
 * const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator()] })
 * const subscribers = [beanValidation({ validatorFactory })]
 * ```
 */
export function fromClassValidator(options: ClassValidatorOptions = {}): ConstraintMapping {
  const defaults = { strictGroups: false, forbidUnknownValues: forbidsUnknownValues(), nullableIsOptional: false }
  requireKnownOptions(options, ['beforeListeners', ...Object.keys(defaults)], 'fromClassValidator')
  const { beforeListeners = [], ...flags } = { ...defaults, ...withoutUndefined(options) }
  for (const [name, flag] of Object.entries(flags)) requireChoice(flag, [true, false], name)
  requireDecorated(beforeListeners)
  return mappingFrom(new DecorationReader({ beforeListeners, ...flags }))
}

/** A misspelt name would leave the rule on the rewritten value, and in the schema. */
function requireDecorated(properties: NonNullable<ClassValidatorOptions['beforeListeners']>): void {
  if (!isList(properties) || !properties.every((pair) => isList(pair) && typeof pair[0] === 'function')) {
    throw new ValidationException("beforeListeners must list classes with their properties: [[User, 'password']]")
  }
  for (const [type, property] of properties) {
    if (!decorationsOf(type, Default, false).some(({ propertyName }) => propertyName === property)) {
      throw new ValidationException(`beforeListeners: ${nameOf(type)}.${property} has no class-validator decorator`)
    }
  }
}

class DecorationReader implements DeclarationSource {
  readonly readsDecorators = true
  /** The schema knows a rule that the entities of one table share by its identity. */
  readonly #marks = new WeakMap<Decoration, Map<string, Mark[]>>()
  readonly #options: Required<ClassValidatorOptions>

  constructor(options: Required<ClassValidatorOptions>) {
    this.#options = options
  }

  declarationOf(type: BeanType, heir: BeanType): TypeDeclaration | undefined {
    if (typeof type === 'string' || typeof heir === 'string') return undefined
    if (heir === Object) return this.#options.forbidUnknownValues ? unknownValueDeclaration() : undefined

    const { usages, groups } = usagesOf(heir, this.#options.strictGroups)
    const own = usages.filter(({ decoration }) => decoration.target === type)
    const declaration = new TypeDeclaration()
    for (const name of new Set(own.map(({ decoration }) => decoration.propertyName))) {
      const isHere = ({ decoration }: Usage): boolean => decoration.propertyName === name
      const unconditional = usages.filter((usage) => isHere(usage) && isNested(usage.decoration) && !conditionOf(usage))
      // Decorators are applied from the last to the first.
      for (const usage of own.filter(isHere).reverse()) {
        const when = conditionOf(usage)
        const marks = [...this.#marksFor(usage, heir)]
        // Those without a condition share one cascade, or the value would be visited once for each.
        const cascading = when ? [usage] : unconditional
        if (isNested(usage.decoration) && usage === cascading[0]) {
          const cascaded = cascading.flatMap((other) => other.groups)
          marks.push(...cascadeMarks(cascaded, groups))
        }
        declaration.properties.push({ name, marks, when })
      }
    }
    return declaration
  }

  #marksFor(usage: Usage, heir: Class): Mark[] {
    const { decoration, groups, requiredIn, awaits } = usage
    const isEarly = this.#options.beforeListeners.some(
      ([type, property]) => property === decoration.propertyName && hierarchyOf(heir).includes(type),
    )
    const key = JSON.stringify([groups.map(nameOf), requiredIn.map(nameOf), awaits, isEarly])
    return cached(
      cached(this.#marks, decoration, () => new Map()),
      key,
      () =>
        isNested(decoration)
          ? objectMarks(usage, this.#options.nullableIsOptional)
          : rulesFor(usage, isEarly, this.#options.nullableIsOptional).map((constraint): Mark => ({
              kind: 'constraint',
              constraint,
            })),
    )
  }
}
