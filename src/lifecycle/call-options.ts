import { AsyncVariable } from '../async-variable.js'
import type { ValidatorOptions } from '../engine/options.js'
import { ValidationException } from '../exceptions.js'
import type { Group } from '../metadata/groups.js'
import { shared } from '../shared.js'
import { isList, requireChoice, requireKnownOptions } from '../support.js'
import { requireGroupLists, WRITE_POINTS, type WriteGroups } from './options.js'

export interface ValidationOptions {
  /** An array adds to the insert and update groups. An object replaces the lists that it names. */
  readonly groups?: readonly Group[] | WriteGroups
  readonly locale?: string
  /** False turns validation off. The schema still holds. */
  readonly enabled?: boolean
}

/** What holds for the code that runs inside some callback. */
export interface CallScope {
  readonly enabled: boolean
  /** Changes to the configured groups, from the outermost call inwards. */
  readonly groups: readonly NonNullable<ValidationOptions['groups']>[]
  readonly overrides: Pick<ValidatorOptions, 'locale' | 'constraintValidatorFactory'> | undefined
  /** The entities whose own validators are running, and must not be set off again by what they write. */
  readonly validating: readonly object[] | 'all'
}

const OUTERMOST: CallScope = { enabled: true, groups: [], overrides: undefined, validating: [] }
const scopes = shared('scopes', () => new AsyncVariable<CallScope>())

export function currentScope(): CallScope {
  return scopes.get() ?? OUTERMOST
}

export function withinScope<T>(changes: Partial<CallScope>, callback: () => T): T {
  return scopes.run({ ...currentScope(), ...changes }, callback)
}

/** Applies the options to every write that the callback starts, and to no other. Nested calls merge. */
export function withValidationOptions<T>(options: ValidationOptions, callback: () => T): T {
  requireKnownOptions(options, ['groups', 'locale', 'enabled'], 'withValidationOptions')
  const outer = currentScope()
  const { groups, locale, enabled = outer.enabled } = options
  requireChoice(enabled, [true, false], 'enabled')
  if (groups !== undefined) requireGroupLists(isList(groups) ? { prePersist: groups } : groups, WRITE_POINTS)
  if (locale !== undefined && (typeof locale !== 'string' || locale === '')) {
    throw new ValidationException('The option locale must be a language tag')
  }
  const overrides = locale === undefined ? outer.overrides : { ...outer.overrides, locale }
  return withinScope({ enabled, overrides, groups: groups ? [...outer.groups, groups] : outer.groups }, callback)
}

/** The lists are copies, so they can be kept whatever the caller does to its own. */
export function groupsInScope(configured: Required<WriteGroups>, { groups }: CallScope): Required<WriteGroups> {
  const lists = { ...configured }
  for (const change of groups) {
    const changed: WriteGroups = isList(change)
      ? { prePersist: [...lists.prePersist, ...change], preUpdate: [...lists.preUpdate, ...change] }
      : change
    for (const point of WRITE_POINTS) lists[point] = [...(changed[point] ?? lists[point])]
  }
  return lists
}
