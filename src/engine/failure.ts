import { ValidationException } from '../exceptions.js'
import type { Texts } from '../messages/texts.js'
import type { Attributes, ConstraintSpec } from '../metadata/constraint.js'
import { abandon, UNKNOWN } from '../metadata/unknown.js'
import { cached } from '../support.js'
import type { Place } from './place.js'
import type { Settings } from './settings.js'
import { ConstraintViolation } from './violation.js'

/** What a failed check has to report. Its violation is this with a place, a value and a locale. */
export interface Failure {
  readonly constraint: ConstraintSpec
  /** A validator's own template, in place of the constraint's message. */
  readonly template: string | undefined
  /** Continues the path of the checked value. */
  readonly path: readonly unknown[] | undefined
  readonly parameters: Attributes | undefined
  readonly payload?: unknown
  /** The message in the locale last asked for, where it depends on nothing else. */
  known: { readonly texts: Texts; readonly message: string } | undefined
}

const plainFailures = new WeakMap<ConstraintSpec, Failure>()

export function failureOf(constraint: ConstraintSpec, parameters?: Attributes): Failure {
  const create = (): Failure => {
    const path = constraint.reportOn === undefined ? undefined : [constraint.reportOn].flat()
    return { constraint, template: undefined, path, parameters, known: undefined }
  }
  return parameters ? create() : cached(plainFailures, constraint, create)
}

export function messageOf(failure: Failure, value: unknown, settings: Settings): string {
  const { known } = failure
  if (known?.texts === settings.texts && settings.options.messageInterpolator === undefined) return known.message
  try {
    return writeMessage(failure, value, settings)
  } catch (cause) {
    if (cause === UNKNOWN) abandon()
    throw new ValidationException(`The message of @${failure.constraint.descriptor.name} could not be written`, {
      cause,
    })
  }
}

/** Makes a violation outside a run of the engine: for an error of the database, or for input that is not an object. */
export function violationWithoutBean(
  failure: Failure,
  value: unknown,
  place: Place | undefined,
  settings: Settings,
): ConstraintViolation {
  const { descriptor } = failure.constraint
  const message = messageOf(failure, value, settings)
  return new ConstraintViolation(descriptor, message, descriptor.messageTemplate, place, value, undefined, undefined)
}

const constantMessages = new WeakMap<Texts, WeakMap<Failure, Failure['known']>>()

function writeMessage(failure: Failure, validatedValue: unknown, { texts, options }: Settings): string {
  const { constraint, template: ownTemplate, parameters = {} } = failure
  const { descriptor, messageFunction } = constraint
  const { attributes, groups, payload } = descriptor
  const { locale } = texts
  if (messageFunction && ownTemplate === undefined) {
    return messageFunction({ value: validatedValue, attributes, parameters, locale })
  }

  const template = ownTemplate ?? descriptor.messageTemplate
  const interpolateDefault = (text: string): string =>
    texts.interpolate(text, {
      attributes,
      parameters,
      validatedValue,
      declaration: { groups, payload },
      evaluatesExpressions: ownTemplate === undefined,
    })
  if (options.messageInterpolator) {
    const context = { constraint: descriptor, validatedValue, parameters, locale, interpolateDefault }
    return options.messageInterpolator.interpolate(template, context)
  }

  if (failure !== plainFailures.get(constraint)) return interpolateDefault(template)
  failure.known = cached(
    cached(constantMessages, texts, () => new WeakMap()),
    failure,
    () => (texts.isConstant(template, attributes) ? { texts, message: interpolateDefault(template) } : undefined),
  )
  return failure.known?.message ?? interpolateDefault(template)
}
