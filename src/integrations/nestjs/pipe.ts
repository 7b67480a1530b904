import { type ArgumentMetadata, Injectable, Logger, Optional, type PipeTransform } from '@nestjs/common'
import { isContainer, SHAPES } from '../../engine/containers.js'
import { Execution } from '../../engine/execute.js'
import { failureOf, messageOf } from '../../engine/failure.js'
import { elementPlace, headPlace, type Place } from '../../engine/place.js'
import type { Settings } from '../../engine/settings.js'
import { settingsOf, type Validator } from '../../engine/validator.js'
import { ConstraintViolation, ConstraintViolationException } from '../../engine/violation.js'
import { ValidationException } from '../../exceptions.js'
import { currentScope } from '../../lifecycle/call-options.js'
import { defaultFactory, settingsInScope } from '../../lifecycle/host.js'
import type { ConstraintSpec } from '../../metadata/constraint.js'
import { resolveOrder } from '../../metadata/group-order.js'
import { type Group, problemWithGroups } from '../../metadata/groups.js'
import { type Class, toBeanType, type TypeReference } from '../../metadata/types.js'
import { stripped } from '../../requests/stripping.js'
import { isList, isObject, requireChoice, requireKnownOptions } from '../../support.js'

export interface BeanValidationPipeOptions {
  /** Strips the properties that have no rule and no column, at every depth. */
  readonly whitelist?: boolean
  readonly groups?: readonly Group[]
  /** The parameter's class, or `[Class]` for an array of them. TypeScript records neither for an array, nor under esbuild. */
  readonly type?: TypeReference | readonly [TypeReference]
  /** That of the application's data source unless given, so that its mappings and messages apply. */
  readonly validator?: Validator | (() => Validator)
}

/** What TypeScript records for a parameter that has no class. */
const BUILT_IN: readonly unknown[] = [
  String,
  Number,
  Boolean,
  BigInt,
  Date,
  Object,
  Array,
  Function,
  Symbol,
  Uint8Array,
  globalThis.Buffer,
]

export const isOwnClass = (type: unknown): type is Class =>
  typeof type === 'function' && type.prototype !== undefined && !BUILT_IN.includes(type)

/** Checks a body, a query or the route's parameters against their class. It converts nothing. */
@Injectable()
export class BeanValidationPipe implements PipeTransform {
  readonly #options: BeanValidationPipeOptions
  #hasWarned = false

  constructor(@Optional() options: BeanValidationPipeOptions = {}) {
    requireKnownOptions(options, ['whitelist', 'groups', 'type', 'validator'], 'BeanValidationPipe')
    requireChoice(options.whitelist ?? false, [true, false], 'whitelist')
    const problem = problemWithGroups(options.groups ?? [])
    if (problem) throw new ValidationException(`BeanValidationPipe: ${problem}`)
    this.#options = options
  }

  async transform(value: unknown, { type: source, metatype, data }: ArgumentMetadata): Promise<unknown> {
    const { type: named, whitelist = false, groups = [] } = this.#options
    if (named === undefined && metatype === undefined && source === 'body') this.#warnOfMissingTypes()
    if (named === undefined && (source === 'custom' || !isOwnClass(metatype))) return value
    const reference = isList(named) ? named[0] : (named ?? metatype!)
    const type = toBeanType(reference)
    const settings = this.#settings()
    // One part of a request may be optional, or be text that a later pipe makes an instance of.
    if (
      data !== undefined &&
      (value === undefined || (!isObject(value) && settings.models.of(type).members.length === 0))
    )
      return value

    const checked = stripped(value, reference, whitelist, settings)
    const place = data === undefined ? undefined : headPlace(data)
    const violations: ConstraintViolation[] = []
    const refuse = (shape: ConstraintSpec, found: unknown, at: Place | undefined): void => {
      const { descriptor } = shape
      violations.push(
        new ConstraintViolation(
          descriptor,
          messageOf(failureOf(shape), found, settings),
          descriptor.messageTemplate,
          at,
          found,
          undefined,
          undefined,
        ),
      )
    }
    if (isList(named) && !isList(checked)) refuse(SHAPES.elements, checked, place)
    const beans = !isList(named) ? [checked] : isList(checked) ? checked : []
    for (const [i, bean] of beans.entries()) {
      if (violations.length >= settings.limits.maxViolations) break
      const at = isList(named) ? elementPlace(place, i) : place
      if (!isObject(bean) || isContainer(bean)) refuse(SHAPES.bean, bean, at)
      else
        await new Execution(settings.models.as(type, bean), resolveOrder(groups), settings).run(bean, {
          isAsync: true,
          place: at,
          violations,
        })
    }
    if (violations.length > 0) throw new ConstraintViolationException(violations)
    return checked
  }

  #settings(): Settings {
    const { validator } = this.#options
    const given = typeof validator === 'function' ? validator() : validator
    return settingsInScope(
      given ? settingsOf(given) : (currentScope().application ?? settingsOf(defaultFactory.getValidator())),
    )
  }

  #warnOfMissingTypes(): void {
    if (!this.#hasWarned)
      new Logger('BeanValidation').warn(
        'A body has no recorded type, so a pipe that has none either cannot check it. Compile with emitDecoratorMetadata, or give the pipe its type',
      )
    this.#hasWarned = true
  }
}
