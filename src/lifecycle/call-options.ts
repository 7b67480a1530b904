import { AsyncVariable } from '../async-variable.js'
import type { ValidatorOptions } from '../engine/options.js'
import { ValidationException } from '../exceptions.js'
import type { Group } from '../metadata/groups.js'
import { shared } from '../shared.js'
import { isList, requireChoice, requireKnownOptions } from '../support.js'
import { requireGroupLists, WRITE_POINTS, type WriteGroups } from './options.js'

/** What `withValidationOptions` changes for the writes inside its callback. */
export interface ValidationOptions {
  /**
   * Other groups to check. An array is added to the groups for inserts and updates. An object, such as
   * `{ preUpdate: [] }`, replaces the lists that it names.
   */
  readonly groups?: readonly Group[] | WriteGroups
  /** The language of the messages, as a tag such as `de` or `pt-BR`. It holds for `standardSchema` and `Validated` too. */
  readonly locale?: string
  /**
   * `false` turns validation off, and `true` turns it on again in a nested call. The database still enforces the rules
   * that are in its schema.
   */
  readonly enabled?: boolean
}

/** The options that are in force for the running code. They follow it through its promises. */
export interface CallScope {
  readonly enabled: boolean
  /** Changes to the configured groups, from the outermost call inwards. */
  readonly groups: readonly NonNullable<ValidationOptions['groups']>[]
  readonly overrides: Pick<ValidatorOptions, 'locale' | 'constraintValidatorFactory'> | undefined
  /**
   * The entities whose custom validators are running. A write that such a validator makes to its own entity is checked
   * against the built-in rules only, or it would call the validator again without end.
   */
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

/**
 * Validates some writes with other groups, in another language, or not at all. The options apply to every write that
 * the callback starts, also after an `await`, and not to other writes that run at the same time. It returns what the
 * callback returns. A nested call starts from the options of the outer one.
 *
 * ```ts
 * const post = { id: 1, state: 'published' }
 * await withValidationOptions({ groups: ['publish'], locale: 'de' }, () => manager.save('Post', post))
 * ```
 */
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

/**
 * The configured groups with the scope's changes applied. The caller's arrays are copied, so the result can be cached.
 */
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
