import type { EntityMetadata } from 'typeorm'
import type { ColumnModel } from '../columns/model.js'
import { fitsSpecOf, type Misfit, REFUSED, SPREAD } from '../columns/type.js'
import { specOf } from '../constraints/built-in.js'
import { type Failure, failureOf } from '../engine/failure.js'
import { type Place, propertyPlace } from '../engine/place.js'
import { Run, type RunOptions } from '../engine/run.js'
import type { Settings } from '../engine/settings.js'
import { ConstraintViolation } from '../engine/violation.js'
import type { Shape } from '../entities/shape.js'
import { type BeanModel, hasCascade, rulesWithin } from '../metadata/model.js'
import type { BeanType } from '../metadata/types.js'
import { isMissing, isObject, lazily } from '../support.js'
import { hasIdProperty, holderOf } from '../typeorm-internals/writes/relations.js'
import { PENDING_KEY } from '../typeorm-internals/writes/write.js'
import { storedKeyOf } from './relations.js'
import type { Row } from './row.js'
import type { WriteState } from './state.js'

export interface ColumnPolicy {
  /** Whether every column has the rules that its definition states. */
  readonly enforcesDefinitions: boolean
  /** Whether a value that the database would refuse is left for it to refuse. */
  readonly leavesRefusals: boolean
}

export interface ColumnCheck {
  readonly model: ColumnModel
  readonly path: readonly string[]
  /** The type that has each step of the path. */
  readonly types: readonly BeanType[]
  /** The paths of the rules that speak for this column: its own, and its relation's. */
  readonly spokenFor: readonly (readonly string[])[]
  readonly hasRule: boolean
  readonly misfitOf: (value: unknown) => Failure
}

const MISSING = failureOf(specOf('NotNull', {}, {}, {}))

/** `Fits`, and the `NotNull` of a column's definition. They belong to no group, and speak only where no declared rule has. */
export class ColumnChecks {
  readonly #all: readonly ColumnCheck[]
  /** Without the columns that TypeORM writes itself, or never. */
  readonly checks: readonly ColumnCheck[]
  readonly #policy: ColumnPolicy
  readonly #model: BeanModel

