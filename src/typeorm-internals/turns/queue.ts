import { AsyncVariable } from '../../async-variable.js'
import { ValidationException } from '../../exceptions.js'
import { promised } from '../../support.js'

/** A call that has the connection. The calls that it makes itself take turns inside it. */
export class Turn {
  /** The inner call that has the connection at present. There is at most one, so the open turns form a chain. */
  holder: Turn | undefined
  readonly waiting: Waiter[] = []
  isOver = false
  /** Whether the call that started this one has ended without awaiting it. */
  isStray = false
  /** How many of its statements are under way, and when the last one ended. */
  running = 0
  activeAt = Date.now()
  hasWarned = false

  constructor(
    public outer: Turn | undefined,
    readonly kind: TurnKind,
  ) {}
}

/**
 * What kind of call has a turn.
 *
 * - `opaque`: a write that runs none of the application's code, so that no other call can start inside it. It needs no
 *   asynchronous context, whose tracking slows every promise in the process.
 * - `write`: a write whose listeners or validators may start other calls.
 * - `transaction`: the callback of `transaction()`.
 * - `step`: a single statement of the outer call.
 */
type TurnKind = 'opaque' | 'write' | 'transaction' | 'step'

interface Waiter {
  readonly kind: TurnKind
  resolve(turn: Turn): void
  reject(error: Error): void
}

interface QueueOptions {
  readonly timeout: number
  /** For the warning and the timeout's error: what a write is waiting for, and what to do about it. */
  readonly holder: string
  readonly advice: string
  readonly warn: (message: string) => void
  /** Whether a listener, a subscriber, a validator, a tree or the query cache can make one write wait for another. */
  readonly mayWriteWithinWrites: () => boolean
}

const WARN_AFTER = 3000

/**
 * Calls that share a connection share its transaction: the rollback of a refused write would take with it whatever other
 * calls had written meanwhile. This runs them one after another, in the order they came.
 */
export class WriteQueue {
  readonly #context = new AsyncVariable<Turn>()
  readonly #root = new Turn(undefined, 'transaction')
  readonly #options: QueueOptions
  #watchdog: NodeJS.Timeout | undefined

  constructor(options: QueueOptions) {
    this.#options = options
  }

  /**
   * The turn that the calling code runs in, if any. Turns that are over are skipped, since a timer may outlive the call
   * that set it.
   */
  get current(): Turn | undefined {
    let turn = this.#context.get()
    while (turn?.isOver) turn = turn.outer
    return turn === this.#root ? undefined : turn
  }

  get isBusy(): boolean {
    return this.#root.holder !== undefined
  }

