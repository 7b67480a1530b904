// What one property of a request holds, from its rules, its column and its recorded type.
import { ConstraintDeclarationException } from '../exceptions.js'
import { elementTypeOf } from '../metadata/declarations.js'
import { hasCascade, type Member, type ValueModel } from '../metadata/model.js'
import type { RelatedRows, StoredAs, StoredRelation } from '../metadata/stored-as.js'
import { type BeanType, hierarchyOf, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { findDescriptor, isObject, lazily } from '../support.js'
import { CONVERSIONS } from './conversions.js'
import {
  type DeclaredForm,
  formOfInitialValue,
  formOfType,
  hasNumericRule,
  recordedFormOf,
  statedFormOf,
} from './declared-forms.js'
import {
  type Content,
  type Field,
  type Hints,
  innermostOf,
  type Layout,
  type ParsingOptions,
  type RelatedLayouts,
} from './layout.js'

/** The layouts of other classes, under the same options. */
export interface FieldContext {
  readonly options: Required<Omit<ParsingOptions, 'forbidNonWhitelisted'>>
  readonly hints: Hints | undefined
  of(type: TypeReference): Layout
  ofRelatedEntity(entity: TypeReference): Layout
  ofRelatedRows(rows: RelatedRows): RelatedLayouts
  hasFields(type: TypeReference): boolean
}

export interface Property {
  readonly holder: BeanType
  readonly name: string
  /** Everything that is declared for the property, in its class and in any class that this was made from. */
  readonly members: readonly Member[]
  /** What the class's initializer gives it. */
  readonly initialValue: unknown
}

/**
 * The type of a value, and of its elements, according to TypeScript, the initializer or class-transformer's `@Type`.
 */
interface Declared {
  readonly form: DeclaredForm | undefined
  readonly elementForm?: DeclaredForm | undefined
}

const OPAQUE: Content = { kind: 'opaque' }

export function fieldOf(property: Property, context: FieldContext): Field {
  return new FieldPlanner(property, context).field()
}

class FieldPlanner {
  readonly #property: Property
  readonly #context: FieldContext
  readonly #label: string
  readonly #storedAs: StoredAs | undefined
  readonly #redeclaredRelation: StoredRelation | undefined

  constructor(property: Property, context: FieldContext) {
    this.#property = property
    this.#context = context
    this.#label = `${nameOf(property.holder)}.${property.name}`
    const storedAs = property.members.findLast(({ storedAs }) => storedAs)?.storedAs
    if (storedAs?.kind === 'relation' && storedAs.isRedeclared) this.#redeclaredRelation = storedAs
    else this.#storedAs = storedAs
  }

  field(): Field {
    const { holder, name, members, initialValue } = this.#property
    const { whitelist, transform } = this.#context.options
    const owners = [holder, ...members.flatMap(({ borrowedFrom }) => borrowedFrom ?? [])]
    const recorded = owners.map((owner) => recordedFormOf(owner, name)).find(Boolean)
    const hint = whitelist || transform ? this.#context.hints?.(holder, name) : undefined
    if (hint?.obstacle && transform) throw new ConstraintDeclarationException(`${this.#label}: ${hint.obstacle}`)
    const form = recorded ?? formOfInitialValue(initialValue)
    const hinted = formOfType(hint?.type)
    const declared = { form: form === 'array' ? form : (hinted ?? form), elementForm: hinted }

    const content = this.#contentOf(members, declared)
    return {
      content,
      isRelation: this.#storedAs?.kind === 'relation',
      variants: this.#variantsOf(members, declared),
      access: accessTo(holder, name),
      blank: this.#blankOf(content),
      recorded,
      warning:
        hint?.warning === undefined ? this.#warningOfUncheckedClass(declared) : `${this.#label}: ${hint.warning}`,
      adjustment: transform ? hint?.adjustment : undefined,
    }
  }

  /**
   * Bean Validation checks a nested object only under `@Valid`. That is easily forgotten, and nothing else would show
   * it.
   */
  #warningOfUncheckedClass({ form, elementForm }: Declared): string | undefined {
    const type = [form, elementForm].find((one) => typeof one === 'function')
    const isFollowed = this.#property.members.some(
      (member) => hasCascade(member) || (member.storedAs && member.storedAs.kind !== 'column'),
    )
    if (type === undefined || isFollowed || !this.#context.hasFields(type)) return undefined
    return `${this.#label} has no @Valid, so the rules of ${nameOf(type)} are not checked in it. Add @Valid(() => ${nameOf(type)})`
  }

  #variantsOf(members: readonly Member[], declared: Declared): Field['variants'] {
    const relation = this.#redeclaredRelation
    if (relation && this.#context.options.whitelist && !this.#chosenClassOf(relation, members, declared)) {
      // The class has left the relation out and declared a property of the same name, which may well hold ids or text.
      // Those are left alone. `save` would take an object there for a related row, though, so an object is restricted
      // as in a picked relation.
      const holdsObject = (_: object, value: unknown): boolean => [value].flat().some(isObject)
      return [{ when: holdsObject, content: this.#relationContent(relation, members, declared) }]
    }
    // With only one conditional `@Valid` there is no choice to make, and the field's own content has its class.
    const conditional = members.filter((member) => member.when && hasCascade(member))
    return (conditional.length > 1 ? conditional : []).map((chosen) => {
      const others = members.filter((member) => member === chosen || !conditional.includes(member))
      return { when: (bean) => chosen.when!(bean), content: this.#contentOf(others, declared) }
    })
  }

  /** A form sends empty text for a field that was left blank. Unless the property takes text, that means "no value". */
  #blankOf(content: Content): Field['blank'] {
    const takesText = content.kind === 'opaque' || (content.kind === 'scalar' && content.conversion.takesEmptyText)
    if (takesText || !this.#context.options.transform) return ''
    return this.#storedAs?.kind !== 'embedded' && this.#storedAs?.isNullable ? null : undefined
  }

  #contentOf(members: readonly Member[], declared: Declared): Content {
    const storedAs = this.#storedAs
    if (storedAs?.kind === 'relation') return this.#relationContent(storedAs, members, declared)
    if (storedAs?.kind === 'embedded')
      return this.#storedObjects(this.#layoutOf(cascadedTypeOf(members) ?? storedAs.type()), storedAs.isList)
    if (storedAs?.kind !== 'column' || !this.#context.options.transform) return this.#declaredContent(members, declared)

    const { conversion, isList } = storedAs
    if (!conversion) return this.#declaredContent(members, isList ? { ...declared, form: 'array' } : declared)
    const scalar: Content = { kind: 'scalar', conversion }
    return isList ? { kind: 'collection', elements: scalar, isList, refusesNull: false } : scalar
  }

  #relationContent(relation: StoredRelation, members: readonly Member[], declared: Declared): Content {
    const context = this.#context
    const target = relation.target()
    const chosen = this.#chosenClassOf(relation, members, declared)
    if (chosen) return this.#storedObjects(this.#layoutOf(chosen), relation.isList)
    if (!context.options.whitelist)
      return target ? this.#storedObjects(() => context.ofRelatedEntity(target), relation.isList) : OPAQUE
    const row: Content = { kind: 'related', resolve: lazily(() => context.ofRelatedRows(relation.relatedRows())) }
    return relation.isList ? { kind: 'collection', elements: row, isList: true, refusesNull: true } : row
  }

  /**
   * The class that the request's class declares for the rows of a relation, if it declares one. The rows are then read
   * as that class, keys included, and it is the application's job to check that the caller may change them.
   */
  #chosenClassOf(
    relation: StoredRelation,
    members: readonly Member[],
    { elementForm }: Declared,
  ): BeanType | undefined {
    const target = relation.target()
    const isUnrelated = (type: BeanType): boolean =>
      !target || !(hierarchyOf(type).includes(toBeanType(target)) || hierarchyOf(toBeanType(target)).includes(type))
    // A `@Valid` on the entity is about loaded rows, and does not mean that a body may edit them. Nor does
    // class-transformer's `@Type` without a cascade. So only a cascade that the request's class adds is a choice.
    const ofRequest = members.filter((member) => hasCascade(member) && !isOfEntity(member, members))
    const hinted = ofRequest.length > 0 && typeof elementForm === 'function' ? elementForm : undefined
    // In a class that extends the entity, its own members cannot be told from the entity's. There a `@Valid` is a
    // choice only if it names a class that is neither the relation's target nor a subclass or superclass of that.
    const ofSubclass = cascadedTypeOf(members.filter(({ borrowedFrom }) => borrowedFrom === undefined))
    const chosen = cascadedTypeOf(ofRequest) ?? [hinted, ofSubclass].find((type) => type && isUnrelated(type))
    // A class without rules does not count, because `whitelist` would strip nothing from it.
    return chosen !== undefined && this.#context.hasFields(chosen) ? chosen : undefined
  }

  /**
   * The content of an embedded object or a relation. Without `whitelist` or `transform`, it is left to the rules to say
   * whether the value should be an object or an array.
   */
  #storedObjects(layout: () => Layout, isList: boolean): Content {
    const { whitelist, transform } = this.#context.options
    if (!whitelist && !transform) return { kind: 'object', layout, mayBeList: true }
    const object: Content = { kind: 'object', layout, mayBeList: false }
    return isList ? { kind: 'collection', elements: object, isList, refusesNull: true } : object
  }

  /** The content of a value whose form no column or relation decides. */
  #declaredContent(values: readonly ValueModel[], declared: Declared): Content {
    const { transform } = this.#context.options
    const form = statedFormOf(values) ?? declared.form
    const ownClass = [form, declared.elementForm].find((one) => typeof one === 'function')
    const elements = values.flatMap((value) => value.elements ?? [])
    const isList = transform && form === 'array'

    const isCascaded = values.some(({ cascade }) => cascade) && !elements.some(hasCascade)
    if (isCascaded) {
      const type = cascadedTypeOf(values) ?? ownClass
      const layout = type === undefined ? undefined : this.#layoutOf(type)
      if (isList || (transform && elements.length > 0))
        return this.#collectionOf({ kind: 'object', layout, mayBeList: false }, true)
      // `@Type(() => Line)` is written alike for one line and for an array of them, so a class from there does not rule
      // out an array.
      const isSingle = form === 'object' || (typeof form === 'function' && form !== declared.elementForm)
      return { kind: 'object', layout, mayBeList: !(transform && isSingle) }
    }
    if (isList || elements.length > 0)
      return this.#collectionOf(this.#declaredContent(elements, { form: declared.elementForm }), isList)
    if (!transform) return OPAQUE

    // Only a class with rules is instantiated. We would not know how to construct any other, such as that of a decimal
    // library.
    if (typeof form === 'function')
      return this.#context.hasFields(form) ? { kind: 'object', layout: this.#layoutOf(form), mayBeList: false } : OPAQUE
    if (form === 'object') return { kind: 'object', layout: undefined, mayBeList: false }
    if (form !== undefined && form !== 'array') return { kind: 'scalar', conversion: CONVERSIONS[form] }
    if (!hasNumericRule(values)) return OPAQUE
    const warningOnText = `${this.#label} has no recorded type, so transform leaves its text as it is. Give it @OfType('number'), inside @Each for an array`
    return { kind: 'opaque', warningOnText }
  }

  #collectionOf(elements: Content, isList: boolean): Content {
    const refusesNull = this.#context.options.transform && innermostOf(elements).kind === 'object'
    return { kind: 'collection', elements, isList, refusesNull }
  }

  /** The layout is worked out on first use, because two classes may hold each other. */
  #layoutOf(type: TypeReference): () => Layout {
    const elementType = elementTypeOf(toBeanType(type))
    if (elementType !== undefined)
      throw new ConstraintDeclarationException(
        `${this.#label}: a class from ArrayInput is for a whole body. Write @Valid(() => ${nameOf(toBeanType(elementType))})`,
      )
    return lazily(() => this.#context.of(type))
  }
}

function accessTo(holder: BeanType, name: string): Field['access'] {
  const inherited = typeof holder === 'string' ? undefined : findDescriptor(holder.prototype as object, name)
  if (inherited?.set) return 'setter'
  return inherited?.get ? 'none' : 'plain'
}

/** The type that `@Valid` names, on the value or on its elements. class-validator's `@ValidateNested` gives `Object`. */
function cascadedTypeOf(values: readonly ValueModel[]): BeanType | undefined {
  return values
    .map(({ cascade, elements }) => cascade?.type?.() ?? (elements && cascadedTypeOf([elements])))
    .findLast((type) => type !== undefined && type !== Object)
}

/** Whether a member comes from the class that also has the property's column or relation. */
const isOfEntity = (member: Member, namesakes: readonly Member[]): boolean =>
  namesakes.some(({ storedAs, borrowedFrom }) => storedAs && borrowedFrom === member.borrowedFrom)
