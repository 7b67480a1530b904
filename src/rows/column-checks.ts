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

/** What is needed to check one column and to report it. */
export interface ColumnCheck {
  readonly model: ColumnModel
  readonly path: readonly string[]
  /** For each name in `path`, the class that has that property. */
  readonly types: readonly BeanType[]
  /**
   * The paths of the column's property and of its relation. If a declared rule has failed at one of them, the column's
   * own violation is not reported too.
   */
  readonly spokenFor: readonly (readonly string[])[]
  /** Whether some declared rule reads this column. */
  readonly hasRule: boolean
  /** The `Fits` failure to report for a value that the column cannot hold. */
  readonly misfitOf: (value: unknown) => Failure
}

const MISSING = failureOf(specOf('NotNull', {}, {}, {}))

/**
 * Checks values against the definitions of their columns, and reports `Fits` or `NotNull`. These checks belong to no
 * group. A column is reported only if none of its declared rules has failed.
 */
export class ColumnChecks {
  readonly #all: readonly ColumnCheck[]
  /** The checks to run. They leave out the columns that TypeORM fills by itself or never writes. */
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

  /**
   * Whether every column would store its value unchanged. That is so for most rows, which then need no further check.
   */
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

  /**
   * Unless `columns` is on, a column without rules is checked for one danger only: the driver may spread an object over
   * several parameters, and so reach other columns. A value that is no object, or that is sent as JSON, is safe.
   */
  #isExempt(model: ColumnModel, hasRule: boolean, value: unknown): boolean {
    return !this.#policy.enforcesDefinitions && !hasRule && (!isObject(value) || model.isJson)
  }

  /**
   * Adds to `options.violations`, which the whole call shares. The violations of this row start at the index `first`.
   */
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
    // INSERT IGNORE does not refuse a NULL in a NOT NULL column. It stores a zero or an empty text, which no rule has
    // seen.
    const reportsNull = enforcesDefinitions || (hasRule && !!state.write.values?.ignoresErrors)
    if (reportsNull && isNull && !column.isNullable) return state.write.orphan === 'deleted' ? undefined : MISSING
    // `misfit` calls the transformer's `from`, which is worth doing only if a rule reads the column.
    const how = hasRule ? storing.misfit : storing.misfitAsSent
    const fits = enforcesDefinitions ? storing.isAdmitted && !how : !this.#isReported(how, hasRule, state)
    return fits ? undefined : misfitOf(value)
  }

  /** Whether a value that does not fit is a violation, when `columns` is off. */
  #isReported(misfit: Misfit | undefined, hasRule: boolean, { write }: WriteState): boolean {
    if (!misfit || !hasRule) return misfit === SPREAD
    return misfit !== REFUSED || !this.#policy.leavesRefusals || !!write.values?.ignoresErrors
  }

  /**
   * For an audit. The database has accepted the value, but it may not enforce all of a definition: SQLite ignores
   * lengths.
   */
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

/** Whether the violation is on the column's property, inside its value, or on the embedded object that holds it. */
function isAboutColumn(violation: ConstraintViolation, { spokenFor }: ColumnCheck): boolean {
  const path = ConstraintViolation.declaredPathOf(violation)
  return path.length > 0 && spokenFor.some((own) => own.every((name, i) => i >= path.length || path[i] === name))
}
