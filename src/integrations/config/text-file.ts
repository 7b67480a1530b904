import { isUtf8 } from 'node:buffer'
import { readFileSync, statSync } from 'node:fs'
import { TextDecoder } from 'node:util'
import { blaming, fail } from './mistakes.js'

const MAX_MEBIBYTES = 4

/** Java's ISO-8859-1, under the name that the platform gives it and its Windows superset. */
const WESTERN = 'windows-1252'

/** What Western text in ISO-8859-1 never holds: control codes, pieces of UTF-8, and words made of accents alone. */
const NOT_ISO_8859_1 = /[\x80-\x9f]|[\xc2\xc3][\xa0-\xbf]|[\xa0-\xff]{4}/

/** How a kind of file tells its encoding, when it has no byte-order mark. */
export interface EncodingRule {
  /** The encoding that is named for the file. It is given the bytes, one to a character. */
  readonly named: (raw: string) => string | undefined
  /** How to name one, for a message. */
  readonly advice: string
}

/** The one place that turns a file into text. Every line of the result ends in `\n` alone. */
export function readText(file: string, rule: EncodingRule): string {
  const bytes = readBytes(file)
  const encoding = markedEncoding(file, bytes) ?? unmarkedEncoding(file, bytes, rule)
  const text = decode(bytes, encoding)
  const damage = encoding === 'utf-8' && isUtf8(bytes) ? text.indexOf('\0') : text.search(/[\0\ufffd]/)
  if (damage >= 0) {
    fail({ file, line: lineAt(text, damage) }, `this is not ${encoding} text. Save it as UTF-8, or ${rule.advice}`)
  }
  // A tool that adds a byte-order mark does not always look for one first.
  return text.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n')
}

export function lineAt(text: string, offset: number): number {
  const lineEnd = /\r\n?|\n/g
  let line = 1
  while (lineEnd.test(text) && lineEnd.lastIndex <= offset) line++
  return line
}

function readBytes(file: string): Buffer {
  return blaming({ file }, () => {
    const stats = statSync(file, { throwIfNoEntry: false })
    if (!stats?.isFile()) fail({ file }, stats ? 'this is not a file' : 'there is no such file')
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) fail({ file }, `the file is over the limit of ${MAX_MEBIBYTES} MiB`)
    return readFileSync(file)
  })
}

/** Both formats open with an ASCII character, so its zero byte gives UTF-16 away even without a mark. */
function markedEncoding(file: string, bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4)
  if (/^(?:0000|....0000)/.test(start)) fail({ file, line: 1 }, 'this is UTF-32, or not text. Save it as UTF-8')
  if (start.startsWith('efbbbf')) return 'utf-8'
  if (/^(?:fffe|..00)/.test(start)) return 'utf-16le'
  return /^(?:feff|00)/.test(start) ? 'utf-16be' : undefined
}

function unmarkedEncoding(file: string, bytes: Buffer, { named, advice }: EncodingRule): string {
  const raw = bytes.toString('latin1')
  const label = named(raw)
  if (label !== undefined) {
    const { encoding } = blaming({ file, line: 1 }, () => new TextDecoder(label))
    // Editors save as UTF-8 and leave the old declaration standing. Real UTF-16 would have been recognised by now.
    return encoding.startsWith('utf-16') || (encoding === WESTERN && isUtf8(bytes)) ? 'utf-8' : encoding
  }
  if (isUtf8(bytes)) return 'utf-8'
  const doubt = raw.search(NOT_ISO_8859_1)
  if (doubt >= 0) {
    fail({ file, line: lineAt(raw, doubt) }, `this is neither UTF-8 nor ISO-8859-1. Save it as UTF-8, or ${advice}`)
  }
  return WESTERN
}

function decode(bytes: Buffer, encoding: string): string {
  const decoder = new TextDecoder(encoding)
  // Unless it is streaming, Node 20 takes a shortcut for windows-1252 that loses the euro sign and curly quotes.
  return decoder.decode(bytes, { stream: true }) + decoder.decode()
}
