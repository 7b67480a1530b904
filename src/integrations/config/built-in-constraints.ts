import { TYPE_TESTS } from '../../constraints/values.js'
import * as core from '../../core.js'
import * as identifiers from '../../identifiers.js'
import { JAVA_PACKAGE } from '../../messages/catalog.js'
import { en } from '../../messages/locales/en.js'
import type { Marker } from '../../metadata/decorator-types.js'
import {
  asLiteral,
  asNumber,
  asText,
  asType,
  type AttributeReader,
  listOf,
  match,
  readerLike,
  single,
} from './attribute-values.js'
import { simpleNameOf } from './type-names.js'

/** A constraint, and how a file's attributes become the arguments of a call to it. */
export interface ConstraintType {
  readonly name: string
  readonly factory: (...args: unknown[]) => Marker
  /** Only a built-in's attributes are all known, and only its `regexp` is known to be a pattern. */
  readonly isBuiltIn?: boolean
  /** The attributes that come before the options. They are required. */
  readonly positional?: readonly string[]
  /** For attributes whose default does not tell their type. */
  readonly readers?: Readonly<Record<string, AttributeReader>>
}

/** These have a message too, but take a function or an object, or are written as elements. */
const NOT_IN_FILES = ['Assert', 'Each', 'Transitions', 'Valid']

const text = single(asText)
const texts = listOf(asText)
/** A 64-bit bound that no number can hold stays a numeric string, which is compared exactly. */
const bound = single(asLiteral)
const limit = { positional: ['value'], readers: { value: bound } }
const decimalLimit = { positional: ['value'], readers: { value: text, inclusive: readerLike(true) } }
const pattern = { regexp: text, flags: listOf(simpleNameOf) }

/** Java spells "any" as an empty string or -1, where an option here is left out. */
const unless =
  (any: unknown, read: AttributeReader): AttributeReader =>
  (element, names) => {
    const value = read(element, names)
    return String(value) === String(any) ? undefined : value
  }

const PARTICULARS: Readonly<Record<string, Pick<ConstraintType, 'positional' | 'readers'>>> = {
  BitcoinAddress: { readers: { value: texts } },
  Compare: { positional: ['left', 'operator', 'right'], readers: { left: text, operator: text, right: text } },
  Contains: {
    positional: ['value'],
    readers: { value: texts, minRequired: single(asNumber), ignoreCase: readerLike(true) },
  },
  Currency: { positional: ['value'], readers: { value: texts } },
  DateTimeFormat: { positional: ['pattern'], readers: { pattern: text, locale: texts, lenient: readerLike(true) } },
  DecimalMax: decimalLimit,
  DecimalMin: decimalLimit,
  Digits: { readers: { integer: single(asNumber), fraction: single(asNumber) } },
  Email: { readers: pattern },
  Exists: { readers: { scope: texts, where: match } },
  Immutable: { readers: { except: texts } },
  Max: limit,
  Min: limit,
  UniqueValue: { readers: { scope: texts, where: match } },
  OfType: {
    positional: ['value'],
    readers: { value: single((name, ...rest) => (Object.hasOwn(TYPE_TESTS, name) ? name : asType(name, ...rest))) },
  },
  OneOf: {
    positional: ['value'],
    readers: {
      value: (element, names) => (element.children.length > 0 ? listOf(asLiteral) : single(asType))(element, names),
    },
  },
  Pattern: { positional: ['regexp'], readers: pattern },
  Range: { readers: { min: bound, max: bound } },
  URL: {
    readers: {
      ...pattern,
      protocol: unless('', listOf(asText)),
      host: unless('', text),
      port: unless(-1, single(asNumber)),
    },
  },
}

/** A built-in is whatever `/core` or `/identifiers` exports and has a message for, so that a new one needs no entry here. */
export function findBuiltIn(className: string): ConstraintType | undefined {
  const name = className.replace(JAVA_PACKAGE, '')
  if (NOT_IN_FILES.includes(name) || !Object.hasOwn(en, `${name}.message`)) return undefined
  const factory = (Reflect.get(core, name) ?? Reflect.get(identifiers, name)) as ConstraintType['factory'] | undefined
  return factory && { name, factory, isBuiltIn: true, ...PARTICULARS[name] }
}
