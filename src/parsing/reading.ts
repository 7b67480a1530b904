import { specOf } from '../constraints/built-in.js'
import { isContainer, SHAPES } from '../engine/containers.js'
import { failureOf, violationWithoutBean } from '../engine/failure.js'
import { elementPlace, extendPlace, type Place, propertyPlace, renamed } from '../engine/place.js'
import type { Settings } from '../engine/settings.js'
import { type ConstraintViolation, truncatedLists } from '../engine/violation.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { classOf, nameOf } from '../metadata/types.js'
import { makeUnknown, UNKNOWN, unlessAbandoned } from '../metadata/unknown.js'
import { findDescriptor, isList, isMissing, isObject, isPlainObject } from '../support.js'
import type { Adjustment, CollectionContent, Content, Field, Layout, ObjectContent, RelatedLayouts } from './layout.js'
import type { Layouts } from './layouts.js'
import { bareKeyNameOf, isReference, keyPathsIn, withoutBlankKey } from './related-rows.js'
import { isObjectOfProperties } from './request-objects.js'

/** Assigned to an object, these would change its class. */
const UNSAFE_KEYS = ['__proto__', 'constructor']

/** What the language throws on a value of the wrong type or form, as from `value.trim()` or `JSON.parse(value)`. */
const BAD_VALUE_ERRORS: readonly unknown[] = ['TypeError', 'SyntaxError', 'RangeError', 'URIError']

const REFUSALS = {
  unknownProperty: /* @__PURE__ */ specOf('UnknownProperty', {}, {}, {}),
  notAList: /* @__PURE__ */ specOf('Each', {}, {}, {}),
  notWanted: /* @__PURE__ */ specOf('Null', {}, {}, {}),
  tooDeep: /* @__PURE__ */ specOf('Fits', {}, {}, {}),
  notAdjustable: /* @__PURE__ */ specOf('OfType', {}, { message: '{Assert.message}' }, {}),
}

export interface ReadingContext {
  readonly settings: Settings
  readonly layouts: Layouts
  readonly forbidsUnknown: boolean
  readonly warn: (message: string) => void
}

/**
 * Strips and converts one request by its layouts, and leaves the original as it is. A value that it refuses gets one
 * violation and is replaced by `UNKNOWN`, so that the rules skip it and need not cope with a value of the wrong type.
 */
export class Reading {
  readonly violations: ConstraintViolation[] = []
  readonly #unknown: { readonly holder: object; readonly key: string | number; readonly given: unknown }[] = []
  readonly #context: ReadingContext
  readonly #warnsOfStripped: boolean

  constructor(context: ReadingContext, warnsOfStripped: boolean) {
    this.#context = context
    this.#warnsOfStripped = warnsOfStripped
  }

  get hasUnknownValues(): boolean {
    return this.#unknown.length > 0
  }

  /** Whether no more violations are wanted. */
  get isFull(): boolean {
    const { limits, options } = this.#context.settings
    return this.violations.length >= (options.failFast ? 1 : limits.maxViolations)
  }

