import { type MessageBundles, MessageCatalog, toBundles } from '../messages/catalog.js'
import type { Texts } from '../messages/texts.js'
import type { ReaderFinder } from '../metadata/bean-model.js'
import { type Clock, systemClock } from '../metadata/clock.js'
import type { Member } from '../metadata/model.js'
import { type BaseFinder, ModelRepository } from '../metadata/model-repository.js'
import { sourcesOf } from '../metadata/sources.js'
import type { TypeReference } from '../metadata/types.js'
import { withoutUndefined } from '../support.js'
import { DEFAULT_LIMITS, type Limits } from './limits.js'
import { requireOptions, type ValidatorOptions } from './options.js'

/** What an entry point adds to the core: its translations, and its knowledge of TypeORM and of Nest's mapped types. */
export interface Host {
  readonly bundles: MessageBundles
  readonly findReader?: ReaderFinder
  readonly findBase?: BaseFinder
  readonly describeRequest?: (type: TypeReference, models: ModelRepository) => RequestDescription
}

/** What is known of a class beyond its rules, for the parser of requests. */
export interface RequestDescription {
  /**
   * A member with no rules for each property that is known in another way, such as an entity's columns and relations.
   */
  readonly otherMembers: readonly Member[]
  /** Warnings to log if a request is parsed as this class. */
  readonly warnings: readonly string[]
  /** Further warnings, which apply only when it is parsed with `whitelist`. */
  readonly whitelistWarnings: readonly string[]
}

/** Options, checked and made ready for use. */
export interface Settings {
  readonly host: Host
  readonly options: ValidatorOptions
  readonly models: ModelRepository
  readonly catalog: MessageCatalog
  readonly texts: Texts
  readonly clock: Clock
  readonly limits: Limits
  /**
   * Whether to use generated code. That cannot call a traversable resolver or a value extractor, so either turns it
   * off.
   */
  readonly compiles: boolean
}

/**
 * The settings of a validator with no options. They are made without `resolveSettings`, so that a bundle which only
 * calls `validate` can leave that function out.
 */
export function plainSettings(host: Host): Settings {
  const catalog = new MessageCatalog(new Map(), host.bundles)
  return {
    host,
    options: {},
    models: new ModelRepository([], host),
    catalog,
    texts: catalog.textsFor('en'),
    clock: systemClock,
    limits: DEFAULT_LIMITS,
    compiles: true,
  }
}

/** Lays `overrides` over `base`, sharing with it what they do not touch. */
export function resolveSettings(host: Host, overrides: ValidatorOptions, base?: Settings): Settings {
  requireOptions(overrides)
  const options = { ...base?.options, ...withoutUndefined(overrides) }
  const shared = base?.host === host ? base : undefined
  const { locale = 'en', messages = {}, mappings = [], clock = systemClock } = options
  const catalog = shared && !overrides.messages ? shared.catalog : new MessageCatalog(toBundles(messages), host.bundles)
  return {
    host,
    options,
    models: shared && !overrides.mappings ? shared.models : new ModelRepository(mappings.flatMap(sourcesOf), host),
    catalog,
    texts: catalog.textsFor(locale),
    clock: withTolerance(typeof clock === 'function' ? { now: clock } : clock, options.temporalValidationTolerance),
    limits: { ...(base?.limits ?? DEFAULT_LIMITS), ...withoutUndefined(overrides.limits ?? {}) },
    compiles: options.compile !== false && !options.traversableResolver && !options.valueExtractors?.length,
  }
}

const withTolerance = (clock: Clock, tolerance: number | undefined): Clock =>
  tolerance ? { now: () => clock.now(), timeZone: clock.timeZone, tolerance } : clock
