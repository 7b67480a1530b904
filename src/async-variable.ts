import { AsyncLocalStorage } from './platform.js'
import { shared } from './shared.js'

/** The value of one variable, in a list of all that have one. */
interface Binding {
  readonly variable: { readonly isInUse: boolean }
  readonly value: unknown
  readonly others: Binding | undefined
}

// Before Node 24, each storage slows every promise in the process while it is on. So all variables share one.
const context = shared('asyncContext', () => ({ storage: new AsyncLocalStorage<Binding>(), variablesInUse: 0 }))
const { storage } = context

/** Has a value within a callback, and in all that the callback starts. */
export class AsyncVariable<T> {
  isInUse = false

  get(): T | undefined {
    let binding = this.isInUse ? storage.getStore() : undefined
    while (binding && binding.variable !== this) binding = binding.others
    return binding?.value as T | undefined
  }

  run<R>(value: T, callback: () => R): R {
    if (!this.isInUse) context.variablesInUse++
    this.isInUse = true
    return storage.run({ variable: this, value, others: without(this, storage.getStore()) }, callback)
  }

  /** Says that none of its values so far is needed any more. */
  release(): void {
    if (this.isInUse && --context.variablesInUse === 0) storage.disable()
    this.isInUse = false
  }
}

/** Also without those of released variables, which would otherwise be handed on for ever. */
function without(variable: object, binding: Binding | undefined): Binding | undefined {
  if (!binding) return undefined
  const others = without(variable, binding.others)
  if (binding.variable === variable || !binding.variable.isInUse) return others
  return others === binding.others ? binding : { ...binding, others }
}
