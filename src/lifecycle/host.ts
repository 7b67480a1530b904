import { type Host, resolveSettings, type Settings } from '../engine/settings.js'
import { createFactory, settingsOf, type Validator, validatorFor } from '../engine/validator.js'
import { locales } from '../locales-on-demand.js'
import { findMappedBase } from '../requests/mapped-types.js'
import { cached } from '../support.js'
import { currentScope } from './call-options.js'
import { findLazyReader } from './traversable-resolver.js'

/** What the root entry adds to the core. */
export const typeOrmHost: Host = { bundles: locales, findReader: findLazyReader, findBase: findMappedBase }

export const defaultFactory = createFactory(typeOrmHost, {})

const variants = new WeakMap<object, WeakMap<Settings, Settings>>()

/** The settings with the locale, and whatever else, that the calling code has asked for. */
export function settingsInScope(settings: Settings): Settings {
  const { overrides } = currentScope()
  if (!overrides) return settings
  // A factory that the application has configured comes before one that a framework offers.
  const { constraintValidatorFactory = overrides.constraintValidatorFactory } = settings.options
  const known = cached(variants, overrides, () => new WeakMap())
  return cached(known, settings, () =>
    resolveSettings(settings.host, { ...overrides, constraintValidatorFactory }, settings),
  )
}

const defaultValidator = defaultFactory.getValidator()

/** The validator of `@Validated` and `standardSchema` unless they are given one. */
export function validatorInScope(): Validator {
  return currentScope().overrides ? validatorFor(settingsInScope(settingsOf(defaultValidator))) : defaultValidator
}
