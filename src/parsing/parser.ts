import { SHAPES } from '../engine/containers.js'
import { elementPlace, type Place } from '../engine/place.js'
import type { Settings } from '../engine/settings.js'
import { validationCacheOf } from '../engine/validation-cache.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import { declarations, elementTypeOf } from '../metadata/declarations.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { type BeanType, toBeanType, type TypeReference } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { andThen, isList, isObject, type MaybePromise, requireChoice } from '../support.js'
import { checkedModelOf } from './checked-model.js'
import type { Hints, Layout, ParsingOptions } from './layout.js'
import { layoutsFor } from './layouts.js'
import { type QuickReader, quickReaderOf } from './quick-reading.js'
import { Reading, type ReadingContext } from './reading.js'

export const PARSING_OPTIONS = ['whitelist', 'forbidNonWhitelisted', 'transform'] as const

export function requireParsingOptions(options: ParsingOptions, owner: string): void {
  for (const flag of PARSING_OPTIONS) requireChoice(options[flag] ?? false, [true, false], flag)
  if (options.forbidNonWhitelisted && !options.whitelist)
    throw new ValidationException(`${owner}: forbidNonWhitelisted needs whitelist: true`)
}

/** A class, or `[Class]` for an array of them. */
export type RequestType = TypeReference | readonly [TypeReference]

/** The type of the objects in a request, and whether they come in an array. */
export function rootOf(type: RequestType): { readonly element: TypeReference; readonly isList: boolean } {
  const element = isList(type) ? type[0] : elementTypeOf(toBeanType(type))
  return element === undefined ? { element: type as TypeReference, isList: false } : { element, isList: true }
}

/** The result of parsing. The value must not be used if there are violations. */
interface Parsed {
  readonly value: unknown
  readonly violations: readonly ConstraintViolation[]
}

interface ParserOptions extends ParsingOptions {
  readonly hints?: Hints | undefined
  /** The parser repeats its warnings on every request, so this function has to drop those that it has already given. */
  readonly warn: (message: string) => void
}

interface ParseCall {
  readonly settings: Settings
  readonly groups: readonly Group[]
  /** Where the value is, if it is only a part of the request. */
  readonly place?: Place | undefined
  /**
   * Whether to warn of each property that `whitelist` strips. A GraphQL request can only have properties that the
   * application has declared, so stripping one there is probably a mistake.
   */
  readonly warnsOfStripped?: boolean
  /** Whether to check only the array itself, because the fallback pipe will parse its elements. */
  readonly leavesElements?: boolean
}

/** The parser behind the pipe and `standardSchema`. It reads a request by the layout of its class, and checks what it has read. */
export class RequestParser {
  readonly #type: RequestType
  readonly #options: ParserOptions
  readonly #plans = new WeakMap<Settings, Plan>()

  constructor(type: RequestType, options: ParserOptions) {
    this.#type = type
    this.#options = options
  }