  /**
   * To be called once the rules have been checked. It puts the refused values back as they were sent, because a
   * violation hands its object to the application, and reading an unknown property would throw there.
   */
  finish(): void {
    for (const { holder, key, given } of this.#unknown) define(holder, key, given)
    if (this.violations.length >= this.#context.settings.limits.maxViolations) truncatedLists.add(this.violations)
  }

  refuse(constraint: ConstraintSpec, value: unknown, place: Place | undefined): typeof UNKNOWN {
    const { settings } = this.#context
    const provider = settings.options.propertyNodeNameProvider
    const at = provider ? renamed(place, provider) : place
    if (!this.isFull) this.violations.push(violationWithoutBean(failureOf(constraint), value, at, settings))
    return UNKNOWN
  }

  /**
   * Reads a value that has to be an object of this layout. It gives the same object back if nothing in it has to
   * change.
   */
  object(given: unknown, layout: Layout, place: Place | undefined): object | typeof UNKNOWN {
    if (!isObjectOfProperties(given, layout.type)) return this.refuse(SHAPES.bean, given, place)
    for (const warning of layout.warnings) this.#context.warn(warning)
    const result = layout.create?.() ?? blankLike(given)
    let isChanged = layout.create !== undefined
    for (const key of keysInOrder(given, layout)) {
      const value = given[key]
      const field = layout.fields.get(key)
      if (!field) {
        if (!this.#keepOther(result, key, value, layout, place)) isChanged = true
        continue
      }
      const at = propertyPlace(place, key, layout.type)
      const read = this.#field(value, field, given, layout.create ? result : given, at)
      if (read !== value || field.access === 'none') isChanged = true
      // A value that counts as left out is not stored, so that the property keeps what its initializer gave it.
      if (field.access === 'none' || (read === undefined && layout.create)) continue
      const store = (): void => this.put(result, key, read, value)
      if (field.access === 'plain') store()
      else if (this.#guarded(store, value, at) === UNKNOWN) this.put(result, key, UNKNOWN, value)
    }
    return isChanged ? result : given
  }

  /**
   * Stores a value that has been read. `given` is the value as it was sent, which `finish` restores if it was refused.
   */
  put(holder: object, key: string | number, read: unknown, given: unknown): void {
    if (read !== UNKNOWN) return assign(holder, key, read)
    makeUnknown(holder, key)
    this.#unknown.push({ holder, key, given })
  }

  /** Deals with a property that has no rule and no column, and says whether it has been kept. */
  #keepOther(result: object, key: string, value: unknown, layout: Layout, place: Place | undefined): boolean {
    if (layout.isClosed && this.#context.forbidsUnknown && value !== undefined)
      this.refuse(REFUSALS.unknownProperty, value, propertyPlace(place, key))
    else if (layout.isClosed && this.#warnsOfStripped && value !== undefined)
      this.#context.warn(
        `whitelist strips ${nameOf(layout.type)}.${key}, which has no rule. Any rule keeps it, such as @OfType`,
      )
    if (layout.isClosed || UNSAFE_KEYS.includes(key)) return false
    // A request must not hide a method of its class, or run a setter.
    if (layout.create && findDescriptor(Object.getPrototypeOf(result) as object, key)) return false
    define(result, key, value)
    return true
  }

  /**
   * Reads one property. `holder` is its object as it was sent, which a `@Transform` gets. `bean` is that object as far
   * as it has been read, which the conditions of variants get.
   */
  #field(given: unknown, field: Field, holder: object, bean: object, place: Place): unknown {
    const { adjustment, blank } = field
    const comesLast = adjustment?.followsConversion(given)
    const before = adjustment && !comesLast ? this.#adjusted(given, adjustment, holder, place) : given
    const content = field.variants.length > 0 ? contentAmong(field, bean, before) : field.content
    const read = before === '' && blank !== '' ? blank : this.#read(before, content, place)
    return adjustment && comesLast ? this.#adjusted(read, adjustment, holder, place) : read
  }

  #adjusted(value: unknown, { apply }: Adjustment, holder: object, place: Place): unknown {
    return value === undefined || value === UNKNOWN ? value : this.#guarded(() => apply(value, holder), value, place)
  }

  /**
   * Calls a `@Transform` or a setter of the application's. Such code takes the type of its value for granted, so if it
   * trips on the value, that is a violation and not a server error.
   */
  #guarded(call: () => unknown, value: unknown, place: Place): unknown {
    try {
      return call()
    } catch (error) {
      if (error !== UNKNOWN && !(isObject(error) && BAD_VALUE_ERRORS.includes(error.name))) throw error
      return this.refuse(REFUSALS.notAdjustable, value, place)
    }
  }

  #read(given: unknown, content: Content, place: Place): unknown {
    if (isMissing(given) || given === UNKNOWN) return given
    if (this.isFull) return UNKNOWN
    if (content.kind === 'scalar')
      return content.conversion.convert(given) ?? this.refuse(content.conversion.refusalOf(given), given, place)
    if (content.kind === 'opaque') {
      if (content.warningOnText && typeof given === 'string') this.#context.warn(content.warningOnText)
      return given
    }
    if (place.depth > this.#context.settings.limits.maxDepth) return this.refuse(REFUSALS.tooDeep, given, place)
    if (content.kind === 'collection') return this.#collection(given, content, place)
    return content.kind === 'object'
      ? this.#nested(given, content, place)
      : this.#related(given, content.resolve(), place)
  }

  #nested(given: unknown, content: ObjectContent, place: Place): unknown {
    const { layouts } = this.#context
    const { whitelist, transform } = layouts.options
    if (content.mayBeList && isList(given))
      return this.#list(given, { kind: 'collection', elements: content, isList: true, refusesNull: transform }, place)
    if (!isObject(given) || isContainer(given)) {
      const isLeftToRules = content.mayBeList && (isObject(given) || !content.layout || !(whitelist || transform))
      return isLeftToRules ? given : this.refuse(SHAPES.bean, given, place)
    }
    if (content.layout) return this.object(given, content.layout(), place)
    // No class is declared for this object, so it can be read by a layout only if it is already an instance of one.
    if (isPlainObject(given)) return this.#record(given, { kind: 'opaque' }, place)
    return layouts.hasFields(classOf(given)) ? this.object(given, layouts.of(classOf(given)), place) : given
  }

