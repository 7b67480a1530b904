import { isRequired } from '../../constraints/predicates.js'
import { orderAcross } from '../../engine/cascades.js'
import { factsOf } from '../../metadata/constraint.js'
import { groupsIn } from '../../metadata/group-order.js'
import type { GroupSet } from '../../metadata/groups.js'
import type { Fact } from '../../metadata/meaning.js'
import type { ModelRepository } from '../../metadata/model-repository.js'
import { type BeanModel, type Cascade, mayApply, type ValueModel } from '../../metadata/model.js'
import { type BeanType, nameOf, toBeanType, type TypeReference } from '../../metadata/types.js'
import type { Content, Layout, RelatedLayouts } from '../../parsing/layout.js'
import { rootOf } from '../../parsing/parser.js'
import { bareKeyNameOf } from '../../parsing/related-rows.js'
import { groupedBy, requireChoice } from '../../support.js'
import {
  allowedTypes,
  describeFact,
  describeSchema,
  type Description,
  type JsonSchema,
  type JsonType,
  toSchema,
} from './keywords.js'
import { ParsedObject, type Parsing } from './parsed-object.js'

const TARGETS = {
  'draft-2020-12': { $schema: 'https://json-schema.org/draft/2020-12/schema', definitions: '$defs' },
  'draft-07': { $schema: 'http://json-schema.org/draft-07/schema#', definitions: 'definitions' },
  // An OpenAPI schema has no place for definitions of its own, so nested types are written out.
  'openapi-3.0': undefined,
}

/**
 * Where nested types are written out, a schema can grow exponentially if they refer to each other. Past these limits, a
 * nested type is described as any object.
 */
const MAX_WRITTEN_DEPTH = 4
const MAX_WRITTEN = 200

interface Nested {
  readonly type: BeanType
  readonly groups: GroupSet
  /** Given only if the value goes through the parser, which changes what is taken. */
  readonly layout: Layout | undefined
}

/** The class whose values are being described. */
interface Holder {
  readonly model: BeanModel
  readonly groups: GroupSet
}

export function toJsonSchema(
  type: TypeReference,
  groups: GroupSet,
  target: string,
  models: ModelRepository,
  parsing?: Parsing,
): JsonSchema {
  requireChoice(target, Object.keys(TARGETS), 'The JSON Schema target')
  return new SchemaWriter(TARGETS[target as keyof typeof TARGETS], models, parsing).document(type, groups)
}

const factsIn = (values: readonly ValueModel[], { model, groups }: Holder): Fact[] =>
  values.flatMap(({ rules }) =>
    rules.filter((rule) => mayApply(rule, model, groups)).flatMap((rule) => factsOf(rule.constraint)),
  )

class SchemaWriter {
  /**
   * For a draft with definitions, the nested types met so far. For OpenAPI, the types that are being written out,
   * outermost first.
   */
  readonly #nested: Nested[] = []
  #written = 0
  readonly #draft: (typeof TARGETS)[keyof typeof TARGETS]
  readonly #models: ModelRepository
  readonly #parsing: Parsing | undefined

  constructor(draft: (typeof TARGETS)[keyof typeof TARGETS], models: ModelRepository, parsing: Parsing | undefined) {
    this.#draft = draft
    this.#models = models
    this.#parsing = parsing
  }

