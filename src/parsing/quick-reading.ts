// Most requests are well formed, and need no paths and no state. As the engine's precheck does for rules, generated code reads
// those, and says nothing about any other. `reading.ts` defines the result, and takes over from the start.
import { type Code, instantiate, joined, js } from '../engine/code.js'
import { cached, isList, isMissing, isObject, isPlainObject, lazily } from '../support.js'
import type { Content, Field, Layout, RelatedLayouts } from './layout.js'
import { isReference } from './related-rows.js'

/** Gives `undefined` where it is not sure. `depth` is how many more levels it may enter. */
export type QuickReader = (given: unknown, depth: number) => unknown

const unsure: QuickReader = () => undefined

const readers = { stripping: new WeakMap<Layout, QuickReader>(), forbidding: new WeakMap<Layout, QuickReader>() }

/** Only under `whitelist` and `transform` together, where the result has the layout's properties and no others. */
export function quickReaderOf(layout: Layout, forbidsUnknown: boolean): QuickReader {
  return cached(readers[forbidsUnknown ? 'forbidding' : 'stripping'], layout, () => {
    const { create, isClosed, warnings, fields } = layout
    if (!create || !isClosed || warnings.length > 0 || ![...fields].every(isPlainField)) return unsure
    const pieces = [...fields].map(([name, field]) => fieldCode(name, field, forbidsUnknown))
    const code = js`function read(given, depth) {
      if (depth < 0 || !${isObject}(given) || !(given.constructor === Object || ${isPlainObject}(given))) return;
      const result = ${create}();
      let value, known = 0;
      ${joined(pieces)}
      ${forbidsUnknown ? js`if (Object.keys(given).length !== known) return;` : js``}
      return result
    }`
    return (instantiate(code) as QuickReader | null) ?? unsure
  })
}

/** A function of the application's must not be run twice, and every object inherits a `toString`. */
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

/** For a value that is not null. */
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
      const reader = lazily(() => (layout ? quickReaderOf(layout(), forbidsUnknown) : unsure))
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
  const readReference = reference ? quickReaderOf(reference, forbidsUnknown) : unsure
  const readNewRow = newRow ? quickReaderOf(newRow, forbidsUnknown) : unsure
  return (row, depth) => {
    if (!isObject(row)) return undefined
    if (rows.key.every((path) => row[path[0]!] === undefined)) return readNewRow(row, depth)
    return isReference(row, rows) ? readReference(row, depth) : undefined
  }
}
