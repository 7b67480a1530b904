import { isObject } from '../support.js'
import { type Class, nameOf } from './types.js'

/** What a decorator was put on, read from the arguments of either a legacy or a standard decorator. */
export interface DecorationSite {
  readonly kind: 'class' | 'property' | 'method' | 'parameter'
  /** The key of the class's declarations. */
  readonly owner: object
  /** Unknown to the standard decorator of a member. */
  readonly className: string | undefined
  /** `constructor` for the class and its constructor's parameters. */
  readonly name: string | symbol
  readonly isStatic: boolean
  readonly method?: ((...args: unknown[]) => unknown) | undefined
  readonly parameterIndex?: number
  readonly read?: ((bean: object) => unknown) | undefined
}

type Method = DecorationSite['method']

export function siteOf(args: readonly unknown[]): DecorationSite {
  const [target, key, detail] = args
  return isStandardContext(key) ? standardSite(target, key) : legacySite(target as object, key as string, detail)
}

export function labelOf({ kind, className, name, parameterIndex }: DecorationSite): string {
  if (kind === 'class') return className ?? 'a class'
  const member = [className, String(name)].filter(Boolean).join('.')
  return kind === 'parameter' ? `${member}, parameter ${parameterIndex}` : member
}

/** Whether a function that makes decorators was itself used as one, as in `@NotNull` without parentheses. */
export function isDecoratorCall([target, key]: readonly unknown[]): boolean {
  if (isStandardContext(key)) return true
  return typeof key === 'string' && isObject(target) && Object.hasOwn(target, 'constructor')
}

export function isClassSyntax(value: unknown): value is Class {
  return typeof value === 'function' && Function.prototype.toString.call(value).startsWith('class')
}

export function isAsyncFunction(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object AsyncFunction]'
}

/** The property that a `getX()` or `isX()` method stands for. As in JavaBeans, `getURL` is `URL`. */
export function propertyOfGetter(name: string, method: Method): string | undefined {
  const property = /^(?:get|is)(\p{Lu}.*)$/u.exec(name)?.[1]
  if (!property || method?.length !== 0 || isAsyncFunction(method)) return undefined
  return /^\p{Lu}{2}/u.test(property) ? property : property.charAt(0).toLowerCase() + property.slice(1)
}

function isStandardContext(value: unknown): value is DecoratorContext {
  return isObject(value) && typeof value.addInitializer === 'function'
}

function standardSite(value: unknown, context: DecoratorContext): DecorationSite {
  const owner = context.metadata as object | undefined
  if (!owner) throw new TypeError('Standard decorators need decorator metadata: compile with TypeScript 5.2 or later')
  if (context.kind === 'class') {
    return { kind: 'class', owner, className: context.name, name: 'constructor', isStatic: false }
  }
  const { access } = context
  return {
    kind: context.kind === 'method' ? 'method' : 'property',
    owner,
    className: undefined,
    name: context.name,
    isStatic: context.static,
    method: context.kind === 'method' ? (value as Method) : undefined,
    read: context.private && 'get' in access ? (bean) => (access.has(bean) ? access.get(bean) : undefined) : undefined,
  }
}

function legacySite(target: object, key: string | symbol | undefined, detail: unknown): DecorationSite {
  const owner = (typeof target === 'function' ? target : target.constructor) as Class
  const isStatic = owner === target && key !== undefined
  const site = { owner, className: nameOf(owner), name: key ?? 'constructor', isStatic }
  if (typeof detail === 'number') return { kind: 'parameter', parameterIndex: detail, ...site }
  if (key === undefined) return { kind: 'class', ...site }
  const value: unknown = ((detail as PropertyDescriptor | undefined) ?? Object.getOwnPropertyDescriptor(target, key))
    ?.value
  return typeof value === 'function'
    ? { kind: 'method', method: value as Method, ...site }
    : { kind: 'property', ...site }
}
