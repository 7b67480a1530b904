import { ValidationException } from '../exceptions.js'
import { cached, isList } from '../support.js'
import { buildBeanModel, type ReaderFinder } from './bean-model.js'
import { declarations, type DeclarationSource, decoratorsOf, type PropertyDeclaration } from './declarations.js'
import { type Declared, declaredFor } from './declared.js'
import { redefined, redefiner } from './definitions.js'
import { buildExecutableModel, type ExecutableModel } from './executable-model.js'
import type { BeanModel } from './model.js'
import { forPlainObjects } from './plain-objects.js'
import { type BeanType, type Class, classOf, hierarchyOf, nameOf } from './types.js'

/** Supplies the model of a class that takes its rules from other classes without extending them. */
export type BaseFinder = (type: BeanType, models: ModelRepository) => BeanModel | undefined

interface Finders {
  readonly parameterNames?: ((type: Class, method: string) => readonly string[] | undefined) | undefined
  readonly findReader?: ReaderFinder
  readonly findBase?: BaseFinder
}

interface Entry {
  readonly revision: number
  readonly declared: readonly Declared[]
  readonly executables: Map<string, ExecutableModel>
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

  /** The model for instances of `type`. */
  of(type: BeanType): BeanModel {
    const entry = this.#entryOf(type)
    return (entry.instances ??= this.#withBase(
      this.#redefined(buildBeanModel(type, entry.declared, this.#finders.findReader)),
    ))
  }

  #withBase(own: BeanModel): BeanModel {
    const [first] = hierarchyOf(own.type)
    const base = decoratorsOf(first!)?.base?.(this) ?? this.#finders.findBase?.(first!, this)
    if (!base) return own
    const members = [...base.members, ...own.members].sort(
      (a, b) => Number(a.kind === 'class') - Number(b.kind === 'class'),
    )
    return { ...own, members, defaultSequence: own.defaultSequence ?? base.defaultSequence }
  }

  /** The model for `bean` taken as a `type`: its own class's if it is one, and otherwise one that lends it the type. */
  as(type: BeanType, bean: object): BeanModel {
    if (typeof type !== 'string' && bean instanceof type) return this.of(classOf(bean))
    return (this.#entryOf(type).plainObjects ??= forPlainObjects(this.of(type)))
  }

  ofExecutable(type: BeanType, name: string): ExecutableModel {
    const { executables, declared } = this.#entryOf(type)
    return cached(executables, name, () => {
      const { parameters, result } = buildExecutableModel(type, name, declared, () => this.#parameterNames(type, name))
      return { parameters: this.#redefined(parameters), result: this.#redefined(result) }
    })
  }

  #parameterNames(type: BeanType, method: string): readonly string[] | undefined {
    const label = `parameterNames for ${nameOf(type)}.${method}`
    let names
    try {
      names = this.#finders.parameterNames?.(type as Class, method) ?? undefined
    } catch (cause) {
      throw new ValidationException(`${label} threw an exception`, { cause })
    }
    // An empty name would pass for the bean itself.
    if (names === undefined || (isList(names) && names.every((name) => typeof name === 'string' && name !== '')))
      return names
    throw new ValidationException(`${label} must return an array of names, or undefined`)
  }

  #redefined(model: BeanModel): BeanModel {
    const definitions = this.#sources.flatMap((source) => [...(source.definitions ?? [])])
    if (definitions.length === 0) return model
    if (this.#redefiner?.revision !== declarations.revision)
      this.#redefiner = { revision: declarations.revision, redefine: redefiner(new Map(definitions)) }
    return redefined(model, this.#redefiner.redefine)
  }

  /** The methods of `type` that have declarations, and `constructor` whether it has any or not. */
  executableNames(type: BeanType): Set<string> {
    const names = this.#entryOf(type).declared.flatMap(({ declaration }) => [...declaration.executables.keys()])
    return new Set(['constructor', ...names])
  }

  /** The fields of `type` that a file names, and that no decorator, getter or mapping in code bears out. */
  fieldsOnlyInFiles(type: BeanType): PropertyDeclaration[] {
    const properties = this.#entryOf(type).declared.flatMap(({ declaration }) => declaration.properties)
    const inCode = new Set(properties.filter(({ writtenAt }) => writtenAt === undefined).map(({ name }) => name))
    return properties.filter(({ name }) => !inCode.has(name))
  }

  #entryOf(type: BeanType): Entry {
    const known = typeof type === 'string' ? this.#byName.get(type) : this.#byClass.get(type)
    if (known?.revision === declarations.revision) return known
    const entry = {
      revision: declarations.revision,
      declared: declaredFor(type, this.#sources),
      executables: new Map(),
    }
    // Any text can be passed as a name, so only those that something is declared for are kept.
    if (typeof type !== 'string') this.#byClass.set(type, entry)
    else if (entry.declared.length > 0) this.#byName.set(type, entry)
    return entry
  }
}
