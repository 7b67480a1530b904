import { join } from 'node:path'
import { buildValidatorFactory, NotNull, Size } from 'typeorm-bean-validation'
import { mergeOptions, readMessages } from 'typeorm-bean-validation/config'
import { lines } from '../../support/violations.js'
import { fileWith, folderWith, mistakeOf } from './files.js'

class Car {
  @NotNull() maker = null
  @Size({ min: 2, max: 4, message: '{car.plate}' }) plate = 'D'
}

const NAME = 'ValidationMessages.properties'
const baseOf = (content: string | Uint8Array, encoding?: string) =>
  readMessages(fileWith(NAME, content), { encoding }).messages['']

const folder = folderWith({
  [NAME]: 'car.plate={min} to {max}\njakarta.validation.constraints.NotNull.message=is needed',
  'ValidationMessages_de.properties': 'car.plate={min} bis {max}\nNotNull.message=fehlt',
  'ValidationMessages_de_CH.properties': 'javax.validation.constraints.NotNull.message=fählt',
  'ValidationMessages_iw.properties': 'NotNull.message=חסר',
  'other.properties': 'car.plate=no',
})

test.each([
  ['en', ['maker: is needed', 'plate: 2 to 4']],
  ['de', ['maker: fehlt', 'plate: 2 bis 4']],
  ['de-CH', ['maker: fählt', 'plate: 2 bis 4']],
  ['he', ['maker: חסר', 'plate: 2 to 4']],
])('a folder serves %s, key by key', (locale, expected) => {
  const validator = buildValidatorFactory({ ...readMessages(folder), locale }).getValidator()
  expect(lines(validator.validate(new Car()))).toEqual(expected)
})

test('one file gives one bundle, and the base name can be changed', () => {
  expect(Object.keys(readMessages(join(folder, 'ValidationMessages_de_CH.properties')).messages)).toEqual(['de-CH'])
  expect(readMessages(folder, { baseName: 'other' })).toEqual({ messages: { '': { 'car.plate': 'no' } } })
})

test('a text in code wins over the file, however either spells the key, and the rest stays', () => {
  const file = fileWith(NAME, 'NotNull.message=a\njavax.validation.constraints.NotNull.message=b\ncar.plate=c')
  const options = mergeOptions(readMessages(file), { messages: { '': { 'NotNull.message': 'code' } } })
  expect(lines(buildValidatorFactory(options).getValidator().validate(new Car()))).toEqual(['maker: code', 'plate: c'])
})

test("the format is Java's", () => {
  const text = '# c\n! c \\u\n a : 1\nb 2\nc=x\\\n   y\\\\\nd\\ e=\\u00e4\\t\\\\{\nempty=\nb=3'
  expect(baseOf(text)).toEqual({ a: '1', b: '3', c: 'xy\\', 'd e': 'ä\t\\{', empty: '' })
})

test('no-break spaces around the separator are dropped, unless written as escapes', () => {
  expect(baseOf('a\u00a0=\u00a0x\u00a0y\nb=\\u00a0z')).toEqual({ a: 'x\u00a0y', b: '\u00a0z' })
})

const TEXT = 'size=Größe \\\n  prüfen\nnext=é\n'

test.each<[string, string | Uint8Array]>([
  ['UTF-8', TEXT],
  ['a byte-order mark', `\ufeff${TEXT}`],
  ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
  ['UTF-16LE without a mark', Buffer.from(TEXT, 'utf16le')],
  ['UTF-16BE without a mark', Buffer.from(TEXT, 'utf16le').swap16()],
  ['ISO-8859-1', Buffer.from(TEXT, 'latin1')],
  ['escapes', TEXT.replace(/[ß-ü]/g, (letter) => `\\u00${letter.charCodeAt(0).toString(16)}`)],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
])('a file saved with %s reads the same', (_, content) => {
  expect(baseOf(content)).toEqual({ size: 'Größe prüfen', next: 'é' })
})

test.each([
  ['windows-1252', '80', '€'],
  ['windows-1251', 'eff3f1f2ee', 'пусто'],
  ['gbk', 'b2bbc4dc', '不能'],
])('%s is not guessed, but can be named', (encoding, hex, text) => {
  const bytes = Buffer.concat([Buffer.from('# first\r\nkey='), Buffer.from(hex, 'hex')])
  expect(mistakeOf(() => baseOf(bytes))).toMatch(`${NAME}:2: this is neither UTF-8 nor ISO-8859-1`)
  expect(baseOf(bytes, encoding)).toEqual({ key: text })
})

test('keys that objects inherit are only data', () => {
  const { messages } = mergeOptions(readMessages(fileWith(NAME, '__proto__=a\nconstructor=b')), {
    messages: { '': { toString: 'c' } },
  })
  class Odd {
    @NotNull({ message: '{__proto__}{constructor}{toString}{valueOf}' }) value = null
  }
  expect(lines(buildValidatorFactory({ messages }).getValidator().validate(new Odd()))).toEqual(['value: abc{valueOf}'])
})

test.each<[Record<string, string | Uint8Array>, string]>([
  [{ [NAME]: 'a=1\n# C:\\users\nb=C:\\users' }, `${NAME}:3: \\u needs four hex digits`],
  [{ [NAME]: Buffer.from('efbbbf610ae4', 'hex') }, `${NAME}:2: this is not utf-8 text`],
  [{ [NAME]: Buffer.from('fffe000061000000', 'hex') }, `${NAME}:1: this is UTF-32`],
  [{ [NAME]: 'a'.repeat(4 * 2 ** 20 + 1) }, `${NAME}: the file is over the limit of 4 MiB`],
  [{ 'ValidationMessages-de.properties': '' }, 'ValidationMessages-de.properties: the name must tell the locale'],
  [{ 'ValidationMessages_he.properties': '', 'ValidationMessages_iw.properties': '' }, '"he" is described twice'],
  [{ 'messages.properties': '' }, 'the folder holds no ValidationMessages*.properties'],
])('mistake %# is refused', (files, expected) => {
  expect(mistakeOf(() => readMessages(folderWith(files)))).toContain(expected)
})

test('a missing path is refused', () => {
  expect(mistakeOf(() => readMessages(join(folder, 'absent')))).toBe('absent: there is no such file or folder')
})

test('a long file keeps its continued lines and its line numbers', () => {
  const keys = Array.from({ length: 20_000 }, (_, i) => `key${i}`)
  const text = keys.map((key) => `${key}=a\\\n  b\\\\\n`).join('')
  const read = (content: string) => readMessages(fileWith('ValidationMessages.properties', content))
  expect(read(text)).toEqual({ messages: { '': Object.fromEntries(keys.map((key) => [key, 'ab\\'])) } })
  expect(mistakeOf(() => read(`${text}last=\\u1`))).toContain('ValidationMessages.properties:40001: \\u needs four')
})
