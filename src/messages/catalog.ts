import { ValidationException } from '../exceptions.js'
import { cached, isObject, remembered } from '../support.js'
import { fallbacksOf, normalTag, relativeOf } from './locale-tags.js'
import { en } from './locales/en.js'
import { Texts } from './texts.js'

/**
 * Message texts by locale tag and key, for the option `messages`. A built-in constraint has a key such as
 * `NotNull.message`, and a constraint's `message` can refer to a key of your own as `{car.plate}`.
 *
 * Each key falls back by itself, so a bundle need only have the texts that you want to change. Those under the tag `''`
 * hold for every locale in which you give no other, and win over the root entry's own translations. A translation
 * from `/locales` that you pass in here counts as one of yours.
 *
 * ```ts
 * const messages: MessageBundles = {
 *   en: { 'NotNull.message': 'is required' },
 *   de: { 'NotNull.message': 'ist erforderlich' },
 * }
 * ```
 */
export type MessageBundles = Readonly<Record<string, Readonly<Record<string, string>>>>

type Bundles = Map<string, Map<string, string>>

/** The packages of Java's constraints, with those that Hibernate Validator has for durations and for countries. */
export const JAVA_PACKAGE =
  /^(?:(?:jakarta|javax)\.validation\.constraints|org\.hibernate\.validator\.constraints(?:\.(?:time|ar|br|kor|pl|py|ru))?)\./

const shortKey = (key: string): string => key.replace(JAVA_PACKAGE, '')

/** The application's bundles over the shipped ones. */
export class MessageCatalog {
  readonly #application: Bundles
  /** Reading a shipped bundle may load it, so each is left alone until its locale is asked for. */
  readonly #shipped = new Map<string, () => MessageBundles[string]>([['en', () => en]])
  readonly #texts = new Map<string, Texts>()

  constructor(application: Bundles, shipped: MessageBundles) {
    this.#application = application
    for (const tag of Object.keys(shipped)) this.#shipped.set(normalTag(tag), () => shipped[tag]!)
  }

  textsFor(locale: string): Texts {
    return remembered(this.#texts, locale, () => {
      const tags = fallbacksOf(locale)
      const own = (tag: string | undefined) => (tag === undefined ? undefined : this.#application.get(tag))
      const shippedTag = tags.find((tag) => this.#shipped.has(tag)) ?? relativeOf(tags[0]!, this.#shipped.keys())
      const chain = [
        ...[...tags, ''].map(own),
        shippedTag === undefined ? undefined : new Map(Object.entries(this.#shipped.get(shippedTag)!())),
        own(relativeOf(tags[0]!, this.#application.keys())),
        own('en'),
        new Map(Object.entries(en)),
      ]
      return new Texts(locale, (key, variant) => {
        const plain = shortKey(key)
        const varied = variant === undefined ? plain : `${plain}[${variant}]`
        const found = chain.find((bundle) => bundle?.has(varied) || bundle?.has(plain))
        return found?.get(varied) ?? found?.get(plain)
      })
    })
  }

  /** Whether there are texts in the language of `locale`, rather than only the English fallback. */
  speaks(locale: string): boolean {
    return relativeOf(normalTag(locale), [...this.#shipped.keys(), ...this.#application.keys()]) !== undefined
  }
}

export function toBundles(messages: MessageBundles): Bundles {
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
