import type { DataSource, QueryRunner } from 'typeorm'
import { cached } from '../support.js'
import { unsupported } from './version.js'

type Method = (this: unknown, ...args: unknown[]) => unknown

/**
 * Runs in place of a method. `proceed` calls the original, with the same arguments and `this` unless it is given
 * others.
 */
export type Around<This, Args extends unknown[] = unknown[], Result = Promise<unknown>> = (
  self: This,
  proceed: (args?: unknown[] | void, self?: This) => Result,
  ...args: Args
) => Result

/**
 * Some objects, such as query runners, are wrapped each time that TypeORM makes one. To keep that cheap, the wrappers
 * are cached: by `around`, then by the prototype (for an inherited method) or the original function, and then by name.
 */
const wrappers = new WeakMap<object, WeakMap<object, Map<string, Method>>>()

/**
 * Puts `around` in front of a method of one object. An inherited method is looked up at each call, so that it makes no
 * difference whether another package wraps it earlier or later.
 */
export function wrap<This, Args extends unknown[] = unknown[], Result = Promise<unknown>>(
  owner: object,
  method: string,
  around: Around<This, Args, Result>,
): void {
  const original = requireMethod(owner, method)
  const wrapperOf = (inheritedFrom?: Record<string, Method>): Method => {
    const wrapper: Method = function (...args) {
      const proceed = (others?: unknown[] | void, self?: This): Result =>
        Reflect.apply(inheritedFrom ? inheritedFrom[method]! : original, self ?? this, others || args) as Result
      return around(this as This, proceed, ...(args as Args))
    }
    // Other packages tell versions of TypeORM apart by the `name` and `length` of its methods.
    return Object.defineProperties(wrapper, { name: { value: original.name }, length: { value: original.length } })
  }
  const inheritedFrom = Object.hasOwn(owner, method)
    ? undefined
    : (Object.getPrototypeOf(owner) as Record<string, Method>)
  const byMethod = cached(
    cached(wrappers, around, () => new WeakMap()),
    inheritedFrom ?? original,
    () => new Map(),
  )
  const value = cached(byMethod, method, () => wrapperOf(inheritedFrom))
  Object.defineProperty(owner, method, { value, writable: true, configurable: true })
}

/**
 * An object that acts as `target` in all but the given properties. Unlike `wrap`, it leaves `target` as it is, so only
 * those who are handed the result see the difference.
 */
export function withOverrides<T extends object>(
  target: T,
  overrides: object,
  getters: Record<string, () => unknown> = {},
): T {
  return new Proxy(target, {
    get(_, name) {
      if (Object.hasOwn(overrides, name)) return Reflect.get(overrides, name) as unknown
      if (Object.hasOwn(getters, name)) return getters[name as string]!()
      const value: unknown = Reflect.get(target, name)
      return typeof value === 'function' && name !== 'constructor' ? (value as Method).bind(target) : value
    },
  })
}

export function requireMethod(owner: object, method: string): Method {
  const found: unknown = Reflect.get(owner, method)
  if (typeof found !== 'function') throw unsupported(`${owner.constructor.name}.${method} is gone`)
  return found as Method
}

/** Returns a function that calls `attach` only the first time that it is given each object. */
export function oncePer<T extends object>(attach: (target: T) => void): (target: T) => void {
  const done = new WeakSet<T>()
  return (target) => {
    if (done.has(target)) return
    attach(target)
    done.add(target)
  }
}

const runnerHooks = new WeakMap<DataSource, ((runner: QueryRunner) => void)[]>()

/** Shows `hook` each query runner that the data source makes, once. SQLite hands out the same one every time. */
export function onEachRunner(dataSource: DataSource, hook: (runner: QueryRunner) => void): void {
  const hooks = cached(runnerHooks, dataSource, () => {
    // The count is kept on the runner, and not in a weak map, because the key of a weak map outlives its first garbage
    // collection and runners are made in great numbers.
    const SEEN_BY = Symbol('hooks that have seen this runner')
    wrap<DataSource, unknown[], QueryRunner & { [SEEN_BY]?: number }>(dataSource, 'createQueryRunner', (_, proceed) => {
      const runner = proceed()
      for (let i = runner[SEEN_BY] ?? 0; i < hooks.length; i++) hooks[i]!(runner)
      runner[SEEN_BY] = hooks.length
      return runner
    })
    return []
  })
  hooks.push(hook)
}

/**
 * The data source of one of TypeORM's objects. TypeORM 1 calls that property `dataSource`, and 0.3 calls it
 * `connection`.
 */
export function dataSourceOf(holder: object): DataSource {
  const { dataSource } = holder as { dataSource?: DataSource }
  return dataSource ?? (holder as { connection: DataSource }).connection
}
