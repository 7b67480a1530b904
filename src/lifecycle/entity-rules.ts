import type { EntityMetadata } from 'typeorm'
import { isClosed } from '../engine/evaluation.js'
import { familyOf } from '../entities/inheritance.js'
import { type Invariance, type Shape, withEmbedded } from '../entities/shape.js'
import { callsValidator } from '../metadata/constraint.js'
import type { GroupSet } from '../metadata/groups.js'
import { type BeanModel, mayApply, rulesWithin, withoutCascades } from '../metadata/model.js'
import { hierarchyOf } from '../metadata/types.js'
import { areAlike } from '../metadata/value-model.js'
import { ColumnChecks, type ColumnPolicy } from '../rows/column-checks.js'
import { rowModelOf, type RowModelOptions } from '../rows/model.js'
import { withStoredRules } from '../stored-rules/reporting.js'
import type { StoredRule } from '../stored-rules/rule.js'
import { cached } from '../support.js'

type Selection = Omit<RowModelOptions, 'isCheckedOnInsert'>

const SELECTIONS = {
  ordinary: { keeps: ({ constraint }) => !constraint.beforeListeners, cascades: true },
  predicted: { keeps: ({ constraint }) => !constraint.beforeListeners, cascades: true, predicts: true },
  /** Those that are checked before listeners by their own mark rather than by a group. */
  early: { keeps: ({ constraint }) => !!constraint.beforeListeners, cascades: false },
  /** For a write made by one of the entity's own validators, which would otherwise set itself off without end. */
  builtIn: { keeps: ({ constraint }) => !constraint.beforeListeners && !callsValidator(constraint), cascades: false },
} satisfies Record<string, Selection>

type SelectionName = keyof typeof SELECTIONS

/** The rules of one entity, as models for the engine. */
export class EntityRules {
  readonly #models = new Map<string, BeanModel>()
  readonly #isCheckedOnInsert: Invariance
  readonly #policy: ColumnPolicy
  #columns: ColumnChecks | undefined

  constructor(
    readonly metadata: EntityMetadata,
    readonly shape: Shape,
    /** Those of its whole table, since an update or an upsert through it may reach the row of another class. */
    readonly storedRules: readonly StoredRule[],
    isCheckedOnInsert: Invariance,
    policy: ColumnPolicy,
  ) {
    this.#policy = policy
    this.#isCheckedOnInsert = isCheckedOnInsert
  }

  get columns(): ColumnChecks {
    return (this.#columns ??= new ColumnChecks(this.metadata, this.shape, this.#policy))
  }

  /** Whether the entity declares any rule that is checked after listeners. */
  get hasRules(): boolean {
    return this.model('ordinary').members.length > 0
  }

  /** Whether checking a row may call a user's validator. */
  get callsValidators(): boolean {
    return withEmbedded(this.shape).some(({ model, slots }) =>
      // A write follows no cascade into a relation, and an embedded object has a shape of its own.
      model.members.some(
        (member) =>
          !isClosed((slots.get(member.name)?.kind ?? 'column') === 'column' ? member : withoutCascades(member)),
      ),
    )
  }

  model(selection: SelectionName): BeanModel {
    const hasVerdicts = selection === 'ordinary' || selection === 'builtIn'
    return this.#build(selection, SELECTIONS[selection], hasVerdicts ? this.storedRules : [])
  }

  /** A model with only some of the rules. */
  modelOf(keeps: Selection['keeps']): BeanModel {
    return rowModelOf(this.shape, { keeps, cascades: true, isCheckedOnInsert: this.#isCheckedOnInsert })
  }

  /**
   * For an update through a single-table parent, which can set a subclass's columns without knowing the row's class:
   * the rules that every entity with that property has, and that this is the first to have.
   */
  modelThrough(
    parent: EntityMetadata,
    rulesOf: (metadata: EntityMetadata) => EntityRules,
    predicts: boolean,
  ): BeanModel {
    const keeps: Selection['keeps'] = (rule, { kind, name }) => {
      const owners = familyOf(parent)
        .map(rulesOf)
        .filter((entity) => entity.#has(name))
      const hasRule = ({ shape }: EntityRules): boolean =>
        shape.model.members.some(
          (member) =>
            member.name === name && rulesWithin(member).some((other) => areAlike(other.constraint, rule.constraint)),
        )
      return kind === 'field' && owners[0] === this && owners.every(hasRule) && SELECTIONS.ordinary.keeps(rule)
    }
    return this.#build(`${predicts ? 'predicted ' : ''}through ${parent.name}`, { keeps, cascades: false, predicts })
  }

  /** A single-table parent's metadata also lists the columns of its subclasses. */
  #has(property: string): boolean {
    const { type, members } = this.shape.model
    const lineage: unknown[] = hierarchyOf(type)
    const isOwnColumn = this.metadata.columns.some(
      ({ propertyName, target }) => propertyName === property && lineage.includes(target),
    )
    return isOwnColumn || members.some(({ name }) => name === property)
  }

  #build(key: string, selection: Selection, storedRules: readonly StoredRule[] = []): BeanModel {
    return cached(this.#models, key, () =>
      withStoredRules(
        rowModelOf(this.shape, { ...selection, isCheckedOnInsert: this.#isCheckedOnInsert }),
        storedRules,
      ),
    )
  }
}

/** Whether validating these groups can reach a rule of the model or of its embedded objects. */
export function hasRulesFor(model: BeanModel, groups: GroupSet): boolean {
  return model.members.some(
    (member) =>
      rulesWithin(member).some((rule) => mayApply(rule, model, groups)) ||
      (member.cascade?.model !== undefined && hasRulesFor(member.cascade.model, groups)),
  )
}
