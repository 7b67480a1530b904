/* eslint-disable @typescript-eslint/no-require-imports -- nothing else loads a module on demand without waiting */
import type { MessageBundles } from './messages/catalog.js'

/** Each path is written out, so that a bundler can follow it. */
const MODULES: Readonly<Record<string, () => unknown>> = {
  ar: () => require('./messages/locales/ar.js') as unknown,
  az: () => require('./messages/locales/az.js') as unknown,
  cs: () => require('./messages/locales/cs.js') as unknown,
  da: () => require('./messages/locales/da.js') as unknown,
  de: () => require('./messages/locales/de.js') as unknown,
  es: () => require('./messages/locales/es.js') as unknown,
  fa: () => require('./messages/locales/fa.js') as unknown,
  fr: () => require('./messages/locales/fr.js') as unknown,
  hu: () => require('./messages/locales/hu.js') as unknown,
  it: () => require('./messages/locales/it.js') as unknown,
  ja: () => require('./messages/locales/ja.js') as unknown,
  ko: () => require('./messages/locales/ko.js') as unknown,
  mn: () => require('./messages/locales/mn.js') as unknown,
  nl: () => require('./messages/locales/nl.js') as unknown,
  pl: () => require('./messages/locales/pl.js') as unknown,
  'pt-BR': () => require('./messages/locales/pt-br.js') as unknown,
  'pt-PT': () => require('./messages/locales/pt-pt.js') as unknown,
  ro: () => require('./messages/locales/ro.js') as unknown,
  ru: () => require('./messages/locales/ru.js') as unknown,
  sk: () => require('./messages/locales/sk.js') as unknown,
  tr: () => require('./messages/locales/tr.js') as unknown,
  uk: () => require('./messages/locales/uk.js') as unknown,
  'zh-CN': () => require('./messages/locales/zh-cn.js') as unknown,
  'zh-TW': () => require('./messages/locales/zh-tw.js') as unknown,
}

/** What `/locales` has under this name, but a translation is loaded only when it is read. */
export const locales: MessageBundles = Object.defineProperties(
  {},
  Object.fromEntries(
    Object.entries(MODULES).map(([tag, load]) => [
      tag,
      { enumerable: true, get: () => (load() as MessageBundles)[tag.replace('-', '')] },
    ]),
  ),
)
