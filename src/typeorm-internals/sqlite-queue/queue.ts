import { AsyncLocalStorage } from 'node:async_hooks'

/** A call that has the connection. The calls that it makes itself take turns inside it. */
interface Turn {
  readonly outer: Turn | undefined
  isOver: boolean
  /** Whether a call inside it has the connection. */
  isTaken: boolean
  readonly waiting: (() => void)[]
  /** Passes the connection on, once the calls that were started inside and not awaited have finished too. */
  onIdle: (() => void) | undefined
}

const newTurn = (outer?: Turn): Turn => ({ outer, isOver: false, isTaken: false, waiting: [], onIdle: undefined })

/**
 * On SQLite, all calls share one connection and so one transaction: the rollback of a refused write would take with it
 * whatever other calls had written meanwhile. This runs them one after another.
 */
export class WriteQueue {
  readonly #current = new AsyncLocalStorage<Turn>()
  readonly #root = newTurn()

  /**
   * `mayReenter` says that the call may wait for users' code, which may write in turn. Only then is the asynchronous
   * context tracked, which slows every promise in the process while it lasts.
   */
  async run<T>(call: () => Promise<T>, mayReenter: boolean): Promise<T> {
    const outer = this.#enclosing()
    if (outer.isTaken) await new Promise<void>((resolve) => outer.waiting.push(resolve))
    outer.isTaken = true
    const turn = newTurn(outer)
    try {
      return await (mayReenter ? this.#current.run(turn, call) : call())
    } finally {
      turn.isOver = true
      if (turn.isTaken) turn.onIdle = () => this.#passOn(outer)
      else this.#passOn(outer)
    }
  }

  /** A timer may outlive the call that set it, and then queues like anyone else. */
  #enclosing(): Turn {
    let turn = this.#current.getStore()
    while (turn?.isOver && !turn.isTaken) turn = turn.outer
    return turn ?? this.#root
  }

  #passOn(turn: Turn): void {
    const next = turn.waiting.shift()
    if (next) return next()
    turn.isTaken = false
    turn.onIdle?.()
    if (turn === this.#root) this.#current.disable()
  }
}
