import { ValidationException } from '../exceptions.js'
import type { Clock } from '../metadata/clock.js'
import type { Attributes, ConstraintSpec, ConstraintValidatorContext } from '../metadata/constraint.js'
import type { BeanModel } from '../metadata/model.js'
import { type Failure, failureOf } from './failure.js'
import { type Run, viewOf } from './run.js'

type AddViolation = ConstraintValidatorContext['addViolation']

/** What one call of a user's validator is given, and what it leaves behind. */
export class ValidatorContext implements ConstraintValidatorContext {
  readonly attributes: Attributes
  readonly clock: Clock
  readonly locale: string
  readonly #constraint: ConstraintSpec
  readonly #model: BeanModel
  readonly #bean: object
  #added: Parameters<AddViolation>[] | undefined
  #parameters: Attributes | undefined
  #payload: unknown
  #reportsDefault = true

  constructor(constraint: ConstraintSpec, model: BeanModel, bean: object, { settings, options }: Run) {
    this.attributes = constraint.descriptor.attributes
    this.clock = settings.clock
    this.locale = settings.texts.locale
    this.#constraint = constraint
    this.#model = model
    this.#bean = bean
    if (options?.context) Object.assign(this, options.context)
  }

  get bean(): object | undefined {
    return viewOf(this.#model, this.#bean)
  }

  addMessageParameter(name: string, value: unknown): void {
    this.#parameters = { ...this.#parameters, [name]: value }
  }

  addViolation(...violation: Parameters<AddViolation>): void {
    ;(this.#added ??= []).push(violation)
  }

  withDynamicPayload(payload: unknown): void {
    this.#payload = payload
  }

  disableDefaultViolation(): void {
    this.#reportsDefault = false
  }

  /** What to report, given that the validator returned false. */
  static failuresOf(context: ValidatorContext): Failure[] {
    const constraint = context.#constraint
    const added = (context.#added ?? []).map(([template, { path = [], parameters } = {}]): Failure => {
      const all = { ...context.#parameters, ...parameters }
      return { constraint, template, path: [path].flat(), parameters: all, known: undefined }
    })
    const failures = context.#reportsDefault ? [failureOf(constraint, context.#parameters), ...added] : added
    const payload = context.#payload
    if (failures.length > 0)
      return payload === undefined ? failures : failures.map((failure) => ({ ...failure, payload, known: undefined }))
    throw new ValidationException(`@${constraint.descriptor.name} disabled its default violation and added no other`)
  }
}
