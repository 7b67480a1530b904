import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import type { Settings } from '../engine/settings.js'
import { familyOf } from '../entities/inheritance.js'
import { reachOf } from '../metadata/group-order.js'
import { mayApply } from '../metadata/model.js'
import { type EntityRules, hasRulesFor } from '../rows/entity-rules.js'
import type { Change } from '../rows/stored/change.js'
import { lacksValues } from '../rows/stored/needs.js'
import { declarationOf } from '../rows/stored/verdicts.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Enforcement } from '../schema/enforcement.js'
import type { StoredRule } from '../schema/stored-rules.js'
import { cached, fingerprintOf, remembered } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { WriteKind } from '../typeorm-internals/writes/kinds.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import { type CallScope, groupsInScope } from './call-options.js'
import { planJobs, type RowJobs } from './jobs.js'
import type { ResolvedOptions, WriteGroups } from './options.js'

/** What a data source's plugin knows of its entities. */
export interface Rulebook {
  readonly options: ResolvedOptions
  readonly dialect: Dialect | undefined
  readonly rulesOf: (metadata: EntityMetadata) => EntityRules
  readonly modelOf: ColumnModels
  readonly plan: readonly Enforcement[]
  readonly appliesDdl: boolean
}

/** By settings, which belong to one plugin. */
const checklists = new WeakMap<Settings, Map<string, Checklist>>()

/** Scopes that ask for the same share one, since a framework opens a scope for each request. */
export function checklistFor(rulebook: Rulebook, settings: Settings, scope: CallScope): Checklist {
  const groups = groupsInScope(rulebook.options.groups, scope)
  const key = fingerprintOf([Object.values(groups), scope.validating])
  const known = cached(checklists, settings, () => new Map())
  return remembered(known, key, () => new Checklist(rulebook, settings, groups, scope.validating))
}

/** What each kind of write has to pass. */
export class Checklist {
  readonly #jobs = new Map<EntityMetadata, Record<Phase, Map<WriteKind, RowJobs>>>()
  readonly rulesOf: Rulebook['rulesOf']
  readonly modelOf: ColumnModels
  readonly options: ResolvedOptions
  readonly #storedRules = new Map<EntityMetadata, Partial<Record<string, readonly StoredRule[]>>>()

  constructor(
    readonly rulebook: Rulebook,
    readonly settings: Settings,
    readonly groups: Required<WriteGroups>,
    readonly validating: CallScope['validating'],
  ) {
    this.rulesOf = rulebook.rulesOf
    this.modelOf = rulebook.modelOf
    this.options = rulebook.options
  }

  /** The rules that need stored rows, as far as the write's groups reach them. */
  storedRulesFor({ metadata, kind }: Write): readonly StoredRule[] {
    const { storedRules } = this.rulesOf(metadata)
    if (storedRules.length === 0) return storedRules
    return (cached(this.#storedRules, metadata, () => ({}))[kind.groups] ??= storedRules.filter((rule) => {
      const groups = reachOf(this.groups[kind.groups])
      const { model } = rule.placement.shape
      return typeof model.defaultSequence?.steps === 'function' || mayApply(declarationOf(rule), model, groups)
    }))
  }

  /** Whether the ordinary rules are to see the stored rows of an update that does not have them. */
  loadsFor(update: Change): boolean {
    if (this.options.partialWrites === 'skip' || this.groups.preUpdate.length === 0) return false
    return familyOf(update.write.metadata).some((entity) =>
      lacksValues(this.rulesOf(entity).shape, (column) => update.sets(column)),
    )
  }

  /** An index that is planned and not applied holds nothing. */
  enforcementOf(rule: StoredRule): Enforcement {
    const enforcement = this.rulebook.plan.find(({ stored }) => stored === rule)!
    return enforcement.uniqueness?.index && !this.rulebook.appliesDdl
      ? { ...enforcement, uniqueness: undefined }
      : enforcement
  }

  /** Whether a write may cause a query. */
  mayConsult(write: Write): boolean {
    return (
      this.storedRulesFor(write).length > 0 ||
      (this.options.partialWrites === 'load' && !!(write.criteria ?? write.conflict))
    )
  }

  jobsFor(metadata: EntityMetadata, phase: Phase, kind: WriteKind): RowJobs {
    const known = cached(this.#jobs, metadata, () => ({ beforeListeners: new Map(), afterListeners: new Map() }))
    return cached(known[phase], kind, () => planJobs(metadata, phase, kind, this))
  }

  builtInsOnly(): Checklist {
    return new Checklist(this.rulebook, this.settings, this.groups, 'all')
  }

  /** Whether a delete that has no row to check is to be refused. */
  needsRowToDelete(metadata: EntityMetadata): boolean {
    if (this.options.uncheckedDeletes === 'allow') return false
    const groups = reachOf(this.groups.preRemove)
    return familyOf(metadata).some((member) => hasRulesFor(this.rulesOf(member).model('ordinary'), groups))
  }
}
