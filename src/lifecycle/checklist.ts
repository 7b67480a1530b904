import type { EntityMetadata } from 'typeorm'
import type { Settings } from '../engine/settings.js'
import { familyOf } from '../entities/inheritance.js'
import { reachOf } from '../metadata/group-order.js'
import { ActiveStoredRules } from '../stored-rules/active-rules.js'
import { cached, fingerprintOf, remembered } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { WriteKind } from '../typeorm-internals/writes/kinds.js'
import { type CallScope, groupsInScope } from './call-options.js'
import type { DataSourceRules } from './data-source-rules.js'
import { hasRulesFor } from './entity-rules.js'
import { type JobContext, planJobs, type RowJobs } from './jobs.js'
import type { WriteGroups } from './options.js'

/** The checklists made so far. Each plugin has settings of its own, so two data sources never share an entry. */
const checklists = new WeakMap<Settings, Map<string, Checklist>>()

/**
 * Scopes with the same groups share a checklist. A framework opens a scope for each request, and planning the jobs anew
 * for each would be costly.
 */
export function checklistFor(rules: DataSourceRules, settings: Settings, scope: CallScope): Checklist {
  const groups = groupsInScope(rules.options.groups, scope)
  const key = fingerprintOf([Object.values(groups), scope.validating])
  const known = cached(checklists, settings, () => new Map())
  return remembered(known, key, () => new Checklist(rules, settings, groups, scope.validating))
}

/** What each kind of write has to pass, under the groups and the locale of the calling code. */
export class Checklist implements JobContext {
  readonly storedRules: ActiveStoredRules
  readonly #jobs = new Map<EntityMetadata, Record<Phase, Map<WriteKind, RowJobs>>>()

  constructor(
    readonly rules: DataSourceRules,
    readonly settings: Settings,
    readonly groups: Required<WriteGroups>,
    readonly validating: CallScope['validating'],
  ) {
    this.storedRules = new ActiveStoredRules(rules, groups)
  }

  jobsFor(metadata: EntityMetadata, phase: Phase, kind: WriteKind): RowJobs {
    const known = cached(this.#jobs, metadata, () => ({ beforeListeners: new Map(), afterListeners: new Map() }))
    return cached(known[phase], kind, () => planJobs(metadata, phase, kind, this))
  }

  /**
   * This checklist without custom validators, which are the only rules that can change a row or wait while it is
   * checked.
   */
  builtInsOnly(): Checklist {
    return new Checklist(this.rules, this.settings, this.groups, 'all')
  }

  /** Whether the entity has pre-remove rules for which a delete that loads no row must be refused. */
  needsRowToDelete(metadata: EntityMetadata): boolean {
    const { options, rulesOf } = this.rules
    if (options.uncheckedDeletes === 'allow') return false
    const groups = reachOf(this.groups.preRemove)
    return familyOf(metadata).some((member) => hasRulesFor(rulesOf(member).model('ordinary'), groups))
  }
}
