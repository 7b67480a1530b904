import { executableModelOf, executableNamesOf } from '../../metadata/executable-model.js'
import { ConstraintMapping } from '../../metadata/mapping.js'
import { ModelRepository } from '../../metadata/model-repository.js'
import { sourcesOf } from '../../metadata/sources.js'
import { type BeanType, nameOf } from '../../metadata/types.js'
import { requireKnownOptions } from '../../support.js'
import { BeanReader } from './bean-xml.js'
import { ConstraintTypes } from './constraint-types.js'
import { type Element, requireKnownVersion } from './element.js'
import { blaming, Mentions } from './mistakes.js'
import { TypeNames, type TypeTable } from './type-names.js'
import { readXml } from './xml-file.js'

/**
 * Reads Bean Validation's constraint-mapping XML, from one file or several, and returns options for
 * `buildValidatorFactory`. `types` says what each Java class name in the files stands for.
 *
 * As in the standard, listing a class turns off its own decorators, unless its `<bean>` has
 * `ignore-annotations="false"`.
 *
 * ```ts
 * class Car {}
 *
 * const validatorFactory = buildValidatorFactory(readConstraintMappings('resources/car.xml', { types: { Car } }))
 * ```
 */
export function readConstraintMappings(
  files: string | readonly string[],
  options: { readonly types: TypeTable },
): { readonly mappings: readonly ConstraintMapping[] } {
  requireKnownOptions(options, ['types'], 'readConstraintMappings')
  return { mappings: [readMapping([files].flat(), TypeNames.of(options.types))] }
}

/** The files make one mapping, since each may use the constraints that another defines. */
export function readMapping(files: readonly string[], typeNames: TypeNames): ConstraintMapping {
  const documents = files.map((file) => {
    const root = readXml(file, 'constraint-mappings')
    requireKnownVersion(root.allow(['version'], ['default-package', 'bean', 'constraint-definition']))
    return { root, names: typeNames.inPackage(root.optional('default-package')?.text() ?? '') }
  })

  const mapping = new ConstraintMapping()
  const constraints = new ConstraintTypes()
  for (const { root, names } of documents) {
    for (const definition of root.all('constraint-definition')) constraints.define(definition, names, mapping)
  }

  const described = new Mentions()
  const beans = new Map<BeanType, Element>()
  for (const { root, names } of documents) {
    for (const bean of root.all('bean')) {
      const type = names.bean(bean.requiredAttribute('class'), bean)
      described.add(type, nameOf(type), bean)
      beans.set(type, bean)
      blaming(bean, () => new BeanReader(bean, type, mapping.type(type), { names, constraints }).read())
    }
  }
  requireSoundModels(mapping, beans)
  return mapping
}

/** Some mistakes show only beside the decorators and superclasses. Found on first use, they would name no file. */
function requireSoundModels(mapping: ConstraintMapping, beans: ReadonlyMap<BeanType, Element>): void {
  const models = new ModelRepository(sourcesOf(mapping), {})
  for (const [type, bean] of beans) {
    blaming(bean, () => {
      models.of(type)
      for (const name of executableNamesOf(type, models)) executableModelOf(type, name, models)
    })
  }
}
