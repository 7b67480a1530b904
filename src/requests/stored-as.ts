import type { ColumnOptions } from 'typeorm'
import { type RequestType, requestTypeOf } from '../columns/requests.js'
import { type ConstraintSpec, factsOf } from '../metadata/constraint.js'
import { type Member, rulesWithin } from '../metadata/model.js'
import type { Conversion, RelatedRows, StoredAs } from '../metadata/stored-as.js'
import type { TypeReference } from '../metadata/types.js'
import { cached } from '../support.js'
import type { DeclaredProperty, DeclaredRelation } from '../typeorm-internals/declared-properties.js'
import type { DriverTraits } from '../typeorm-internals/started-relations.js'

export const isNullable = ({ nullable, default: fallback }: ColumnOptions): boolean => nullable ?? fallback === null

export type DeclaredColumn = Extract<DeclaredProperty, { kind: 'column' }>

const columnTypes = new WeakMap<DeclaredColumn, RequestType>()

/** What a column takes from a request. That is not known for one with a transformer, whose property may have any form. */
export const columnTypeOf = (column: DeclaredColumn): RequestType | undefined =>
  column.options.transformer ? undefined : cached(columnTypes, column, () => requestTypeOf(column.options))

/** Supplies the classes for the embedded objects and related rows inside an entity. */
export interface InnerClasses {
  /**
   * Given only for the key of a reference, which has to find its row. Other values are judged alike on every database.
   */
  readonly driver?: DriverTraits | undefined
  readonly inputOf: (embedded: TypeReference) => TypeReference
  readonly relatedRowsOf: (property: string, relation: DeclaredRelation) => RelatedRows
}

/** What the parser needs to know of a property. `members` are those of its entity. */
export function storedAsOf(
  name: string,
  property: DeclaredProperty,
  members: readonly Member[],
  { inputOf, relatedRowsOf, driver }: InnerClasses,
): StoredAs | undefined {
  switch (property.kind) {
    case 'column': {
      const { options } = property
      const type = columnTypeOf(property)
      const rules = members.filter((member) => member.name === name).flatMap(rulesWithin)
      const usual = type?.conversionOf(rules.some(({ constraint }) => refusesNumericText(constraint)))
      // TypeORM matches a key only in the form that the driver loads. A driver that loads a bigint as a number still
      // gives text for one that a number cannot hold, so the conversion does the same.
      const asNumber = driver?.loadsBigintAsNumber && options.type !== 'decimal' ? type?.conversionOf(true) : undefined
      const conversion: Conversion | undefined =
        usual && asNumber
          ? {
              ...usual,
              gives: usual.takes ?? usual.gives,
              convert: (value) => asNumber.convert(value) ?? usual.convert(value),
            }
          : usual
      return { kind: 'column', isNullable: isNullable(options), isList: !!type?.isList, conversion }
    }
    case 'embedded':
      return { kind: 'embedded', isList: property.isArray, type: () => inputOf(property.type) }
    case 'relation': {
      const { isRequired, isList, target } = property
      const relatedRows = (): RelatedRows => relatedRowsOf(name, property)
      return { kind: 'relation', isNullable: !isRequired && !isList, isList, target, relatedRows }
    }
    case 'relationId':
      return undefined
  }
}

/**
 * Whether a rule takes only real numbers. A decimal column's value is then converted to a number, because as text it
 * could never pass.
 */
function refusesNumericText(constraint: ConstraintSpec): boolean {
  if (constraint.foreign) return constraint.foreign.accepts === 'number'
  return factsOf(constraint).some(
    (fact) =>
      (fact.kind === 'type' && fact.type === 'number') ||
      (fact.kind === 'oneOf' && fact.values.every((value) => typeof value === 'number')),
  )
}