  constructor(metadata: EntityMetadata, shape: Shape, policy: ColumnPolicy) {
    const isTable = metadata.tableType !== 'view' && !metadata.isJunction && !metadata.isClosureJunction
    this.#all = checksOf(shape, [], [])
    this.checks = this.#all.filter(
      ({ model: { column } }) =>
        isTable &&
        (column.relationMetadata ?? !(column.isVirtual || column.isVirtualProperty || column.isDiscriminator)),
    )
    this.#policy = policy
    this.#model = { type: shape.model.type, members: [] }
  }

  get isEmpty(): boolean {
    return this.checks.length === 0
  }

  /** True for most rows: each column holds just what it is sent, so there is nothing to say about what is stored. */
  keepEveryValue(state: WriteState): boolean {
    if (state.write.values!.areRaw || state.write.values!.ignoresErrors) return false
    const { enforcesDefinitions } = this.#policy
    for (const { model, hasRule } of this.#all) {
      const { column } = model
      const value = state.sent(column)
      const isKept = isMissing(value)
        ? !column.transformer &&
          (!enforcesDefinitions || column.isNullable || (value === undefined && model.isFilledIn))
        : model.keeps(value) || this.#isExempt(model, hasRule, value)
      if (!isKept) return false
    }
    return true
  }

  /** Without a rule only spreading matters, which takes an object. */
  #isExempt(model: ColumnModel, hasRule: boolean, value: unknown): boolean {
    return !this.#policy.enforcesDefinitions && !hasRule && (!isObject(value) || model.isJson)
  }

  /** Adds to `options.violations`, of which those from `first` on are the row's own. */
  run(row: Row, settings: Settings, options: RunOptions, first: number): void {
    const { given = row.stored! } = row
    let run: Run | undefined
    try {
      for (const check of this.checks) {
        const failure = row.knowledge === 'stored' ? this.#auditOf(check, row) : this.#failureOf(check, row)
        if (!failure || options.violations!.slice(first).some((violation) => isAboutColumn(violation, check))) continue
        run ??= new Run(settings, this.#model, given, options)
        const { column } = check.model
        const checked = {
          value: row.state.sent(column),
          model: this.#model,
          bean: holderOf(column, given) ?? given,
          name: column.propertyName,
        }
        run.report(
          [failure],
          checked,
          check.path.reduce<Place | undefined>(
            (place, name, i) => propertyPlace(place, name, check.types[i]),
            undefined,
          ),
        )
      }
    } catch (error) {
      if (!run) throw error
      run.settle(error)
    }
  }

  #failureOf({ model, hasRule, misfitOf }: ColumnCheck, { state, knowledge }: Row): Failure | undefined {
    const { column } = model
    const { enforcesDefinitions } = this.#policy
    const value = state.sent(column)
    if (this.#isExempt(model, hasRule, value)) return undefined
    // Unlike a row, a document has no fields for an embedded object that is absent.
    if (model.isDocumentField && !holderOf(column, state.write.given)) return undefined
    if (
      value === undefined
        ? knowledge !== 'whole' || !column.isInsert
        : value === PENDING_KEY || typeof value === 'function'
    )
      return undefined
    if (!isMissing(value) && model.keeps(value) && !state.write.values!.areRaw) return undefined
    if (knowledge === 'whole' && model.ignoresInserted) return undefined

    const storing = state.storing(model)
    const isNull = storing.isNull || (value === null && knowledge !== 'whole' && !column.transformer)
    // INSERT IGNORE stores a zero or an empty text in its place.
    const reportsNull = enforcesDefinitions || (hasRule && !!state.write.values?.ignoresErrors)
    if (reportsNull && isNull && !column.isNullable) return state.write.orphan === 'deleted' ? undefined : MISSING
    // What a transformer would load matters only to a rule of the column's own.
    const how = hasRule ? storing.misfit : storing.misfitAsSent
    const fits = enforcesDefinitions ? storing.isAdmitted && !how : !this.#isReported(how, hasRule, state)
    return fits ? undefined : misfitOf(value)
  }

  #isReported(misfit: Misfit | undefined, hasRule: boolean, { write }: WriteState): boolean {
    if (!misfit || !hasRule) return misfit === SPREAD
    return misfit !== REFUSED || !this.#policy.leavesRefusals || !!write.values?.ignoresErrors
  }

  /** A stored value has got past the database, which may hold less of the definition than we do. */
  #auditOf({ model, misfitOf }: ColumnCheck, { stored }: Row): Failure | undefined {
    const value = holderOf(model.column, stored)?.[storedKeyOf(model.column)]
    if (!this.#policy.enforcesDefinitions || value === undefined) return undefined
    if (value === null) return model.column.isNullable || model.column.transformer ? undefined : MISSING
    return model.store(value).isAdmitted ? undefined : misfitOf(value)
  }
}

function checksOf({ model: bean, slots }: Shape, at: readonly string[], outer: readonly BeanType[]): ColumnCheck[] {
  const types = [...outer, bean.type]
  const hasRule = (name: string | undefined): boolean =>
    bean.members.some((member) =>
      member.name === name
        ? rulesWithin(member).length > 0 || hasCascade(member)
        : member.kind !== 'field' && member.rules.some(({ constraint }) => constraint.dependsOn?.includes(name!)),
    )
  return [...slots].flatMap(([name, slot]) => {
    if (slot.kind === 'embedded') return checksOf(slot.shape, [...at, name], types)
    const models = slot.kind === 'column' ? [slot.model] : slot.keys.filter(({ column }) => !hasIdProperty(column))
    return models.map((model): ColumnCheck => {
      const names = [name, model.column.relationMetadata?.propertyName ?? []].flat()
      return {
        model,
        path: [...at, name],
        types,
        spokenFor: names.map((other) => [...at, other]),
        hasRule: names.some(hasRule),
        misfitOf: misfitsOf(model),
      }
    })
  })
}

function misfitsOf({ type: { takes, ofKind }, column }: ColumnModel): ColumnCheck['misfitOf'] {
  const misfit = failureOf(fitsSpecOf(takes))
  if (!ofKind || column.transformer) return () => misfit
  const ofOtherKind = lazily(() => failureOf(fitsSpecOf(ofKind.takes)))
  return (value) => (isMissing(value) || ofKind.admits(value) ? misfit : ofOtherKind())
}

/** A violation on the property, inside it, or on the embedded object that holds it. */
function isAboutColumn(violation: ConstraintViolation, { spokenFor }: ColumnCheck): boolean {
  const path = ConstraintViolation.declaredPathOf(violation)
  return path.length > 0 && spokenFor.some((own) => own.every((name, i) => i >= path.length || path[i] === name))
}
