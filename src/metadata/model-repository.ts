import { buildBeanModel, type ReaderFinder } from './bean-model.js'
import { declarations, type DeclarationSource, decoratorsOf } from './declarations.js'
import { type Declared, declaredFor } from './declared.js'
import { redefined, redefiner } from './definitions.js'
import type { BeanModel } from './model.js'
import { forPlainObjects } from './plain-objects.js'
import { type BeanType, type Class, classOf, hierarchyOf } from './types.js'

/**
 * Supplies the rules of a class that copies them from other classes without extending those, as Nest's `PartialType`
 * does. `type` is that class, and `heir` is the class being modelled: `type` itself, or a subclass of it.
 */
export type BaseFinder = (type: BeanType, heir: BeanType, models: ModelRepository) => BeanModel | undefined

interface Finders {
  readonly findReader?: ReaderFinder
  readonly findBase?: BaseFinder
}

interface Entry {
  readonly revision: number
  readonly declared: readonly Declared[]
  instances?: BeanModel
  plainObjects?: BeanModel
}

/** Builds the model of each type on first use, from its decorators and the given sources. */
export class ModelRepository {
  readonly #byClass = new WeakMap<Class, Entry>()
  readonly #byName = new Map<string, Entry>()
  readonly #sources: readonly DeclarationSource[]
  readonly #finders: Finders
  #redefiner: { readonly revision: number; readonly redefine: ReturnType<typeof redefiner> } | undefined

  constructor(sources: readonly DeclarationSource[], finders: Finders) {
    this.#sources = sources
    this.#finders = finders
  }

  /** Whether a source reads the decorators of another library. */
  get readsOtherDecorators(): boolean {
    return this.#sources.some(({ readsDecorators }) => readsDecorators)
  }

  /** The model for instances of `type`. */
  of(type: BeanType): BeanModel {
    const entry = this.#entryOf(type)
    return (entry.instances ??= this.#withBase(
      this.redefined(buildBeanModel(type, entry.declared, this.#finders.findReader)),
    ))
  }

  #withBase(own: BeanModel): BeanModel {
    const [first] = hierarchyOf(own.type)
    const base = decoratorsOf(first!)?.base?.(this) ?? this.#finders.findBase?.(first!, own.type, this)
    if (!base) return own
    const members = [...base.members, ...own.members].sort(
      (a, b) => Number(a.kind === 'class') - Number(b.kind === 'class'),
    )
    return { ...own, members, defaultSequence: own.defaultSequence ?? base.defaultSequence }
  }

  /**
   * The model for validating `bean` as a `type`. An instance of the type gets the model of its own class. Any other
   * object gets one that runs the type's getters and class-level rules on a view of it.
   */
  as(type: BeanType, bean: object): BeanModel {
    if (typeof type !== 'string' && bean instanceof type) return this.of(classOf(bean))
    return (this.#entryOf(type).plainObjects ??= forPlainObjects(this.of(type)))
  }

  /** The model with the validators that mappings have given to its constraints. */
  redefined(model: BeanModel): BeanModel {
    const definitions = this.#sources.flatMap((source) => [...(source.definitions ?? [])])
    if (definitions.length === 0) return model
    if (this.#redefiner?.revision !== declarations.revision)
      this.#redefiner = { revision: declarations.revision, redefine: redefiner(new Map(definitions)) }
    return redefined(model, this.#redefiner.redefine)
  }

  /** The same list until a declaration changes. */
  declaredFor(type: BeanType): readonly Declared[] {
    return this.#entryOf(type).declared
  }

  #entryOf(type: BeanType): Entry {
    const known = typeof type === 'string' ? this.#byName.get(type) : this.#byClass.get(type)
    if (known?.revision === declarations.revision) return known
    const entry = {
      revision: declarations.revision,
      declared: declaredFor(type, this.#sources),
    }
    // Any text can be passed as a name, so only those that something is declared for are kept.
    if (typeof type !== 'string') this.#byClass.set(type, entry)
    else if (entry.declared.length > 0) this.#byName.set(type, entry)
    return entry
  }
}