  #collection(given: unknown, content: CollectionContent, place: Place): unknown {
    if (isList(given)) return this.#list(given, content, place)
    if (!content.isList && isPlainObject(given)) return this.#record(given, content.elements, place)
    if (!this.#context.layouts.options.transform)
      return content.isList ? this.refuse(REFUSALS.notAList, given, place) : given
    if (!content.isList && isObject(given)) return given
    // A query string has no arrays of its own: `?tag=a` arrives as one value, and `?tag[100]=a` as an object with
    // numeric keys.
    return this.#list(isIndexed(given) ? Object.values(given) : [given], content, place)
  }

  #list(given: readonly unknown[], { elements, refusesNull }: CollectionContent, place: Place): unknown {
    const result: unknown[] = []
    let isChanged = false
    for (let i = 0; i < given.length; i++) {
      const [element, at] = [given[i], elementPlace(place, i)]
      const isRefused = refusesNull && isMissing(element)
      const read = isRefused ? this.refuse(SHAPES.bean, element, at) : this.#read(element, elements, at)
      if (read !== element) isChanged = true
      this.put(result, i, read, element)
    }
    return isChanged ? result : given
  }

  #record(given: Record<string, unknown>, elements: Content, place: Place): unknown {
    const result = blankLike(given)
    let isChanged = Object.hasOwn(given, '__proto__')
    for (const [key, element] of Object.entries(given).filter(([key]) => key !== '__proto__')) {
      const read = this.#read(element, elements, elementPlace(place, key))
      if (read !== element) isChanged = true
      this.put(result, key, read, element)
    }
    return isChanged ? result : given
  }

  #related(given: unknown, { rows, reference, newRow }: RelatedLayouts, place: Place): unknown {
    const keyName = isObject(given) ? undefined : bareKeyNameOf(rows)
    if (keyName !== undefined && given !== '') return this.object({ [keyName]: given }, reference!, place)
    if (isReference(given, rows)) return this.object(given, reference!, place)

    const carried = keyPathsIn(given, rows)
    for (const path of carried) this.refuse(REFUSALS.notWanted, given, extendPlace(place, path))
    if (carried.length > 0) return UNKNOWN
    return newRow
      ? this.object(withoutBlankKey(given, rows), newRow, place)
      : this.refuse(REFUSALS.notWanted, given, place)
  }
}

const blankLike = (given: object): object => Object.create(Object.getPrototypeOf(given) as object | null) as object

/** A property with variants is read last, so that their conditions see the other properties converted. */
function keysInOrder(given: object, { fields, hasVariants }: Layout): string[] {
  const waits = (key: string): number => Number(!!fields.get(key)?.variants.length)
  return hasVariants ? Object.keys(given).sort((a, b) => waits(a) - waits(b)) : Object.keys(given)
}

function assign(holder: object, key: string | number, value: unknown): void {
  ;(holder as Record<string | number, unknown>)[key] = value
}

function isIndexed(value: unknown): value is Record<string, unknown> {
  const keys = isPlainObject(value) ? Object.keys(value) : []
  return keys.length > 0 && keys.every((key) => /^\d+$/.test(key))
}

function define(holder: object, key: string | number, value: unknown): void {
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true })
}

function contentAmong({ content, variants }: Field, holder: object, value: unknown): Content {
  return variants.find(({ when }) => unlessAbandoned(() => when(holder, value)) === true)?.content ?? content
}