  /** Whether the calling code would have to wait for a turn. */
  get isTaken(): boolean {
    return (this.current ?? this.#root).holder !== undefined
  }

  run<T>(
    call: () => Promise<T>,
    kind: TurnKind = this.#options.mayWriteWithinWrites() ? 'write' : 'opaque',
  ): Promise<T> {
    const outer = this.current ?? this.#root
    return outer.holder || outer.isStray
      ? this.#runLater(call, kind)
      : this.#runIn((outer.holder = new Turn(outer, kind)), call)
  }

  async #runLater<T>(call: () => Promise<T>, kind: TurnKind): Promise<T> {
    // A stray call is one that nobody awaits. The calls that it starts may be stray too, and such a chain could keep
    // the connection for ever. So while others are waiting, a new call gets a turn inside the stray one only if that
    // has stopped sending statements, and so may be waiting for it. Otherwise the new call queues behind the others.
    for (let stray = kind === 'step' ? undefined : this.current; stray?.isStray && holdsOthersUp(stray);) {
      await new Promise(setImmediate)
      if (stray.running === 0) stray = undefined
    }
    const outer = this.current ?? this.#root
    return await this.#runIn(
      outer.holder ? await this.#wait(outer, kind) : (outer.holder = new Turn(outer, kind)),
      call,
    )
  }

  #runIn<T>(turn: Turn, call: () => Promise<T>): Promise<T> {
    // An opaque call inside another turn is tracked all the same. Its statements would otherwise be taken for the outer
    // call's, and wait for the opaque call itself.
    const isTracked = turn.kind !== 'opaque' || turn.outer !== this.#root
    return whenSettled(
      promised(() => (isTracked ? this.#context.run(turn, call) : call())),
      () => this.#end(turn),
    )
  }

  /** Runs a call inside the given turn, even if a stream or an event emitter has lost the asynchronous context. */
  async within<T>(turn: Turn, call: () => Promise<T>): Promise<T> {
    let known = this.current
    while (known && known !== turn) known = known.outer
    if (known || turn.isOver) return call()
    if (turn.holder?.kind !== 'write' && turn.holder?.kind !== 'step') return this.#context.run(turn, call)
    // A listener of the inner write may be waiting for this call, so queueing it could deadlock. Both are in the same
    // transaction, so they can safely run side by side.
    const beside = new Turn(turn, 'write')
    return this.#context.run(beside, call).finally(() => (beside.isOver = true))
  }

  /**
   * Sends a statement, and notes for the watchdog that its turn is active. If the turn has started an inner call and
   * not awaited it, a statement that writes waits for that call.
   */
  send<T>(send: () => Promise<T>, isRead: boolean): Promise<T> {
    const turn = this.current
    if (!turn) {
      // A write from outside any turn is taken for the holder's own code, which has lost its context, so it counts as
      // the holder's activity. An opaque turn needs no such note, as it is never taken for idle.
      for (let open = this.#root.holder; !isRead && open && open.kind !== 'opaque'; open = open.holder)
        open.activeAt = Date.now()
      return send()
    }
    if (turn.holder && !isRead) return this.run(() => this.send(send, isRead), 'step')
    const chain: Turn[] = []
    for (let open: Turn | undefined = turn; open; open = open.outer) chain.push(open)
    for (const open of chain) open.running++
    return whenSettled(promised(send), () => {
      const now = Date.now()
      for (const open of chain) {
        open.running--
        open.activeAt = now
      }
    })
  }

  #wait(outer: Turn, kind: TurnKind): Promise<Turn> {
    this.#watchdog ??= setTimeout(() => this.#watch())
    return new Promise((resolve, reject) => outer.waiting.push({ kind, resolve, reject }))
  }

  /**
   * Ends a turn. The calls that it has started and not awaited move to the outer turn, behind those that wait there
   * already.
   */
  #end(turn: Turn): void {
    const outer = turn.outer!
    turn.isOver = true
    for (const waiter of turn.waiting.splice(0)) outer.waiting.push(waiter)
    outer.holder = turn.holder
    turn.holder = undefined
    if (outer.holder) return void Object.assign(outer.holder, { outer, isStray: true })

    const next = outer.waiting.shift()
    if (next) return next.resolve((outer.holder = new Turn(outer, next.kind)))
    if (outer !== this.#root) return
    this.#context.release()
    if (this.#watchdog) clearTimeout(this.#watchdog)
    this.#watchdog = undefined
  }

  /**
   * The watchdog, which warns of an idle holder and fails a waiting call at the timeout. It fails one at a time, the
   * innermost first, because that may be the one that the holder is stuck on.
   */
  #watch(): void {
    const { timeout, warn, holder: awaited, advice } = this.#options
    const hint = `It may be waiting for a write that was begun outside it. ${advice}`
    let delay = Infinity
    let stuck: Turn | undefined
    for (let turn = this.#root; turn.holder; turn = turn.holder) {
      if (turn.waiting.length === 0) continue
      const { holder } = turn
      const idle = holder.running > 0 || holder.kind === 'opaque' ? 0 : Date.now() - holder.activeAt
      if (idle >= WARN_AFTER && !holder.hasWarned)
        warn(`Writes are waiting for ${awaited} that has run no statement for ${WARN_AFTER} ms. ${hint}`)
      holder.hasWarned ||= idle >= WARN_AFTER
      if (idle >= timeout) stuck = turn
      delay = Math.min(delay, timeout - idle, holder.hasWarned ? WARN_AFTER : WARN_AFTER - idle)
    }
    stuck?.waiting
      .shift()!
      .reject(
        new ValidationException(
          `This write gave up waiting for ${awaited} that has run no statement for ${timeout} ms. ${hint}`,
        ),
      )
    this.#watchdog = delay === Infinity ? undefined : setTimeout(() => this.#watch(), Math.max(delay, 1))
  }
}

/**
 * Does what `finally` does, with one promise instead of three. Each promise is costly while the asynchronous context is
 * tracked.
 */
function whenSettled<T>(promise: Promise<T>, then: () => void): Promise<T> {
  return promise.then(
    (value) => (then(), value),
    (error: unknown) => {
      then()
      throw error
    },
  )
}

const holdsOthersUp = ({ outer }: Turn): boolean =>
  outer !== undefined && (outer.waiting.length > 0 || holdsOthersUp(outer))
