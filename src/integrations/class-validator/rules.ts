import type { ValidationArguments } from 'class-validator'
import { specOf } from '../../constraints/built-in.js'
import { isContainer } from '../../engine/containers.js'
import type { ConstraintSpec, MessageFunction, ValidatorFunction } from '../../metadata/constraint.js'
import type { Group } from '../../metadata/groups.js'
import type { Fact } from '../../metadata/meaning.js'
import { andThen, isList, isMissing, isThenable, type MaybePromise } from '../../support.js'
import { equivalentOf } from './implications.js'
import { argumentsFor, messageFor, messageWithoutValue } from './messages.js'
import { type Decoration, type Implementation, implementationsOf } from './storage.js'
import type { Usage } from './usages.js'

/** The values that a rule is about. It lets the others pass. */
type Concern = 'all' | 'present' | 'missing'

const REQUIRED: Fact = { kind: 'required' }

/**
 * The decorators whose purpose is to require a value. The others refuse null only because it is not a string, a number
 * and so on.
 */
const DEMANDING = ['isDefined', 'isNotEmpty']

const ADVICE_ON_NULL = 'Add @IsOptional(), or set nullableIsOptional'

/** The constraints that run the validator of one decorator. */
export function rulesFor(usage: Usage, beforeListeners: boolean, nullableIsOptional: boolean): ConstraintSpec[] {
  const { decoration, groups, requiredIn } = usage
  // A property that is optional in only some groups gets one rule for present values and one for missing ones. That way,
  // checking two groups together reports nothing twice.
  const parts: [Concern, Group[]][] =
    requiredIn.length === groups.length
      ? [['all', groups]]
      : [
          ['present', groups],
          ['missing', requiredIn],
        ]
  return implementationsOf(decoration).flatMap((implementation) => {
    const specOfPart = (concern: Concern, groups: Group[]): ConstraintSpec =>
      specFor(decoration, implementation.name || decoration.type, groups, {
        validatedBy: validatorOf(usage, implementation, concern),
        messageFunction: messageFunctionOf(decoration, implementation),
        ...schemaPartOf(decoration, implementation, concern),
        beforeListeners,
      })
    const allowsNullIfNullable = nullableIsOptional && !DEMANDING.includes(implementation.name)
    return parts
      .filter(([, groups]) => groups.length > 0)
      .map(([concern, groups]) => ({
        ...specOfPart(concern, groups),
        ...(allowsNullIfNullable &&
          concern !== 'present' && { ifNullable: concern === 'all' ? specOfPart('present', groups) : null }),
      }))
  })
}

export function specFor(
  decoration: Decoration,
  name: string,
  groups: readonly Group[],
  behaviour: Omit<ConstraintSpec, 'descriptor'>,
): ConstraintSpec {
  const { constraints, message } = decoration
  const attributes = isList(constraints) ? { constraints } : {}
  const options = {
    groups,
    payload: decoration.context as unknown,
    message: typeof message === 'string' ? message : undefined,
  }
  return specOf(name, attributes, options, { foreign: { decorator: decoration }, ...behaviour })
}

function validatorOf(
  { decoration, awaits }: Usage,
  implementation: Implementation,
  concern: Concern,
): ValidatorFunction {
  return (given, _, context) => {
    if (concern === (isMissing(given) ? 'present' : 'missing')) return true
    const judge = (value: unknown): MaybePromise<boolean> => {
      const args = argumentsFor(decoration, context.bean, value)
      return andThen(verdictOf(decoration, implementation, args), (isValid) => {
        if (!isValid) context.addMessageParameter('args', args)
        return isValid
      })
    }
    return awaits && given instanceof Promise ? given.then(judge) : judge(given)
  }
}

function verdictOf(
  { each }: Decoration,
  { instance }: Implementation,
  args: ValidationArguments,
): MaybePromise<boolean> {
  const value: unknown = args.value
  const values = each && isContainer(value) ? [...(value as Set<unknown>).values()] : [value]
  const verdicts = values.map((element): unknown => instance.validate(element, args))
  return verdicts.some(isThenable) ? Promise.all(verdicts).then((all) => all.every(Boolean)) : verdicts.every(Boolean)
}

function messageFunctionOf(decoration: Decoration, implementation: Implementation): MessageFunction {
  return ({ parameters: { args } }) =>
    args
      ? messageFor(decoration, implementation, args as ValidationArguments)
      : messageWithoutValue(decoration, implementation)
}

function schemaPartOf(
  decoration: Decoration,
  implementation: Implementation,
  concern: Concern,
): Pick<ConstraintSpec, 'implies' | 'sql' | 'forms' | 'foreign'> {
  const equivalent = equivalentOf(decoration, implementation)
  if (!equivalent) return {}
  const { refusesMissing, accepts, sql, forms, facts, ...rest } = equivalent
  const presence = refusesMissing && concern !== 'present' ? [REQUIRED] : []
  const adviceOnNull = DEMANDING.includes(implementation.name) ? undefined : ADVICE_ON_NULL
  const foreign = { decorator: decoration, adviceOnNull, accepts }
  if (concern === 'missing') return { implies: { facts: presence }, foreign }
  return { implies: { ...rest, facts: [...presence, ...facts] }, sql, forms, foreign }
}
