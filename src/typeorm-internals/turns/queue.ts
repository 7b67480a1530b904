import { AsyncVariable } from '../../async-variable.js'
import { ValidationException } from '../../exceptions.js'
import { promised } from '../../support.js'

/** A call that has the connection. The calls that it makes itself take turns inside it. */
export class Turn {
  /** The call inside it that has the connection. The open turns therefore form one chain. */
  holder: Turn | undefined
  readonly waiting: Waiter[] = []
  isOver = false
  /** Whether the call that started it has ended without waiting for it. */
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
 * An `opaque` call runs none of the user's code, so nothing can start inside it. Only for the others is the asynchronous
 * context tracked, which slows every promise in the process while it lasts. A `step` is a statement of the outer call.
 */
type TurnKind = 'opaque' | 'write' | 'transaction' | 'step'

interface Waiter {
  readonly kind: TurnKind
  resolve(turn: Turn): void
  reject(error: Error): void
}

interface QueueOptions {
  readonly timeout: number
  /** For messages: what a write waits for, and what to do if that takes too long. */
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

  /** The turn that the calling code runs in, if any. A timer may outlive the call that set it. */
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
    // What a stray call starts may be stray too, and a chain of those would never let go. So where others are waiting, it
    // gets a turn inside only once that call has come to a halt, and otherwise queues behind them.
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
    // Even an opaque call must not look like its outer one, which waits for it.
    const isTracked = turn.kind !== 'opaque' || turn.outer !== this.#root
    return whenSettled(
      promised(() => (isTracked ? this.#context.run(turn, call) : call())),
      () => this.#end(turn),
    )
  }

  /** Runs a call of a turn's own manager inside that turn, where a stream or an emitter has lost the context. */
  async within<T>(turn: Turn, call: () => Promise<T>): Promise<T> {
    let known = this.current
    while (known && known !== turn) known = known.outer
    if (known || turn.isOver) return call()
    if (turn.holder?.kind !== 'write' && turn.holder?.kind !== 'step') return this.#context.run(turn, call)
    // A listener of the holder may be waiting for it. The holder shares the transaction, so the two can go side by side.
    const beside = new Turn(turn, 'write')
    return this.#context.run(beside, call).finally(() => (beside.isOver = true))
  }

  /** Sends a statement. It keeps its turn alive, and a write waits for a call that the turn has started and not awaited. */
  send<T>(send: () => Promise<T>, isRead: boolean): Promise<T> {
    const turn = this.current
    if (!turn) {
      // Only the holder's own code writes without asking for a turn. An opaque one is never taken for idle.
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

  /** What a call has started and not awaited becomes its outer turn's, behind those that were waiting already. */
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

  /** Fails one waiter at a time, the innermost first: it may be the one that the holder is stuck on. */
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

/** As `finally`, which makes three promises. Each is costly while the asynchronous context is tracked. */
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
