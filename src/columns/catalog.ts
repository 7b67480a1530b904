import { UNKNOWN } from '../metadata/unknown.js'
import { binaryType, uuidType } from './binary.js'
import { booleanType, enumType, membersOf, setType } from './choices.js'
import { jsonType } from './json.js'
import { arrayType, simpleArrayType } from './lists.js'
import { decimalType, floatType, integerType, moneyType } from './numbers.js'
import { dateType, instantType, timeType } from './temporal.js'
import { textType } from './text.js'
import type { ColumnType, Definition } from './type.js'

/** Geometry, ranges, intervals and the like get no verdict, rather than a wrong one. */
const UNKNOWN_TYPE: ColumnType = {
  kind: 'other',
  isUnknown: true,
  takes: { message: '{Fits.value}' },
  admits: () => true,
  store: () => UNKNOWN,
}

/** A field of a MongoDB document, which holds any value as it is. */
export const DOCUMENT_FIELD: ColumnType = {
  kind: 'other',
  takes: { message: '{Fits.value}' },
  admits: () => true,
  keeps: () => true,
  store: (value) => value,
}

/**
 * Each of these functions returns nothing for a type that is not its own. The types that TypeORM emulates, such as
 * `simple-json`, are tried before the types that they are stored in.
 */
function scalarType(definition: Definition): ColumnType {
  const text = textType(definition)
  const emulated =
    simpleArrayType(definition, text) ??
    setType(definition) ??
    jsonType(definition, text) ??
    enumType(definition) ??
    booleanType(definition, () => integerType({ ...definition, name: 'tinyint' })!) ??
    uuidType(definition, text)
  if (emulated) return emulated
  const families = [integerType, decimalType, floatType, moneyType, dateType, instantType, timeType, binaryType]
  const type = text ?? families.map((family) => family(definition)).find(Boolean) ?? UNKNOWN_TYPE
  return definition.column.enum ? withMembers(type, definition) : type
}

/** TypeORM allows the `enum` option on a column of any type, which then takes only those members. */
function withMembers(type: ColumnType, definition: Definition): ColumnType {
  const { takes, includes } = membersOf(definition)
  return {
    ...type,
    takes,
    ofKind: undefined,
    keeps: undefined,
    admits: (value) => includes(value) && type.admits(value),
  }
}

export function typeOf(definition: Definition): ColumnType {
  const scalar = scalarType(definition)
  return definition.column.isArray ? arrayType(definition, scalar) : scalar
}
