/** Virtual time. All fibers of a simulation share one queue, and the clock moves only when that is empty. */
import { setImmediate } from "node:timers/promises"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Scheduler from "effect/Scheduler"

/** What the wall clocks show when a simulation begins. */
export const epochMs = 1_800_000_000_000

/** More than this in one virtual millisecond is a loop that waits for nothing. */
const tasksPerInstantMax = 2_000_000

interface Timer {
  readonly at: number
  readonly order: number
  ring: (() => void) | undefined
}

const isBefore = (a: Timer, b: Timer): boolean => a.at < b.at || (a.at === b.at && a.order < b.order)

const push = (heap: Timer[], timer: Timer): void => {
  let index = heap.length
  for (; index > 0 && isBefore(timer, heap[(index - 1) >> 1] as Timer); index = (index - 1) >> 1)
    heap[index] = heap[(index - 1) >> 1] as Timer
  heap[index] = timer
}

const pop = (heap: Timer[]): Timer | undefined => {
  const [first, last] = [heap[0], heap.pop()]
  if (last === undefined || last === first) return first
  let index = 0
  for (let child = 1; child < heap.length; index = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && isBefore(heap[child + 1] as Timer, heap[child] as Timer)) child++
    if (isBefore(last, heap[child] as Timer)) break
    heap[index] = heap[child] as Timer
  }
  heap[index] = last
  return first
}

export class Stuck extends Error {}

export class Timeline {
  /** Milliseconds since the start. */
  now = 0
  /** Runs an effect on this timeline. */
  readonly fork: <A, E>(effect: Effect.Effect<A, E>) => Fiber.Fiber<A, E>

  #tasks: (() => void)[] = []
  readonly #timers: Timer[] = []
  #timerCount = 0
  // Functions of the user that have yet to return, and the calls that they wait for.
  #guests = 0
  #guestCalls = 0
  #hasAnswered = false

  constructor() {
    const dispatcher = { scheduleTask: (task: () => void) => void this.#tasks.push(task), flush: () => {} }
    // Yielding by a count of steps would make a trace depend on what this process has cached.
    const scheduler = {
      executionMode: "async",
      shouldYield: () => false,
      makeDispatcher: () => dispatcher,
    } as const
    this.fork = Effect.runForkWith(
      Context.make(Scheduler.Scheduler, scheduler).pipe(
        Context.add(
          Clock.Clock,
          this.clock(
            () => 0,
            () => true,
          ),
        ),
      ),
    )
  }

  /** Gives a function that calls it off. */
  after(delayMs: number, ring: () => void): () => void {
    const timer: Timer = { at: this.now + Math.ceil(delayMs), order: this.#timerCount++, ring }
    if (delayMs !== Infinity) push(this.#timers, timer)
    return () => void (timer.ring = undefined)
  }

  /** A machine's clock. Once the machine is off, its timers never ring. */
  clock(skewMs: () => number, isOn: () => boolean): Clock.Clock {
    const wallMs = () => epochMs + this.now + skewMs()
    const wallNanos = () => BigInt(wallMs()) * 1_000_000n
    const steadyNanos = () => BigInt(this.now) * 1_000_000n
    return {
      currentTimeMillisUnsafe: wallMs,
      currentTimeMillis: Effect.sync(wallMs),
      currentTimeNanosUnsafe: wallNanos,
      currentTimeNanos: Effect.sync(wallNanos),
      monotonicTimeNanosUnsafe: steadyNanos,
      monotonicTimeNanos: Effect.sync(steadyNanos),
      sleep: (duration) =>
        Effect.callback((resume) =>
          Effect.sync(
            this.after(Math.max(0, Duration.toMillis(duration)), () => isOn() && resume(Effect.void)),
          ),
        ),
    }
  }

  /** Runs an async function of the user. Time passes only while it waits for a `call`. */
  host<A>(guest: () => A | Promise<A>): Effect.Effect<A, unknown> {
    return Effect.callback((resume) => {
      this.#guests++
      this.#hasAnswered = true
      const leave = (exit: Exit.Exit<A, unknown>) => {
        this.#guests--
        this.#tasks.push(() => resume(exit))
      }
      Promise.resolve()
        .then(guest)
        .then(
          (value) => leave(Exit.succeed(value)),
          (error) => leave(Exit.fail(error)),
        )
    })
  }

  /** Runs an effect for such a function. */
  call<A>(effect: Effect.Effect<A, unknown>): Promise<A> {
    this.#guestCalls++
    return new Promise((resolve, reject) =>
      this.#tasks.push(() =>
        this.fork(effect).addObserver((exit) => {
          this.#guestCalls--
          this.#hasAnswered = true
          if (Exit.isSuccess(exit)) resolve(exit.value)
          else reject(Cause.squash(exit.cause))
        }),
      ),
    )
  }

  /** Runs until `main` ends. Whatever else is under way is abandoned. */
  async run<A, E>(main: Effect.Effect<A, E>): Promise<Exit.Exit<A, E>> {
    const fiber = this.fork(main)
    for (let taskCount = 0; ;) {
      const exit = fiber.pollUnsafe()
      if (exit !== undefined) return exit
      if (taskCount > tasksPerInstantMax) throw new Stuck("the nodes are busy, and no time passes")
      if (this.#tasks.length > 0) {
        const tasks = this.#tasks
        this.#tasks = []
        taskCount += tasks.length
        for (const task of tasks) task()
      } else if (this.#hasAnswered || (this.#guests > 0 && this.#guestCalls === 0)) {
        this.#hasAnswered = false
        await setImmediate()
      } else {
        const timer = pop(this.#timers)
        if (timer === undefined) throw new Stuck("everything waits, and no timer is set")
        if (timer.ring === undefined) continue
        taskCount = timer.at > this.now ? 0 : taskCount + 1
        this.now = timer.at
        timer.ring()
        // What is due in the same millisecond happens together, so a node finds several inputs waiting.
        for (; this.#timers[0]?.at === this.now; taskCount++) pop(this.#timers)?.ring?.()
      }
    }
  }
}
