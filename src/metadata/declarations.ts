import { shared } from '../shared.js'
import { cached } from '../support.js'
import type { ConstraintSpec } from './constraint.js'
import type { Redefinition } from './definitions.js'
import type { Group } from './groups.js'
import type { BeanModel, Condition } from './model.js'
import { type BeanType, type Class, hierarchyOf, type TypeReference } from './types.js'

/** One thing said about a value. Decorators, mappings, XML and class-validator all come down to lists of these. */
export type Mark =
  | { readonly kind: 'constraint'; readonly constraint: ConstraintSpec }
  /** With `yielding`, its type is only a fallback: it is used if no other `valid` mark on the value names one. */
  | { readonly kind: 'valid'; readonly type: (() => TypeReference) | undefined; readonly yielding?: boolean }
  | { readonly kind: 'convertGroup'; readonly from: Group; readonly to: Group }
  /** See `ValueModel` for `isTypeArgument`. */
  | {
      readonly kind: 'elements' | 'keys' | 'crossParameter'
      readonly marks: readonly Mark[]
      readonly isTypeArgument?: boolean
    }
  | { readonly kind: 'when'; readonly condition: Condition; readonly marks: readonly Mark[] }
  | { readonly kind: 'returnValue'; readonly marks: readonly Mark[] }
  /** A wrong declaration, kept until the class and property that its exception should name are known. */
  | { readonly kind: 'mistake'; readonly problem: string }

/** Whether a mark on a class concerns its constructor's arguments or result, and not its instances. */
export const isAboutConstructor = ({ kind }: Mark): boolean => kind === 'crossParameter' || kind === 'returnValue'

export interface PropertyDeclaration {
  readonly name: string
  readonly marks: Mark[]
  /** The `getX` or `isX` method that yields the value. */
  readonly method?: string | undefined
  /** How to get at a `#private` member. */
  readonly read?: ((bean: object) => unknown) | undefined
  /** The marks apply only where this holds for the bean and the property's value. */
  readonly when?: ((bean: object, value: unknown) => boolean) | undefined
  /** The file and line that name it, where no compiler has checked the name. */
  writtenAt?: string
}

export interface ExecutableDeclaration {
  readonly parameters: (Mark[] | undefined)[]
  /** What stands on the method itself: marks for its result, and cross-parameter ones. */
  readonly marks: Mark[]
}

export type SequenceProvider = (bean: object | undefined) => readonly Group[]

/** What one source says about one type, without its superclasses. */
export class TypeDeclaration {
  readonly marks: Mark[] = []
  readonly properties: PropertyDeclaration[] = []
  /** Methods by name, and the constructor as `constructor`. */
  readonly executables = new Map<string, ExecutableDeclaration>()
  sequence?: readonly Group[] | SequenceProvider
  /** For a class from `InsertInput` or `UpdateInput`: builds the model of the rules that it takes from its entity. */
  base?: (models: { of(type: BeanType): BeanModel }) => BeanModel
  /** For a class from `InsertInput` or `UpdateInput`: its entity. */
  madeFrom?: TypeReference
  /** For a class from `ArrayInput`: the type of its elements. */
  elementType?: TypeReference
  readonly #byName = new Map<string, PropertyDeclaration[]>()

  property(name: string, access: Pick<PropertyDeclaration, 'method' | 'read'> = {}): PropertyDeclaration {
    const namesakes = this.#byName.get(name) ?? []
    let property = namesakes.find((other) => other.method === access.method)
    if (!property) {
      this.properties.push((property = { name, marks: [], ...access }))
      this.#byName.set(name, namesakes.concat(property))
    }
    return property
  }

  /** A `getX` whose parameters all have defaults looks like a getter, until constraints on them say otherwise. */
  constrainsArgumentsOf(method: string): boolean {
    const { parameters = [], marks = [] } = this.executables.get(method) ?? {}
    return parameters.length > 0 || marks.some(({ kind }) => kind === 'crossParameter')
  }

  executable(name: string): ExecutableDeclaration {
    return cached(this.executables, name, () => ({ parameters: [], marks: [] }))
  }
}

/** A place in a type whose decorators a source can silence. */
export type DeclarationSite =
  | { readonly kind: 'class' }
  | { readonly kind: 'property'; readonly name: string }
  | { readonly kind: 'parameter'; readonly executable: string; readonly index: number }
  | { readonly kind: 'crossParameter' | 'returnValue'; readonly executable: string }

/** Declarations that do not come from our decorators. */
export interface DeclarationSource {
  /** What `type` declares for `heir`, which is the type being modelled: `type` itself, or a subclass of it. */
  declarationOf(type: BeanType, heir: BeanType): TypeDeclaration | undefined
  ignoresDecorators?(type: BeanType, site: DeclarationSite): boolean
  /** As `ignoresDecorators`, but true only if the mapping named this very site, and not just its whole type. */
  singlesOut?(type: BeanType, site: DeclarationSite): boolean
  /** Other validators for constraints, by the functions that make those. */
  readonly definitions?: ReadonlyMap<unknown, Redefinition>
  /**
   * Whether it reads another library's decorators. A mapping silences those only on a property that it names
   * (`singlesOut`).
   */
  readonly readsDecorators?: boolean
}

// Standard decorators reach their class only through `context.metadata`, which compilers provide only when this
// symbol exists. The registered name is the one that esbuild, swc and Babel fall back to.
;(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata')

/** Keyed by the class under legacy decorators, and by its metadata object under standard ones. */
const decorated = shared('decorated', () => new WeakMap<object, TypeDeclaration>())
const alreadyRead = shared('alreadyRead', () => new WeakSet<object>())

/** Advances when something changes about a class that has been read, which makes every cached model stale. */
export const declarations = shared('declarations', () => ({ revision: 0 }))

export function noteChangeTo(owner: object): void {
  if (alreadyRead.has(owner)) declarations.revision++
}

export function declareOn(owner: object): TypeDeclaration {
  noteChangeTo(owner)
  return cached(decorated, owner, () => new TypeDeclaration())
}

export function decoratorsOf(type: BeanType): TypeDeclaration | undefined {
  if (typeof type === 'string') return undefined
  alreadyRead.add(type)
  const metadata = ownMetadataOf(type)
  return decorated.get(type) ?? (metadata ? decorated.get(metadata) : undefined)
}

function ownMetadataOf(type: Class): object | null {
  return Object.hasOwn(type, Symbol.metadata) ? type[Symbol.metadata] : null
}

/** Whether a type comes from `InsertInput` or `UpdateInput`. */
export const isMadeFromEntity = (type: BeanType): boolean => decoratorsOf(hierarchyOf(type)[0]!)?.madeFrom !== undefined

/** The type of the elements of a class from `ArrayInput`. Undefined for any other type. */
export function elementTypeOf(type: BeanType): TypeReference | undefined {
  return hierarchyOf(type)
    .map((owner) => decoratorsOf(owner)?.elementType)
    .find((elementType) => elementType !== undefined)
}

export function declaredSequenceOf(group: Group): readonly Group[] | undefined {
  const sequence = decoratorsOf(group)?.sequence
  return typeof sequence === 'function' ? undefined : sequence
}
