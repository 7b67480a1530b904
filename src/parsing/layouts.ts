import type { Host, RequestDescription, Settings } from '../engine/settings.js'
import { ValidationException } from '../exceptions.js'
import { declarations, isMadeFromEntity } from '../metadata/declarations.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import type { Member } from '../metadata/model.js'
import type { RelatedRows } from '../metadata/stored-as.js'
import { type BeanType, nameOf, prototypeOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { ownValueOf } from '../metadata/unknown.js'
import { cached, groupedBy } from '../support.js'
import { type FieldContext, fieldOf } from './fields.js'
import type { Hints, Layout, ParsingOptions, RelatedLayouts } from './layout.js'

const NOTHING_MORE: RequestDescription = { otherMembers: [], warnings: [], whitelistWarnings: [] }

const known = new WeakMap<ModelRepository, Layouts[]>()

/** The layouts for a set of options. They are shared by all callers, until a declaration changes. */
export function layoutsFor(
  { models, host }: Pick<Settings, 'models' | 'host'>,
  { whitelist = false, transform = false }: ParsingOptions,
  hints?: Hints,
): Layouts {
  const current = (known.get(models) ?? []).filter(({ revision }) => revision === declarations.revision)
  const found = current.find(
    (other) => other.options.whitelist === whitelist && other.options.transform === transform && other.hints === hints,
  )
  if (found) return found
  const layouts = new Layouts(models, host, { whitelist, transform }, hints)
  known.set(models, [...current, layouts])
  return layouts
}

/** What has been worked out for one class. `hasFields` needs only its members, so the layout waits for its first use. */
interface Entry {
  readonly description: RequestDescription
  readonly members: readonly Member[]
  layout?: Layout
}

/** Works out the layout of each class on first use, under one set of options. */
class Layouts implements FieldContext {
  readonly revision = declarations.revision
  readonly #byObject = new WeakMap<object, Entry>()
  readonly #byName = new Map<string, Entry>()
  readonly #ofRelatedEntities = new WeakMap<Layout, Layout>()

  constructor(
    readonly models: ModelRepository,
    readonly host: Host,
    readonly options: FieldContext['options'],
    readonly hints: Hints | undefined,
  ) {}

  of(type: TypeReference): Layout {
    const entry = this.#entryOf(type)
    return (entry.layout ??= this.hasFields(type)
      ? this.#build(toBeanType(type), entry)
      : this.#leftWhole(toBeanType(type)))
  }

  /**
   * The layout of a related row without `whitelist`. The entity's constructor is not run, because a cascade would write
   * the values of its initializers over the stored row.
   */
  ofRelatedEntity(entity: TypeReference): Layout {
    const layout = this.of(entity)
    const create = (): object => Object.create(prototypeOf(layout.type)) as object
    return layout.create ? cached(this.#ofRelatedEntities, layout, () => ({ ...layout, create })) : layout
  }

  /**
   * The key of a reference is converted even without `transform`. TypeORM would not see that `'1'` is the key of row 1,
   * and a cascade would insert another row.
   */
  ofRelatedRows(rows: RelatedRows): RelatedLayouts {
    const converting = layoutsFor(this, { whitelist: true, transform: true })
    return {
      rows,
      reference: rows.reference && { ...converting.of(rows.reference), create: () => ({}) },
      newRow: rows.newRow && this.of(rows.newRow),
    }
  }

  hasFields(type: TypeReference): boolean {
    return isMadeFromEntity(toBeanType(type)) || this.#entryOf(type).members.length > 0
  }

  #entryOf(type: TypeReference): Entry {
    const create = (): Entry => {
      const description = this.host.describeRequest?.(type, this.models) ?? NOTHING_MORE
      const withRules = this.models.of(toBeanType(type)).members.filter(({ kind }) => kind === 'field')
      return { description, members: [...description.otherMembers, ...withRules] }
    }
    return typeof type === 'string' ? cached(this.#byName, type, create) : cached(this.#byObject, type, create)
  }

  #build(type: BeanType, { description, members: all }: Entry): Layout {
    const { whitelist, transform } = this.options
    const properties = groupedBy(all, ({ name }) => name)
    const create = transform ? constructorOf(type) : undefined
    const blank = create?.() ?? {}
    const fields = [...properties].map(([name, members]) => {
      const property = { holder: type, name, members, initialValue: ownValueOf(blank, name) }
      return [name, fieldOf(property, this)] as const
    })
    const warnings = [
      ...description.warnings,
      ...(whitelist ? description.whitelistWarnings : []),
      ...fields.flatMap(([, { warning }]) => warning ?? []),
    ]
    const hasVariants = fields.some(([, { variants }]) => variants.length > 0)
    return { type, fields: new Map(fields), hasVariants, isClosed: whitelist, create, warnings }
  }

  /** The layout of a class in which no property is known. Stripping would empty it, so it is passed on as it is. */
  #leftWhole(type: BeanType): Layout {
    const { whitelist, transform } = this.options
    const hasClassRules = this.models.of(type).members.length > 0
    const warning = hasClassRules
      ? `${nameOf(type)} has no property with a rule or a column, so nothing of it is stripped or converted`
      : `${nameOf(type)} has no rule that typeorm-bean-validation can see, so it is passed on whole and unchecked. ` +
        "A property that holds a class with rules needs @Valid. If it has class-validator's decorators, add fromClassValidator() or, for a whole parameter, give the pipe a fallback"
    const warnings = hasClassRules && !whitelist && !transform ? [] : [warning]
    return { type, fields: new Map(), hasVariants: false, isClosed: false, create: undefined, warnings }
  }
}

export type { Layouts }

function constructorOf(type: BeanType): () => object {
  if (typeof type === 'string') return () => ({})
  const Type = type as new () => object
  try {
    new Type()
  } catch (cause) {
    throw new ValidationException(`transform needs a class that takes no arguments, and new ${nameOf(type)}() threw`, {
      cause,
    })
  }
  return () => new Type()
}
