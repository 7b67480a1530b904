import type { MessageBundles } from './messages/catalog.js'
import { ar } from './messages/locales/ar.js'
import { az } from './messages/locales/az.js'
import { cs } from './messages/locales/cs.js'
import { da } from './messages/locales/da.js'
import { de } from './messages/locales/de.js'
import { es } from './messages/locales/es.js'
import { fa } from './messages/locales/fa.js'
import { fr } from './messages/locales/fr.js'
import { hu } from './messages/locales/hu.js'
import { it } from './messages/locales/it.js'
import { ja } from './messages/locales/ja.js'
import { ko } from './messages/locales/ko.js'
import { mn } from './messages/locales/mn.js'
import { nl } from './messages/locales/nl.js'
import { pl } from './messages/locales/pl.js'
import { ptBR } from './messages/locales/pt-br.js'
import { ptPT } from './messages/locales/pt-pt.js'
import { ro } from './messages/locales/ro.js'
import { ru } from './messages/locales/ru.js'
import { sk } from './messages/locales/sk.js'
import { tr } from './messages/locales/tr.js'
import { uk } from './messages/locales/uk.js'
import { zhCN } from './messages/locales/zh-cn.js'
import { zhTW } from './messages/locales/zh-tw.js'

export { ar, az, cs, da, de, es, fa, fr, hu, it, ja, ko, mn, nl, pl, ptBR, ptPT, ro, ru, sk, tr, uk, zhCN, zhTW }

/**
 * Every shipped translation by its locale tag, to pass as `messages` to a validator from `/core`. The root entry has
 * them already. To keep a bundle small, import only the languages that you need: `messages: { de }`.
 *
 * A language's first translation also serves its other regions, so `pt` gets `pt-BR`. The translations are model-made,
 * and no native speaker has reviewed them.
 */
export const locales: MessageBundles = {
  ar,
  az,
  cs,
  da,
  de,
  es,
  fa,
  fr,
  hu,
  it,
  ja,
  ko,
  mn,
  nl,
  pl,
  'pt-BR': ptBR,
  'pt-PT': ptPT,
  ro,
  ru,
  sk,
  tr,
  uk,
  'zh-CN': zhCN,
  'zh-TW': zhTW,
}
