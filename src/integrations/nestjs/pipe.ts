import { type ArgumentMetadata, Injectable, Logger, Optional, type PipeTransform } from '@nestjs/common'
import { isContainer, SHAPES } from '../../engine/containers.js'
import { failureOf, violationWithoutBean } from '../../engine/failure.js'
import { elementPlace, headPlace, type Place } from '../../engine/place.js'
import type { Settings } from '../../engine/settings.js'
import { validationCacheOf } from '../../engine/validation-cache.js'
import { settingsChosen, type ValidatorChoice } from '../../engine/validator.js'
import { ConstraintViolationException } from '../../engine/violation-exception.js'
import type { ConstraintViolation } from '../../engine/violation.js'
import { ValidationException } from '../../exceptions.js'
import { currentScope } from '../../lifecycle/call-options.js'
import { defaultSettings, settingsInScope } from '../../lifecycle/host.js'
import type { ConstraintSpec } from '../../metadata/constraint.js'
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
  readonly validator?: ValidatorChoice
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
    const refuse = (shape: ConstraintSpec, found: unknown, at: Place | undefined): void =>
      void violations.push(violationWithoutBean(failureOf(shape), found, at, settings))
    if (isList(named) && !isList(checked)) refuse(SHAPES.elements, checked, place)
    const beans = !isList(named) ? [checked] : isList(checked) ? checked : []
    for (const [i, bean] of beans.entries()) {
      if (violations.length >= settings.limits.maxViolations) break
      const at = isList(named) ? elementPlace(place, i) : place
      if (!isObject(bean) || isContainer(bean)) refuse(SHAPES.bean, bean, at)
      else
        await validationCacheOf(settings).as(type, bean).for(groups).run(bean, { isAsync: true, place: at, violations })
    }
    if (violations.length > 0) throw new ConstraintViolationException(violations)
    return checked
  }

  #settings(): Settings {
    const ofApplication = (): Settings => currentScope().application ?? defaultSettings
    return settingsInScope(settingsChosen(this.#options.validator, ofApplication)())
  }

  #warnOfMissingTypes(): void {
    if (!this.#hasWarned)
      new Logger('BeanValidation').warn(
        'A body has no recorded type, so a pipe that has none either cannot check it. Compile with emitDecoratorMetadata, or give the pipe its type',
      )
    this.#hasWarned = true
  }
}
