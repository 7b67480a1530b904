import { ValidationException } from '../exceptions.js'
import { cached, isObject, remembered } from '../support.js'
import { en } from './locales/en.js'
import { Texts } from './texts.js'

/** Texts by locale tag and key. Those under the tag `''` hold for every locale that has none of its own. */
export type MessageBundles = Readonly<Record<string, Readonly<Record<string, string>>>>

type Bundles = Map<string, Map<string, string>>

const JAVA_PACKAGE = /^(?:(?:jakarta|javax)\.validation|org\.hibernate\.validator)\.constraints\./
const MAX_SUBTAGS = 6

const shortKey = (key: string): string => key.replace(JAVA_PACKAGE, '')
const normalTag = (tag: string): string => tag.toLowerCase().replaceAll('_', '-')

/** `de-CH` gives `de-ch` and `de`. */
function fallbacksOf(locale: string): string[] {
  const subtags = normalTag(locale).split('-', MAX_SUBTAGS)
  return subtags.map((_, i) => subtags.slice(0, subtags.length - i).join('-'))
}

/** The application's bundles over the shipped ones. */
export class MessageCatalog {
  readonly #application: Bundles
  readonly #shipped: Bundles
  readonly #texts = new Map<string, Texts>()

  constructor(application: MessageBundles, shipped: MessageBundles) {
    this.#application = toBundles(application)
    this.#shipped = toBundles({ en, ...shipped })
  }

  textsFor(locale: string): Texts {
    return remembered(this.#texts, locale, () => {
      const tags = fallbacksOf(locale)
      const chain = [
        ...[...tags, ''].map((tag) => this.#application.get(tag)),
        inLanguageOf(tags, this.#shipped),
        inLanguageOf(tags, this.#application),
        this.#application.get('en'),
        this.#shipped.get('en'),
      ]
      return new Texts(locale, (key) => chain.find((bundle) => bundle?.has(shortKey(key)))?.get(shortKey(key)))
    })
  }

  /** Whether there are texts in the language of `locale`, rather than only the English fallback. */
  speaks(locale: string): boolean {
    return [this.#shipped, this.#application].some((bundles) => inLanguageOf(fallbacksOf(locale), bundles))
  }
}

/** `pt` and `pt-PT` are better served by `pt-BR` than by English. */
function inLanguageOf(tags: readonly string[], bundles: Bundles): Map<string, string> | undefined {
  return [...bundles].find(([tag]) => fallbacksOf(tag).at(-1) === tags.at(-1))?.[1]
}

function toBundles(messages: MessageBundles): Bundles {
  const bundles: Bundles = new Map()
  for (const [tag, texts] of Object.entries(messages)) {
    if (!isObject(texts)) throw new ValidationException(`messages go by locale, then key: { en: { "${tag}": … } }`)
    const bundle = cached(bundles, normalTag(tag), () => new Map())
    for (const [key, text] of Object.entries(texts)) {
      if (typeof text !== 'string') throw new ValidationException(`The message "${key}" for "${tag}" must be a string`)
      bundle.set(shortKey(key), text)
    }
  }
  return bundles
}
