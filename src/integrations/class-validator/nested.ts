import { ValidationTypes } from 'class-validator'
import { constraintMark } from '../../constraints/built-in.js'
import { entriesOf, isContainer } from '../../engine/containers.js'
import { escapeTemplate } from '../../messages/template.js'
import type { ValidatorFunction } from '../../metadata/constraint.js'
import { type Mark, TypeDeclaration } from '../../metadata/declarations.js'
import type { Group } from '../../metadata/groups.js'
import { isObject } from '../../support.js'
import { argumentsFor, messageFor } from './messages.js'
import { specFor } from './rules.js'
import { knownGroups } from './storage.js'
import type { Usage } from './usages.js'

/** A group that no rule is in. */
class NotCascaded {}

/**
 * `@Valid`, for the groups in which some `@ValidateNested` of a property applies. Plain objects are taken as `Object`,
 * unless the application names their type.
 */
export function cascadeMarks(cascaded: readonly Group[], groupsOfHolder: readonly Group[]): Mark[] {
  const stopped = groupsOfHolder.filter((group) => !cascaded.includes(group))
  return [
    { kind: 'valid', type: () => Object, yielding: true },
    ...stopped.map((from): Mark => ({ kind: 'convertGroup', from, to: NotCascaded })),
  ]
}

/** What class-validator says of an object that has no class. */
export function unknownValueDeclaration(): TypeDeclaration {
  const declaration = new TypeDeclaration()
  const options = { groups: knownGroups(), message: 'an unknown value was passed to the validate function' }
  declaration.marks.push(constraintMark('unknownValue', {}, options, { validatedBy: () => false }))
  return declaration
}

/** `@ValidateNested` refuses null and primitives, in its own groups and words. */
export function objectMarks({ decoration, groups, requiredIn }: Usage, nullableIsOptional: boolean): Mark[] {
  const refusing =
    (find: (value: unknown, bean: object | undefined) => Stray[]): ValidatorFunction =>
    (checked, _, context) => {
      const found = find(checked, context.bean)
      context.disableDefaultViolation()
      for (const { path, value } of found) {
        const message = messageFor(decoration, undefined, argumentsFor(decoration, context.bean, value))
        context.addViolation(escapeTemplate(message), { path })
      }
      return found.length === 0
    }
  // A write sees null for a relation or an embedded object that was only left out, which class-validator accepts.
  const isNull = refusing((value, bean) =>
    value === null && (!bean || Reflect.get(bean, decoration.propertyName) === null) ? [{ path: [], value }] : [],
  )
  const rules = [
    {
      groups: requiredIn,
      validatedBy: isNull,
      forms: ['omitted' as const],
      ifNullable: nullableIsOptional ? null : undefined,
    },
    { groups, validatedBy: refusing((value) => (value === null ? [] : straysIn(value, []))) },
  ]
  return rules
    .filter(({ groups }) => groups.length > 0)
    .map(({ groups, ...behaviour }) => ({
      kind: 'constraint',
      constraint: specFor(decoration, ValidationTypes.NESTED_VALIDATION, groups, behaviour),
    }))
}

/** Far more than real data has. Arrays in arrays without end must not exhaust the call stack. */
const MAX_NESTING = 32

/** A value that stands where an object should. */
interface Stray {
  readonly path: (string | number)[]
  readonly value: unknown
}

function straysIn(value: unknown, path: Stray['path'], seen = new Set<unknown>()): Stray[] {
  if (!isObject(value)) return value === undefined ? [] : [{ path, value }]
  if (!isContainer(value) || path.length > MAX_NESTING || seen.has(value)) return []
  seen.add(value)
  return [...entriesOf(value, undefined)].flatMap((entry) =>
    straysIn(entry.value, [...path, entry.key as string | number], seen),
  )
}
