import { type Host, resolveSettings, type Settings } from '../engine/settings.js'
import { createFactory, settingsOf } from '../engine/validator.js'
import { locales } from '../locales-on-demand.js'
import { describeRequest } from '../requests/description.js'
import { findMappedBase } from '../requests/mapped-types.js'
import { cached, remembered } from '../support.js'
import { type CallScope, currentScope } from './call-options.js'
import { findLazyReader } from './traversable-resolver.js'

/**
 * What the package's main entry adds to `/core`: the shipped locales, and what it knows of TypeORM and of Nest's mapped
 * types.
 */
export const typeOrmHost: Host = {
  bundles: locales,
  findReader: findLazyReader,
  findBase: findMappedBase,
  describeRequest,
}

export const defaultFactory = createFactory(typeOrmHost, {})

export const defaultSettings = settingsOf(defaultFactory.getValidator())

/**
 * Derived settings, by validator factory and then by locale. They are cached because each request opens a scope of its
 * own, and most ask for the same.
 */
const variants = new WeakMap<Settings, WeakMap<object, Map<string | undefined, Settings>>>()

/** The settings, with the locale and the validator factory that the calling code's scope asks for. */
export function settingsInScope(settings = defaultSettings): Settings {
  const { overrides } = currentScope()
  return overrides ? variantOf(settings, overrides) : settings
}

function variantOf(settings: Settings, offered: NonNullable<CallScope['overrides']>): Settings {
  const { locale } = offered
  // A factory that the application has configured takes precedence over one that a framework offers.
  const { constraintValidatorFactory = offered.constraintValidatorFactory } = settings.options
  const byFactory = cached(variants, settings, () => new WeakMap())
  const byLocale = cached(byFactory, constraintValidatorFactory ?? settings, () => new Map())
  return remembered(byLocale, locale, () =>
    resolveSettings(settings.host, { locale, constraintValidatorFactory }, settings),
  )
}
