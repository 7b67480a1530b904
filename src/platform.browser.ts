// Front ends share entities with the server, and so import the root entry. They get all of it but the plugin.
import { ValidationException } from './exceptions.js'

function needsNode(): never {
  throw new ValidationException('beanValidation() needs Node. In a browser, use validate() and the constraints alone')
}

/** Holds a value for the synchronous part of a call, which is all that plain validation needs. */
export class AsyncLocalStorage<T> {
  #store: T | undefined

  getStore(): T | undefined {
    return this.#store
  }

  run<R>(store: T, callback: () => R): R {
    const outer = this.#store
    this.#store = store
    try {
      return callback()
    } finally {
      this.#store = outer
    }
  }
}

export const sha256 = needsNode
export const applicationRequire = needsNode
