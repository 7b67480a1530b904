// The fast path of the parser. Most requests are well formed, and reading those needs no paths and no state, so a
// generated function does it, as the engine's precheck does for rules. That function gives up at anything unusual, and
// `reading.ts` then reads the request from the start. `reading.ts` defines the result, and this file must agree with
// it.
import { type Code, instantiate, joined, js } from '../engine/code.js'
import { cached, isList, isMissing, isObject, isPlainObject, lazily } from '../support.js'
import type { Content, Field, Layout, RelatedLayouts } from './layout.js'
import { isReference } from './related-rows.js'

/** Gives the value as read, or `undefined` if it gives up. `depth` is how many more levels it may enter. */
export type QuickReader = (given: unknown, depth: number) => unknown

const giveUp: QuickReader = () => undefined

const readers = { stripping: new WeakMap<Layout, QuickReader>(), forbidding: new WeakMap<Layout, QuickReader>() }

/**
 * Code is generated only under `whitelist` and `transform` together, because only then does the result have the
 * layout's properties and no others. For any other layout, the reader always gives up.
 */
export function quickReaderOf(layout: Layout, forbidsUnknown: boolean): QuickReader {
  return cached(readers[forbidsUnknown ? 'forbidding' : 'stripping'], layout, () => {
    const { create, isClosed, warnings, fields } = layout
    if (!create || !isClosed || warnings.length > 0 || ![...fields].every(isPlainField)) return giveUp
    const pieces = [...fields].map(([name, field]) => fieldCode(name, field, forbidsUnknown))
    const code = js`function read(given, depth) {
      if (depth < 0 || !${isObject}(given) || !(given.constructor === Object || ${isPlainObject}(given))) return;
      const result = ${create}();
      let value, known = 0;
      ${joined(pieces)}
      ${forbidsUnknown ? js`if (Object.keys(given).length !== known) return;` : js``}
      return result
    }`
    return (instantiate(code) as QuickReader | null) ?? giveUp
  })
}

/**
 * A field is not plain if reading it runs the application's code, which would run twice if the reader gave up later.
 * Nor is one with a name such as `toString`, which every request would seem to have by inheritance.
 */
const isPlainField = ([name, field]: [string, Field]): boolean =>
  field.access === 'plain' && !field.adjustment && field.variants.length === 0 && !(name in Object.prototype)

function fieldCode(name: string, { content, blank }: Field, forbidsUnknown: boolean): Code {
  const read = content.kind === 'scalar' ? content.conversion.convert : readerOf(content, forbidsUnknown)
  return js`if ((value = given[${name}]) !== undefined) {
    ${blank === '' ? js`` : js`if (value === '') return;`}
    if (value !== null && (value = ${read}(value, depth - 1)) === undefined) return;
    result[${name}] = value;
    known++;
  }`
}

/** The reader is only called with a value that is neither null nor undefined. */
function readerOf(content: Content, forbidsUnknown: boolean): QuickReader {
  switch (content.kind) {
    case 'opaque':
      return (value) => (content.warningOnText && typeof value === 'string' ? undefined : value)
    case 'scalar':
      return (value) => content.conversion.convert(value!)
    case 'collection':
      return listReaderOf(readerOf(content.elements, forbidsUnknown))
    case 'object': {
      const { layout, mayBeList } = content
      const reader = lazily(() => (layout ? quickReaderOf(layout(), forbidsUnknown) : giveUp))
      const readOne: QuickReader = (value, depth) => reader()(value, depth)
      const readList = listReaderOf(readOne)
      return (value, depth) => (mayBeList && isList(value) ? readList : readOne)(value, depth)
    }
    case 'related': {
      const reader = lazily(() => relatedReaderOf(content.resolve(), forbidsUnknown))
      return (value, depth) => reader()(value, depth)
    }
  }
}

function listReaderOf(readElement: QuickReader): QuickReader {
  return (given, depth) => {
    if (!isList(given)) return undefined
    const list: unknown[] = []
    for (const element of given) {
      const read = isMissing(element) ? undefined : readElement(element, depth - 1)
      if (read === undefined) return undefined
      list.push(read)
    }
    return list
  }
}

function relatedReaderOf({ rows, reference, newRow }: RelatedLayouts, forbidsUnknown: boolean): QuickReader {
  const readReference = reference ? quickReaderOf(reference, forbidsUnknown) : giveUp
  const readNewRow = newRow ? quickReaderOf(newRow, forbidsUnknown) : giveUp
  return (row, depth) => {
    if (!isObject(row)) return undefined
    if (rows.key.every((path) => row[path[0]!] === undefined)) return readNewRow(row, depth)
    return isReference(row, rows) ? readReference(row, depth) : undefined
  }
}
