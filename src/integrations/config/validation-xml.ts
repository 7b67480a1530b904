import { existsSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import type { ValueExtractor } from '../../engine/extension-points.js'
import type { ValidatorOptions } from '../../engine/options.js'
import { requireKnownOptions, withoutUndefined } from '../../support.js'
import { type Element, requireKnownVersion } from './element.js'
import { readExecutableValidation } from './executable-xml.js'
import { instanceFor } from './instances.js'
import { readMapping } from './mapping-xml.js'
import { fail, Mentions } from './mistakes.js'
import { TypeNames, type TypeTable } from './type-names.js'
import { readValidatorProperties } from './validator-properties.js'
import { readXml } from './xml-file.js'

interface ValidationXmlOptions {
  /** What the class names in the file, and in the mappings that it lists, stand for. */
  readonly types?: TypeTable
  /** Where mapping paths start. Unless given: the folder that holds `META-INF`, or else the file's own. */
  readonly root?: string
}

const EXTENSION_POINTS = {
  'message-interpolator': 'messageInterpolator',
  'traversable-resolver': 'traversableResolver',
  'constraint-validator-factory': 'constraintValidatorFactory',
  'parameter-name-provider': 'parameterNames',
  'clock-provider': 'clock',
} as const

const CHILDREN = [
  'default-provider',
  ...Object.keys(EXTENSION_POINTS),
  'value-extractor',
  'executable-validation',
  'constraint-mapping',
  'property',
]

const PROVIDER = 'org.hibernate.validator.HibernateValidator'

/**
 * Reads Bean Validation's `validation.xml` and the mapping files that it lists, and returns options for
 * `buildValidatorFactory`. It does not read message files: `readMessages` does.
 *
 * ```ts
 * class Car {}
 *
 * const options = readValidationXml('resources/META-INF/validation.xml', { types: { Car } })
 * const validatorFactory = buildValidatorFactory(options)
 * ```
 */
export function readValidationXml(file: string, options: ValidationXmlOptions = {}): ValidatorOptions {
  requireKnownOptions(options, ['types', 'root'], 'readValidationXml')
  const names = TypeNames.of(options.types)
  const config = readXml(file, 'validation-config')
  requireKnownVersion(config)
  requireOurProvider(config.allow(['version'], CHILDREN))

  const root = options.root ?? classPathOf(file)
  const files = config.all('constraint-mapping').map((element) => mappingFileOf(element, root))
  const parts = Object.entries(EXTENSION_POINTS).map(([name, option]) => {
    const element = config.optional(name)
    return [option, element && instanceFor(element, option, names)] as const
  })
  const extractors = readExtractors(config, names)
  const executables = config.optional('executable-validation')
  const properties = readValidatorProperties(config, names)
  const mappings = [...(files.length > 0 ? [readMapping(files, names)] : []), ...(properties.mappings ?? [])]
  return withoutUndefined({
    ...(Object.fromEntries(parts) as ValidatorOptions),
    valueExtractors: extractors.length > 0 ? extractors : undefined,
    executableValidation: executables && readExecutableValidation(executables),
    ...properties,
    mappings: mappings.length > 0 ? mappings : undefined,
  })
}

function requireOurProvider(config: Element): void {
  const provider = config.optional('default-provider')
  if (provider && provider.text() !== PROVIDER) {
    fail(provider, `there is no provider "${provider.text()}". This package stands in for ${PROVIDER}`)
  }
}

function classPathOf(file: string): string {
  const folder = dirname(file)
  return basename(resolve(folder)).toUpperCase() === 'META-INF' ? join(folder, '..') : folder
}

function mappingFileOf(element: Element, root: string): string {
  // As on a class path, a leading slash means the root.
  const file = join(root, element.text().replaceAll('\\', '/'))
  if (element.text() === '' || !existsSync(file)) {
    fail(element, `there is no file ${file}. The option "root" says where mapping paths start`)
  }
  return file
}

function readExtractors(config: Element, names: TypeNames): ValueExtractor[] {
  const containers = new Mentions()
  return config.all('value-extractor').map((element) => {
    const extractor = instanceFor(element, 'valueExtractors', names) as ValueExtractor
    containers.add(extractor.type, `the extractor for ${extractor.type.name}`, element)
    return extractor
  })
}
