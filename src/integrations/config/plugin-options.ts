import { isDeepStrictEqual } from 'node:util'
import type { BeanValidationOptions } from '../../lifecycle/options.js'
import type { Group } from '../../metadata/groups.js'
import { isPlainObject, requireKnownOptions, withoutUndefined } from '../../support.js'
import { choices, toBoolean } from './element.js'
import { fail } from './mistakes.js'
import { type OrmSettings, readOrmXml } from './persistence-xml.js'
import { type Property, readProperties } from './properties-file.js'
import { TypeNames, type TypeTable } from './type-names.js'

interface PluginFileOptions {
  /** What the class names of groups in the properties stand for. `Default` needs no entry. */
  readonly types?: TypeTable
  /** The persistence unit to read, where the file has several. */
  readonly unit?: string
}

type Mode = NonNullable<BeanValidationOptions['mode']>

const NAMES = {
  mode: 'jakarta.persistence.validation.mode',
  prePersist: 'jakarta.persistence.validation.group.pre-persist',
  preUpdate: 'jakarta.persistence.validation.group.pre-update',
  preRemove: 'jakarta.persistence.validation.group.pre-remove',
  applyToDdl: 'hibernate.validator.apply_to_ddl',
  ddl: 'org.hibernate.validator.group.ddl',
}

const MODES: readonly Mode[] = ['auto', 'callback', 'ddl', 'none']

/** A whole segment, so that a connection pool's `validationQuery` is left alone. */
const ABOUT_VALIDATION = /(?:^|\.)validat(?:ion|or)\./i

/**
 * Reads JPA's and Hibernate's validation properties, such as `jakarta.persistence.validation.mode`, and returns options
 * for `beanValidation`. The source is the path of a `persistence.xml`, a `hibernate.cfg.xml` or a `.properties` file,
 * or a plain object of the same properties.
 *
 * A property about validation that is not supported throws a `ConfigurationException`. All others are ignored.
 *
 * ```ts
 * const subscribers = [beanValidation(readPluginOptions('resources/META-INF/persistence.xml'))]
 * ```
 */
export function readPluginOptions(
  source: string | Readonly<Record<string, unknown>>,
  options: PluginFileOptions = {},
): BeanValidationOptions {
  requireKnownOptions(options, ['types', 'unit'], 'readPluginOptions')
  const names = TypeNames.of(options.types)
  const settings = settingsIn(source, options.unit)
  const properties: Property[] = []
  for (const property of settings.properties) if (ABOUT_VALIDATION.test(property.name)) properties.push(property)
  const known = Object.values(NAMES)
  const unknown = properties.find((property) => !known.includes(currentNameOf(property)))
  if (unknown) fail(unknown, `the property ${unknown.name} is not supported${choices(known)}`)

  const groupsAt = (point: keyof typeof NAMES): Group[] | undefined =>
    valueOf(properties, NAMES[point], (property) => itemsOf(property).map((name) => names.group(name, property)))
  const groups = withoutUndefined({
    prePersist: groupsAt('prePersist'),
    preUpdate: groupsAt('preUpdate'),
    preRemove: groupsAt('preRemove'),
    ddl: groupsAt('ddl'),
  })
  const modeOfElement = settings.mode && toMode(settings.mode)
  return withoutUndefined({
    // As in JPA, the property overrides the element.
    mode: valueOf(properties, NAMES.mode, toMode) ?? modeOfElement,
    applyToDdl: valueOf(properties, NAMES.applyToDdl, (at) => toBoolean(at.value.trim(), at.name, at)),
    groups: Object.keys(groups).length > 0 ? groups : undefined,
  })
}

function settingsIn(source: unknown, unit: string | undefined): OrmSettings {
  if (typeof source === 'string' && !/\.properties$/i.test(source)) return readOrmXml(source, unit)
  if (unit !== undefined) fail({}, 'the option "unit" applies only to an XML file')
  // The values that matter are names, so what a code page does to the others is of no consequence.
  if (typeof source === 'string') return { properties: readProperties(source, 'ISO-8859-1') }
  if (!isPlainObject(source)) fail({}, 'readPluginOptions takes the path of a file, or a plain object of properties')
  const entries = Object.entries(withoutUndefined(source)).filter(([name]) => ABOUT_VALIDATION.test(name))
  return {
    properties: entries.map(([name, value]) =>
      typeof value === 'string' || typeof value === 'boolean'
        ? { name, value: String(value) }
        : fail({}, `${name} must be a string, as it would be in a file`),
    ),
  }
}

const currentNameOf = ({ name }: Property): string => name.replace(/^javax\./, 'jakarta.')

const itemsOf = ({ value }: Property): string[] => value.split(',').flatMap((item) => item.trim() || [])

/** A file in mid-migration sets a property under both of its names, which is fine while they agree. */
function valueOf<T>(properties: readonly Property[], name: string, read: (property: Property) => T): T | undefined {
  const [first, ...others] = properties.filter((property) => currentNameOf(property) === name)
  if (!first) return undefined
  const value = read(first)
  const rival = others.find((other) => !isDeepStrictEqual(read(other), value))
  if (rival) fail(rival, `${rival.name} is "${rival.value}", but ${first.name} was already set to "${first.value}"`)
  return value
}

function toMode(property: Property): Mode {
  const listed = [...new Set(itemsOf(property).map((item) => item.toLowerCase()))].sort().join()
  // Hibernate takes a list, and these two together are what `auto` does.
  const mode = listed === 'callback,ddl' ? 'auto' : MODES.find((choice) => choice === listed)
  return mode ?? fail(property, `${property.name} cannot be "${property.value}"${choices(MODES)}`)
}