  /** Gives a promise only if a validator does. */
  parse(given: unknown, call: ParseCall): MaybePromise<Parsed> {
    return new Parse(this.#planFor(call.settings), call).run(given)
  }

  #planFor(settings: Settings): Plan {
    const known = this.#plans.get(settings)
    if (known?.layouts.revision === declarations.revision) return known
    const { hints, warn, forbidNonWhitelisted: forbidsUnknown = false } = this.#options
    const layouts = layoutsFor(settings, this.#options, hints)
    const { element, isList: isOfList } = rootOf(this.#type)
    const listType = isOfList && !isList(this.#type) ? toBeanType(this.#type) : undefined
    const layout = layouts.of(element)
    const readQuickly = settings.compiles ? quickReaderOf(layout, forbidsUnknown) : undefined
    const plan = { settings, layouts, warn, forbidsUnknown, layout, readQuickly, isList: isOfList, listType }
    this.#plans.set(settings, plan)
    return plan
  }
}

/** What is the same for every request under one set of settings. */
interface Plan extends ReadingContext {
  readonly layout: Layout
  readonly readQuickly: QuickReader | undefined
  readonly isList: boolean
  /** A class from `ArrayInput`, which may have rules about the array itself. */
  readonly listType: BeanType | undefined
}

/** Deeper than any ordinary request. One that goes deeper is left to `Reading`, which reports the configured limit. */
const MAX_QUICK_DEPTH = 32

/** One request on its way through. */
class Parse {
  readonly #plan: Plan
  readonly #call: ParseCall
  readonly #reading: Reading
  #value: unknown

  constructor(plan: Plan, call: ParseCall) {
    this.#plan = plan
    this.#call = call
    this.#reading = new Reading(plan, !!call.warnsOfStripped)
  }

  run(given: unknown): MaybePromise<Parsed> {
    return andThen(this.#plan.isList ? this.#list(given) : this.#single(given), () => {
      this.#reading.finish()
      return { value: this.#value, violations: this.#reading.violations }
    })
  }

  #single(given: unknown): MaybePromise<unknown> {
    const bean = (this.#value = this.#read(given, this.#call.place))
    return bean === UNKNOWN ? undefined : this.#check(bean, this.#modelOf(bean), this.#call.place)
  }

  #list(given: unknown): MaybePromise<unknown> {
    const { listType, layouts, settings } = this.#plan
    const { place, leavesElements } = this.#call
    if (!isList(given)) return this.#reading.refuse(SHAPES.elements, given, place)
    const List = (listType && layouts.options.transform ? listType : Array) as new () => unknown[]
    const list = (this.#value = new List())
    if (leavesElements) for (const element of given) list.push(element)
    return andThen(this.#fill(list, given), () => listType && this.#check(list, settings.models.of(listType), place))
  }

  /**
   * Reads and checks the elements that `list` still lacks. It takes one at a time, so that violations are in the order
   * of the elements.
   */
  #fill(list: unknown[], given: readonly unknown[]): MaybePromise<void> {
    for (let i = list.length; i < given.length && !this.#reading.isFull; i++) {
      const place = elementPlace(this.#call.place, i)
      const bean = this.#read(given[i], place)
      this.#reading.put(list, i, bean, given[i])
      const checked = bean === UNKNOWN ? undefined : this.#check(bean, this.#modelOf(bean), place)
      if (checked instanceof Promise) return checked.then(() => this.#fill(list, given))
    }
  }

  #read(given: unknown, place: Place | undefined): object | typeof UNKNOWN {
    const { readQuickly, layout, settings } = this.#plan
    const depth = Math.min(MAX_QUICK_DEPTH, settings.limits.maxDepth)
    const read = this.#call.warnsOfStripped ? undefined : readQuickly?.(given, depth)
    return (read as object | undefined) ?? this.#reading.object(given, layout, place)
  }

  #modelOf(bean: object): BeanModel {
    const { settings, layout, layouts } = this.#plan
    return checkedModelOf(settings.models.as(layout.type, bean), layout, layouts)
  }

  #check(bean: object, model: BeanModel, place: Place | undefined): MaybePromise<unknown> {
    const { isFull, hasUnknownValues, violations } = this.#reading
    if (isFull) return undefined
    const validation = validationCacheOf(this.#plan.settings).ofModel(model).for(this.#call.groups)
    // A rule such as `order.lines.length > 0` throws a TypeError on a body that has no lines. If the body has
    // violations already, they are the likely cause, so the caller gets those and not a server error.
    const unlessExplained = (error: unknown): void => {
      if (!(violations.length > 0 && isCausedByTypeError(error))) throw error
    }
    try {
      const outcome = (hasUnknownValues ? validation.interpreted() : validation).run(bean, {
        isAsync: true,
        place,
        violations,
      })
      return outcome instanceof Promise ? outcome.catch(unlessExplained) : outcome
    } catch (error) {
      return unlessExplained(error)
    }
  }
}

const isCausedByTypeError = (error: unknown): boolean =>
  error instanceof ValidationException && isObject(error.cause) && error.cause.name === 'TypeError'
