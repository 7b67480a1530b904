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

/** The subsets of an entity's rules that a write may check. Each becomes a model of its own. */
const SELECTIONS = {
  /** The rules that are checked after the listeners, on the values as they are given. */
  ordinary: { keeps: ({ constraint }) => !constraint.beforeListeners, cascades: true },
  /** The built-in ones among those, checked on the values as they would be loaded again. */
  predicted: { keeps: ({ constraint }) => !constraint.beforeListeners, cascades: true, predicts: true },
  /** The constraints that are themselves marked to be checked before listeners, whatever their groups. */
  early: { keeps: ({ constraint }) => !!constraint.beforeListeners, cascades: false },
  /** For a write that one of the entity's custom validators makes. Calling that validator again would never end. */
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
    /**
     * The rules about stored rows, for the whole table: under single-table inheritance, an update or an upsert through
     * this entity may reach the row of another class.
     */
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
      // Only the cascade of a column counts. A write does not follow `@Valid` into a relation, and `withEmbedded` lists
      // each embedded object separately.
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
  modelWithOnly(keeps: Selection['keeps']): BeanModel {
    return rowModelOf(this.shape, { keeps, cascades: true, isCheckedOnInsert: this.#isCheckedOnInsert })
  }

  /**
   * The rules of this subclass that apply to an update through its single-table parent.
   *
   * Such an update can set a subclass's column without knowing the class of the row. A rule is therefore checked only
   * if every class with that property has it. The first of those classes keeps the rule, so that it is reported once.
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

  /**
   * Whether the class really has the property. The metadata of a single-table parent also lists its subclasses'
   * columns.
   */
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
