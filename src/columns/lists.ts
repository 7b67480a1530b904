import { UNKNOWN } from '../metadata/unknown.js'
import { isDate, isList, isMissing, isObject } from '../support.js'
import { bindOnPostgres, textOfObject } from './parameters.js'
import {
  ALTERED,
  type ColumnType,
  type Definition,
  isScalar,
  Misfit,
  type Present,
  REFUSED,
  type Takes,
} from './type.js'

/** A `simple-array` is stored in a column of the type `text`, with commas between the elements. */
export function simpleArrayType({ column }: Definition, text: ColumnType | undefined): ColumnType | undefined {
  if (column.type !== 'simple-array' || !text) return undefined
  const survives = (element: unknown): boolean => {
    const written = isScalar(element) ? String(element) : isObject(element) ? textOfObject(element) : undefined
    return typeof written === 'string' && !written.includes(',')
  }
  return {
    kind: 'collection',
    takes: { message: '{Fits.commas}' },
    admits: (value) =>
      isList(value) && value.every((element) => !isDate(element) && survives(element)) && text.admits(value.join()),
    alters: (value) => isList(value) && (!value.every(survives) || (value.length === 1 && value[0] === '')),
    store: (parameter) => text.store(parameter),
  }
}

/** The lengths of a nested array, or nothing if it is ragged. */
function dimensionsOf(value: unknown): string | undefined {
  if (!isList(value)) return ''
  const [inner = '', ...others] = new Set(value.map(dimensionsOf))
  return others.length > 0 || (value.length > 0 && dimensionsOf(value[0]) === undefined)
    ? undefined
    : `${value.length} ${inner}`
}

export const listOf = (takes: Takes): Takes => ({ ...takes, message: `{Fits.list} ${takes.message}` })

/** A column with `array: true`. */
export function arrayType({ name }: Definition, element: ColumnType): ColumnType {
  const admits = (value: unknown): boolean =>
    isMissing(value) || (isList(value) ? value.every(admits) : element.admits(value))
  const storeElement = (value: Present): unknown => {
    const parameter = bindOnPostgres(value)
    const stored = parameter === UNKNOWN || parameter instanceof Misfit ? parameter : element.store(parameter)
    // The driver reads a decimal as text, and one in an array as a number.
    return element.kind === 'decimal' && typeof stored === 'string' ? Number(stored) : stored
  }

  return {
    kind: 'collection',
    takes: listOf(element.takes),
    admits: (value) => isList(value) && admits(value) && !(element.kind === 'enum' && value.some(isMissing)),
    // Text is accepted only if it looks like an array literal, such as `{a,b}`, which is left to the server to read.
    store: (parameter) =>
      typeof parameter === 'string' && /^\s*(?:\{[^:]*\}\s*$|\{"\{|\[\d+:)/.test(parameter) ? UNKNOWN : REFUSED,

    storeList(list) {
      const dimensions = dimensionsOf(list)
      if (dimensions === undefined) return REFUSED
      const stored = list.flat(Infinity).map((value) => (isMissing(value) ? null : storeElement(value)))
      const misfit = stored.find((value) => value instanceof Misfit)
      if (misfit) return misfit
      if (list.some(isList) || stored.includes(UNKNOWN) || name === 'citext') return UNKNOWN
      if (element.kind !== 'enum') return stored
      // The driver leaves the literal of an enum's array to TypeORM, which reads a null in it as the text 'NULL'.
      return stored.includes(null) ? ALTERED : `{${stored.map((value) => JSON.stringify(value)).join()}}`
    },
  }
}
