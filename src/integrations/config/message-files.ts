import { readdirSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { MessageBundles } from '../../messages/catalog.js'
import { requireKnownOptions } from '../../support.js'
import { blaming, fail, Mentions } from './mistakes.js'
import { readProperties } from './properties-file.js'

interface MessageFileOptions {
  /** What the files' names start with. `ValidationMessages` unless given. */
  readonly baseName?: string
  /** For files without a byte-order mark. Unless given: UTF-8, or ISO-8859-1 for a file that is not valid UTF-8. */
  readonly encoding?: string
}

const EXTENSION = '.properties'
const LOCALE_SUFFIX = /^_[a-z]{2,3}(?:[_-][a-z\d]{2,8})*$/i

/** Java kept these withdrawn language codes in its file names until version 17. */
const RENAMED_LANGUAGES = new Map(Object.entries({ in: 'id', iw: 'he', ji: 'yi' }))

/**
 * Reads Java's message files, and returns options for `buildValidatorFactory`. The path is that of one file, or of a
 * folder of them. `ValidationMessages_de_CH.properties` holds the texts for `de-CH`, and
 * `ValidationMessages.properties` those for every locale, which win over the root entry's own translations.
 *
 * ```ts
 * const validatorFactory = buildValidatorFactory({ ...readMessages('resources'), locale: 'de' })
 * ```
 */
export function readMessages(path: string, options: MessageFileOptions = {}): { readonly messages: MessageBundles } {
  requireKnownOptions(options, ['baseName', 'encoding'], 'readMessages')
  const { baseName = 'ValidationMessages', encoding } = options
  const locales = new Mentions()
  const bundles = filesAt(path, baseName).map((file) => {
    const tag = tagOf(file, baseName)
    locales.add(tag.toLowerCase(), `the locale "${tag}"`, { file })
    const texts = new Map<string, string>()
    for (const { name, value } of readProperties(file, encoding)) texts.set(name, value)
    return [tag, Object.fromEntries(texts)] as const
  })
  return { messages: Object.fromEntries(bundles) }
}

function filesAt(path: string, baseName: string): string[] {
  return blaming({ file: path }, () => {
    const stats = statSync(path, { throwIfNoEntry: false }) ?? fail({ file: path }, 'there is no such file or folder')
    if (!stats.isDirectory()) return [path]
    const names = readdirSync(path).filter((name) => suffixOf(name, baseName) !== undefined)
    if (names.length === 0) fail({ file: path }, `the folder holds no ${baseName}*${EXTENSION}`)
    return names.sort().map((name) => join(path, name))
  })
}

/** Case is ignored, so that a folder reads the same on every file system. */
function suffixOf(name: string, baseName: string): string | undefined {
  const lowerCase = name.toLowerCase()
  const belongs = lowerCase.startsWith(baseName.toLowerCase()) && lowerCase.endsWith(EXTENSION)
  return belongs ? name.slice(baseName.length, -EXTENSION.length) : undefined
}

function tagOf(file: string, baseName: string): string {
  const suffix = suffixOf(basename(file), baseName)
  if (suffix === '') return ''
  if (suffix === undefined || !LOCALE_SUFFIX.test(suffix)) {
    const examples = `${baseName}${EXTENSION} or ${baseName}_de_CH${EXTENSION}`
    fail({ file }, `the name must tell the locale, as in ${examples}. The option "baseName" changes its start`)
  }
  const [language = '', ...rest] = suffix.slice(1).split(/[_-]/)
  return [RENAMED_LANGUAGES.get(language) ?? language, ...rest].join('-')
}
