// The `<property>` elements of `validation.xml`.
import type { ValidatorOptions } from '../../engine/options.js'
import type { PropertyNodeNameProvider } from '../../engine/place.js'
import { ConstraintMapping } from '../../metadata/mapping.js'
import { isObject } from '../../support.js'
import { choices, type Element, toBoolean } from './element.js'
import { instanceFor, instantiated } from './instances.js'
import { blaming, fail, Mentions } from './mistakes.js'
import type { TypeNames } from './type-names.js'

const HIBERNATE = 'hibernate.validator.'

type PropertyReader = (text: string, property: Element, names: TypeNames) => ValidatorOptions

/** The properties of Hibernate Validator that we have an option for, by their names without the prefix. */
const READERS = new Map<string, PropertyReader>([
  ['fail_fast', (text, property) => ({ failFast: toBoolean(text, `${HIBERNATE}fail_fast`, property) })],
  [
    'temporal_validation_tolerance',
    (text, property) => ({ temporalValidationTolerance: toMilliseconds(text, property) }),
  ],
  [
    'property_node_name_provider',
    (text, property, names) => ({
      propertyNodeNameProvider: instanceFor(
        property,
        'propertyNodeNameProvider',
        names,
        text,
      ) as PropertyNodeNameProvider,
    }),
  ],
  [
    'constraint_mapping_contributors',
    (text, property, names) => ({
      mappings: text.split(',').flatMap((name) => contributedMappings(name.trim(), property, names)),
    }),
  ],
])

export function readValidatorProperties(config: Element, names: TypeNames): ValidatorOptions {
  const seen = new Mentions()
  const options: ValidatorOptions = {}
  for (const property of config.all('property')) {
    const [name, text] = [property.requiredAttribute('name'), property.text('name')]
    // The standard has a provider ignore the properties of other vendors. An unsupported one of Hibernate's is refused,
    // because it would change what is valid in Java and have no effect here.
    if (!name.startsWith(HIBERNATE)) continue
    const read = READERS.get(name.slice(HIBERNATE.length))
    if (!read)
      fail(
        property,
        `the property ${name} is not supported${choices([...READERS.keys()].map((key) => HIBERNATE + key))}`,
      )
    seen.add(name, name, property)
    Object.assign(options, read(text, property, names))
  }
  return options
}

function toMilliseconds(text: string, property: Element): number {
  if (!/^[+-]?\d{1,15}$/.test(text))
    fail(property, `${HIBERNATE}temporal_validation_tolerance must be a whole number of milliseconds`)
  // Hibernate ignores the sign.
  return Math.abs(Number(text))
}

/**
 * Runs a mapping contributor. As in Java, it is given a builder, and calls `addConstraintMapping` for each mapping that
 * it wants to fill.
 */
function contributedMappings(name: string, property: Element, names: TypeNames): ConstraintMapping[] {
  const entry = names.require(name, property)
  const contributor = blaming(property, () => instantiated(entry))
  const contribute = isObject(contributor) ? contributor.createConstraintMappings : undefined
  if (typeof contribute !== 'function')
    fail(
      property,
      `"${name}" is used as a contributor, so types must give a class or an object with createConstraintMappings()`,
    )

  const mappings: ConstraintMapping[] = []
  const addConstraintMapping = (): ConstraintMapping => {
    const mapping = new ConstraintMapping()
    mappings.push(mapping)
    return mapping
  }
  blaming(property, () => void contribute.call(contributor, { addConstraintMapping }))
  return mappings
}
