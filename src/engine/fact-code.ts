import { exactDouble } from '../constraints/decimal.js'
import { isRequired, testOf } from '../constraints/predicates.js'
import { wholeMatch } from '../constraints/text.js'
import type { Fact } from '../metadata/meaning.js'
import { type Code, joined, js } from './code.js'

const TYPE_TESTS = {
  string: js`typeof value === 'string'`,
  number: js`typeof value === 'number'`,
  boolean: js`typeof value === 'boolean'`,
  array: js`Array.isArray(value)`,
}

type Type = keyof typeof TYPE_TESTS

/** For each type that a fact usually meets, an expression that is true only if the fact holds for such a value. */
type Shortcuts = Partial<Record<Type, Code | true>>

const OPERATORS = { '<': js`<`, '<=': js`<=`, '>': js`>`, '>=': js`>=` }
const MAX_INLINE_CHOICES = 8

/**
 * An expression that is true only if all the facts hold for `value`. It settles the usual valid values in a few
 * instructions. Where it is false, the value may be valid all the same, and the facts' own tests have to say.
 */
export function surelyHolds(facts: readonly Fact[]): Code {
  const found = facts.map((fact) => shortcutsFor(fact, facts))
  const shortcuts = found.filter((shortcut) => shortcut !== undefined)
  const others = facts.filter((fact, i) => fact.kind !== 'required' && !found[i]).map(forAnyType)
  const byType = (Object.keys(TYPE_TESTS) as Type[])
    .filter((type) => shortcuts.every((shortcut) => shortcut[type]))
    .map((type) =>
      joined(
        [TYPE_TESTS[type], ...shortcuts.map((shortcut) => shortcut[type]).filter((code) => typeof code === 'object')],
        js` && `,
      ),
    )
  const present =
    shortcuts.length === 0
      ? js`value !== null && value !== undefined`
      : byType.length > 0
        ? joined(byType, js` || `)
        : js`false`
  const holds = joined([js`(${present})`, ...others], js` && `)
  return isRequired(facts) ? js`(${holds})` : js`(${holds} || value === null || value === undefined)`
}

function shortcutsFor(fact: Fact, all: readonly Fact[]): Shortcuts | undefined {
  switch (fact.kind) {
    case 'size':
      return {
        // A code point is one or two units long, so a length well inside the bounds needs no counting.
        string: fact.of === 'collection' ? undefined : lengthBetween(fact.min * 2 - 1, fact.max),
        array: fact.of === 'text' ? undefined : lengthBetween(fact.min, fact.max),
      }
    case 'notBlank':
      return { string: js`value !== '' && (value.charCodeAt(0) - 33) >>> 0 < 127` }
    case 'bound': {
      const limit = exactDouble(fact.limit)
      return limit === undefined
        ? undefined
        : { number: js`value ${OPERATORS[fact.operator]} ${limit}`, string: forAnyType(fact) }
    }
    case 'integer':
      return { number: js`Number.isInteger(value)` }
    case 'type':
      // NaN is within no bound.
      if (fact.type === 'number') return { number: all.some(({ kind }) => kind === 'bound') || js`value === value` }
      return fact.type === 'string' || fact.type === 'boolean' || fact.type === 'array'
        ? { [fact.type]: true }
        : undefined
    case 'pattern':
      return { string: js`${wholeMatch(fact)}.test(value)` }
    default:
      return undefined
  }
}

function lengthBetween(min: number, max: number): Code | true {
  const bounds = [
    min > 0 ? [js`value.length >= ${min}`] : [],
    max < Infinity ? [js`value.length <= ${max}`] : [],
  ].flat()
  return bounds.length === 0 || joined(bounds, js` && `)
}

function forAnyType(fact: Fact): Code {
  if (fact.kind !== 'oneOf' || fact.values.length > MAX_INLINE_CHOICES) return js`${testOf(fact)}(value, clock)`
  return js`(${joined(
    fact.values.map((choice) => js`value === ${choice}`),
    js` || `,
  )})`
}