  document(type: TypeReference, groups: GroupSet): JsonSchema {
    const schema = this.#root(type, groups)
    if (!this.#draft) return schema
    const definitions: [string, JsonSchema][] = []
    // Writing one definition may add others to the list.
    for (const nested of this.#nested) definitions.push([this.#nameFor(nested), this.#objectKeywords(nested)])
    const defined = definitions.length > 0 && { [this.#draft.definitions]: Object.fromEntries(definitions) }
    return { $schema: this.#draft.$schema, ...schema, ...defined }
  }

  #root(type: TypeReference, groups: GroupSet): JsonSchema {
    const { element, isList } = rootOf(type)
    const layout = this.#parsing?.layouts.of(element)
    const object = { type: 'object', ...this.#objectKeywords({ type: toBeanType(element), groups, layout }) }
    if (!isList) return object
    const model = this.#models.of(toBeanType(type))
    const ofList = factsIn(
      model.members.filter(({ kind, when }) => kind === 'class' && !when),
      { model, groups },
    )
    return toSchema(
      [...ofList.map(describeFact), { types: ['array'], keywords: { items: object } }],
      false,
      !this.#draft,
    )
  }

  #objectKeywords({ type, groups, layout }: Nested): JsonSchema {
    const holder = { model: this.#models.of(type), groups }
    const fields = holder.model.members.filter((member) => member.kind === 'field' && !member.when)
    const byName = groupedBy(fields, ({ name }) => name)
    const names = new Set([...byName.keys(), ...(layout?.fields.keys() ?? [])])
    const parsed = layout && new ParsedObject(layout, this.#parsing!)

    const properties = [...names].map((name) => {
      const members = byName.get(name) ?? []
      const field = layout?.fields.get(name)
      const property = {
        schema: this.#describe(members, holder, field?.variants.length ? undefined : field?.content),
        isRequired: members.some((member) => !member.isOptional && isRequired(factsIn([member], holder))),
        takesNull: !isRequired(factsIn(members, holder)),
      }
      return { name, ...(parsed?.property(name, property) ?? property) }
    })
    const required = properties.filter((property) => property.isRequired).map(({ name }) => name)
    return {
      properties: Object.fromEntries(properties.map(({ name, schema }) => [name, schema])),
      ...(required.length > 0 && { required }),
      ...(parsed?.hasNoOtherProperties && { additionalProperties: false }),
    }
  }

  /**
   * The schema of one value. For an element, `outer` is what the rules of its collection, such as those of an array
   * column, demand of it.
   */
  #describe(values: readonly ValueModel[], holder: Holder, content?: Content, outer?: ElementDemands): JsonSchema {
    const facts = factsIn(values, holder)
    const descriptions = [...facts.map(describeFact), ...(outer?.descriptions ?? [])]
    const parsed = content && this.#describeContent(content, values, holder, descriptions)
    if (parsed) descriptions.push(parsed.description)
    else for (const value of values) this.#describeInside(value, holder, descriptions)
    const schema = toSchema(descriptions, !isRequired(facts) && !outer?.refusesNull, !this.#draft)
    return this.#parsing?.side === 'input' && parsed?.spellings ? { anyOf: [schema, parsed.spellings] } : schema
  }

  /**
   * What the parser demands of a value, and the other spellings that it takes, such as text for a number. It gives
   * undefined where the parser adds nothing to the rules.
   */
  #describeContent(
    content: Content,
    values: readonly ValueModel[],
    holder: Holder,
    others: readonly Description[],
  ): ParsedContent | undefined {
    const { side, layouts } = this.#parsing!
    const cascade = values.findLast((value) => value.cascade)?.cascade
    const groups = cascade ? groupsIn(orderAcross(cascade, holder.groups)) : holder.groups
    const beanOf = (layout: Layout): JsonSchema => this.#referTo({ type: layout.type, groups, layout })
    switch (content.kind) {
      case 'opaque':
        return undefined
      case 'scalar': {
        const { gives, takes = gives, spellings } = content.conversion
        return { description: describeSchema(side === 'output' ? gives : takes), spellings }
      }
      case 'object': {
        if (!content.layout) return undefined
        const types = allowedTypes([...others, { types: content.mayBeList ? ['object', 'array'] : ['object'] }])!
        return { description: describeBeans(beanOf(content.layout()), types) }
      }
      case 'related':
        return this.#describeRelated(content.resolve(), groups)
      case 'collection': {
        const descriptions = others.flatMap(({ keywords }) =>
          keywords?.items ? describeSchema(keywords.items as JsonSchema) : [],
        )
        const inner = values.flatMap(({ elements, cascade }) => [
          ...(elements ? [elements] : []),
          { rules: [], cascade },
        ])
        const items = this.#describe(inner, holder, content.elements, {
          descriptions,
          refusesNull: content.refusesNull || descriptions.length > 0,
        })
        const types = content.isList ? (['array'] as const) : (['array', 'object'] as const)
        const oneElement = { allOf: [items, { not: { anyOf: [{ type: 'array', items: {} }, { enum: [null] }] } }] }
        return {
          description: { types, keywords: { items, additionalProperties: items } },
          spellings: layouts.options.transform ? oneElement : undefined,
        }
      }
    }
  }

  #describeRelated({ rows, reference, newRow }: RelatedLayouts, groups: GroupSet): ParsedContent {
    const nestedOf = (layout: Layout): Nested => ({ type: layout.type, groups, layout })
    const lacksKey = rows.key.map(([name]) => ({
      not: { type: 'object', required: [name], properties: { [name!]: { not: { enum: [null, ''] } } } },
    }))
    const isKeySimple = rows.key.length > 0 && rows.key.every((path) => path.length === 1)
    const ofNewRow = (bean: JsonSchema): JsonSchema =>
      this.#parsing!.side === 'input' && isKeySimple ? { allOf: [bean, ...lacksKey] } : bean
    const anyOf = [
      ...(reference ? [this.#referTo(nestedOf(reference))] : []),
      ...(newRow ? [ofNewRow(this.#referTo(nestedOf(newRow)))] : []),
    ]
    const bareKey = bareKeyNameOf(rows)
    const keyProperties =
      reference && (this.#objectKeywords(nestedOf(reference)).properties as Record<string, JsonSchema>)
    return {
      description: anyOf.length > 0 ? { types: ['object'], keywords: { anyOf } } : { types: [] },
      spellings: bareKey === undefined ? undefined : keyProperties?.[bareKey],
    }
  }

  /** Adds what `@Each`, the rules of keys and `@Valid` say, for a value that the parser does not look into. */
  #describeInside(value: ValueModel, holder: Holder, descriptions: Description[]): void {
    const inner = (side: ValueModel): JsonSchema => this.#describe([side], holder)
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
    if (value.cascade?.type) descriptions.push(this.#describeCascade(value.cascade, holder.groups, descriptions))
  }

  /** `@Valid` does not say whether it is on one bean or an array of them, though the constraints beside it may. */
  #describeCascade(cascade: Cascade, groups: GroupSet, others: readonly Description[]): Description {
    const nested = { type: cascade.type!(), groups: groupsIn(orderAcross(cascade, groups)), layout: undefined }
    return describeBeans(this.#referTo(nested), allowedTypes([...others, { types: ['object', 'array'] }])!)
  }

  #referTo(wanted: Nested): JsonSchema {
    const known = this.#nested.find(({ type, groups }) => type === wanted.type && groups === wanted.groups)
    if (this.#draft) {
      if (!known) this.#nested.push(wanted)
      // Draft-07 ignores any keyword that stands beside a `$ref`, so the reference is wrapped.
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

interface ElementDemands {
  readonly descriptions: readonly Description[]
  readonly refusesNull: boolean
}

interface ParsedContent {
  readonly description: Description
  readonly spellings?: JsonSchema | undefined
}

const describeBeans = (bean: JsonSchema, types: readonly JsonType[]): Description => ({
  types,
  keywords: { ...(types.includes('object') && bean), items: bean },
})
