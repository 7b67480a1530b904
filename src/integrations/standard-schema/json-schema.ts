import { isRequired } from '../../constraints/predicates.js'
import { orderAcross } from '../../engine/cascades.js'
import { factsOf } from '../../metadata/constraint.js'
import { groupsIn } from '../../metadata/group-order.js'
import type { GroupSet } from '../../metadata/groups.js'
import type { Fact } from '../../metadata/meaning.js'
import type { ModelRepository } from '../../metadata/model-repository.js'
import { type BeanModel, type Cascade, mayApply, type ValueModel } from '../../metadata/model.js'
import { type BeanType, nameOf } from '../../metadata/types.js'
import { groupedBy, requireChoice } from '../../support.js'
import { allowedTypes, describeFact, type Description, type JsonSchema, toSchema } from './keywords.js'

const TARGETS = {
  'draft-2020-12': { $schema: 'https://json-schema.org/draft/2020-12/schema', definitions: '$defs' },
  'draft-07': { $schema: 'http://json-schema.org/draft-07/schema#', definitions: 'definitions' },
  // An OpenAPI schema has no place for definitions of its own, so nested types are written out.
  'openapi-3.0': undefined,
}

/** Writing types out is exponential where they refer to each other, so past these limits they are left open. */
const MAX_WRITTEN_DEPTH = 4
const MAX_WRITTEN = 200

interface Nested {
  readonly type: BeanType
  readonly groups: GroupSet
}

export function toJsonSchema(type: BeanType, groups: GroupSet, target: string, models: ModelRepository): JsonSchema {
  requireChoice(target, Object.keys(TARGETS), 'The JSON Schema target')
  return new SchemaWriter(TARGETS[target as keyof typeof TARGETS], models).document({ type, groups })
}

const factsIn = (values: readonly ValueModel[], model: BeanModel, groups: GroupSet): Fact[] =>
  values.flatMap(({ rules }) =>
    rules.filter((rule) => mayApply(rule, model, groups)).flatMap((rule) => factsOf(rule.constraint)),
  )

class SchemaWriter {
  /** The nested types met so far or, where they are written out, those being written. */
  readonly #nested: Nested[] = []
  #written = 0
  readonly #draft: (typeof TARGETS)[keyof typeof TARGETS]
  readonly #models: ModelRepository

  constructor(draft: (typeof TARGETS)[keyof typeof TARGETS], models: ModelRepository) {
    this.#draft = draft
    this.#models = models
  }

  document(root: Nested): JsonSchema {
    const schema = { type: 'object', ...this.#objectKeywords(root) }
    if (!this.#draft) return schema
    const definitions: [string, JsonSchema][] = []
    // Writing one definition may add others to the list.
    for (const nested of this.#nested) definitions.push([this.#nameFor(nested), this.#objectKeywords(nested)])
    const defined = definitions.length > 0 && { [this.#draft.definitions]: Object.fromEntries(definitions) }
    return { $schema: this.#draft.$schema, ...schema, ...defined }
  }

  #objectKeywords({ type, groups }: Nested): JsonSchema {
    const model = this.#models.of(type)
    const fields = model.members.filter((member) => member.kind === 'field' && !member.when)
    const properties = [...groupedBy(fields, ({ name }) => name)].map(([name, members]) => ({
      name,
      schema: this.#describe(members, model, groups),
      isRequired: members.some((member) => !member.isOptional && isRequired(factsIn([member], model, groups))),
    }))
    const required = properties.filter((property) => property.isRequired).map(({ name }) => name)
    return {
      properties: Object.fromEntries(properties.map(({ name, schema }) => [name, schema])),
      ...(required.length > 0 && { required }),
    }
  }

  #describe(values: readonly ValueModel[], model: BeanModel, groups: GroupSet): JsonSchema {
    const facts = factsIn(values, model, groups)
    const descriptions = facts.map(describeFact)
    for (const value of values) this.#describeInside(value, model, groups, descriptions)
    return toSchema(descriptions, !isRequired(facts), !this.#draft)
  }

  #describeInside(value: ValueModel, model: BeanModel, groups: GroupSet, descriptions: Description[]): void {
    const inner = (side: ValueModel): JsonSchema => this.#describe([side], model, groups)
    if (value.keys) {
      const key = inner(value.keys)
      descriptions.push({ keywords: value.keys.isTypeArgument ? { items: key } : { propertyNames: key } })
    }
    if (value.elements) {
      const element = inner(value.elements)
      const demandsContainer = Object.keys(element).length > 0 && !value.elements.isTypeArgument
      const types = demandsContainer ? (['array', 'object'] as const) : undefined
      descriptions.push({ types, keywords: { items: element, additionalProperties: element } })
    }
    if (value.cascade?.type) descriptions.push(this.#describeCascade(value.cascade, groups, descriptions))
  }

  /** `@Valid` does not say whether it is on one bean or an array of them, though the constraints beside it may. */
  #describeCascade(cascade: Cascade, groups: GroupSet, others: readonly Description[]): Description {
    const bean = this.#referTo({ type: cascade.type!(), groups: groupsIn(orderAcross(cascade, groups)) })
    const types = allowedTypes([...others, { types: ['object', 'array'] }])!
    return { types, keywords: { ...(types.includes('object') && bean), items: bean } }
  }

  #referTo(wanted: Nested): JsonSchema {
    const known = this.#nested.find(({ type, groups }) => type === wanted.type && groups === wanted.groups)
    if (this.#draft) {
      if (!known) this.#nested.push(wanted)
      // Draft-07 ignores whatever stands beside a `$ref`.
      return { anyOf: [{ $ref: `#/${this.#draft.definitions}/${this.#nameFor(known ?? wanted)}` }] }
    }
    if (known || this.#nested.length === MAX_WRITTEN_DEPTH || this.#written++ >= MAX_WRITTEN) return {}
    this.#nested.push(wanted)
    const keywords = this.#objectKeywords(wanted)
    this.#nested.pop()
    return keywords
  }

  #nameFor(nested: Nested): string {
    const baseOf = ({ type }: Nested): string => nameOf(type).replace(/\W/g, '_')
    const rank = this.#nested.filter((other) => baseOf(other) === baseOf(nested)).indexOf(nested)
    return rank === 0 ? baseOf(nested) : `${baseOf(nested)}-${rank + 1}`
  }
}
