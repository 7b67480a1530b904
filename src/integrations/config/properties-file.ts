import { Properties } from 'properties-file/parser'
import { fail, type Origin } from './mistakes.js'
import { lineAt, readText } from './text-file.js'

/** A name and its value, from any kind of file or from a plain object. */
export interface Property extends Origin {
  readonly name: string
  readonly value: string
}

/** The parser keeps an object for every line, even a blank one, so it is given about this much text at a time. */
const PIECE_LENGTH = 2 ** 16

export function* readProperties(file: string, encoding: string | undefined): Generator<Property> {
  const text = readText(file, { named: () => encoding, advice: 'pass its encoding as the option "encoding"' })
  let linesBefore = 0
  for (const piece of piecesOf(text)) {
    const parsed = parse(piece)
    if (!parsed) {
      // The parser does not say where it stopped.
      const index = piece.split('\n').findIndex((line) => line.includes('\\u') && !parse(line))
      const line = index < 0 ? undefined : linesBefore + index + 1
      fail({ file, line }, '\\u needs four hex digits. Write a backslash as \\\\')
    }
    for (const { key, value, escapedValue, startingLineNumber } of parsed.getProperties()) {
      // Text copied from a web page has no-break spaces around `=`, which the format would count into the key and value.
      const padding = escapedValue.length - escapedValue.trimStart().length
      yield { file, line: linesBefore + startingLineNumber, name: key.trim(), value: value.slice(padding) }
    }
    linesBefore += lineAt(piece, piece.length) - 1
  }
}

/** Cuts only before a line end that does not continue a property. */
function* piecesOf(text: string): Generator<string> {
  const lineEnd = /\n(?<=[^\\](?:\\\\)*\n)/g
  for (let start = 0; start < text.length;) {
    lineEnd.lastIndex = start + PIECE_LENGTH
    const end = lineEnd.exec(text)?.index ?? text.length
    yield text.slice(start, end)
    start = end
  }
}

/** A broken `\u` escape is the only thing that the format forbids. */
function parse(text: string): Properties | undefined {
  try {
    return new Properties(text)
  } catch {
    return undefined
  }
}
