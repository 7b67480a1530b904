/** Any class, also one that is abstract or has a private constructor. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- a construct signature would leave those out
export type Class<T extends object = object> = Function & { readonly prototype: T }

/** What constraints are declared on: a class, or the name of an entity that has none. */
export type BeanType = Class | string

/** The part of TypeORM's `EntitySchema` that identifies its entity. */
export interface EntitySchemaLike {
  readonly options: { readonly name: string; readonly target?: unknown }
}

export type TypeReference<T extends object = object> = Class<T> | EntitySchemaLike | string

export function toBeanType(reference: TypeReference): BeanType {
  if (typeof reference === 'function' || (typeof reference === 'string' && reference !== '')) return reference
  const options = (reference as Partial<EntitySchemaLike> | undefined)?.options
  if (typeof options?.name !== 'string') {
    throw new TypeError('Expected a class, an EntitySchema or an entity name. Is there a circular import?')
  }
  return typeof options.target === 'function' ? options.target : options.name
}

export function nameOf(type: BeanType): string {
  return typeof type === 'string' ? type : type.name || '(anonymous class)'
}

export function prototypeOf(type: BeanType): object {
  return (typeof type === 'string' ? Object.prototype : type.prototype) as object
}

/** The type and its superclasses, the most distant first. */
export function hierarchyOf(type: BeanType): BeanType[] {
  if (typeof type === 'string') return [type]
  const parent = Object.getPrototypeOf(type) as Class | null
  return parent?.prototype ? [...hierarchyOf(parent), type] : [type]
}

/** Goes by the prototype, because validated data may have a `constructor` key of its own. */
export function classOf(bean: object): Class {
  return (Object.getPrototypeOf(bean) as object).constructor
}
