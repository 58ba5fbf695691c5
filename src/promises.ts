/** The Promise style of the API, derived from the Effect one. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Logger from "effect/Logger"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { type AnyCall, mapCalls } from "./api/handle.ts"
import { Aborted, isSapwoodError, type SapwoodError } from "./core/errors.ts"

export interface LogEntry {
  readonly level: string
  readonly message: string
  readonly time: number
}

export interface LogOptions {
  /** Receives the node's log. Without it, nothing is logged anywhere. */
  readonly onLog?: (entry: LogEntry) => void
}

export interface Closable {
  /** Finishes the writes in progress and gives the home up. After it, nothing keeps the process alive. */
  close(this: void): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

const aborted = () => new Aborted({ message: "The call was aborted by its signal." })

/**
 * An error is made on a fiber or in another process, where the stack shows nothing of the caller. So it gets the stack
 * of `callSite`, as a copy, since calls that failed together share one error. A defect keeps the stack of its fault.
 */
const seenFrom = (callSite: Error, error: unknown): unknown => {
  if (!isSapwoodError(error)) return error
  const Class = error.constructor as new (fields: object) => SapwoodError
  const copy = new Class(Object.assign({ message: error.message }, error))
  copy.stack = `${error.name}: ${error.message}\n${callSite.stack?.replace(/^Error.*\n/, "") ?? ""}`
  return copy
}

const run = async <A>(
  effect: Effect.Effect<A, unknown>,
  callSite: Error,
  signal?: AbortSignal,
): Promise<A> => {
  if (signal?.aborted) throw seenFrom(callSite, aborted())
  const exit = await Effect.runPromiseExit(effect, signal && { signal })
  if (Exit.isSuccess(exit)) return exit.value
  throw seenFrom(callSite, Cause.hasInterruptsOnly(exit.cause) ? aborted() : Cause.squash(exit.cause))
}

export const runAsPromised = <A>(effect: Effect.Effect<A, SapwoodError>): Promise<A> =>
  run(effect, new Error())

const whenAborted = (signal: AbortSignal): Effect.Effect<never, Aborted> =>
  Effect.callback((resume) => {
    const abort = () => resume(Effect.fail(aborted()))
    if (signal.aborted) abort()
    signal.addEventListener("abort", abort)
    return Effect.sync(() => signal.removeEventListener("abort", abort))
  })

const signalOf = (parameters: readonly unknown[]): AbortSignal | undefined => {
  const signal = (parameters.at(-1) as { signal?: unknown } | null | undefined)?.signal
  return signal instanceof AbortSignal ? signal : undefined
}

const promised =
  (call: AnyCall): AnyCall =>
  (...parameters) => {
    const [result, signal, callSite] = [call(...parameters), signalOf(parameters), new Error()]
    if (Stream.isStream(result)) {
      const feed = result as Stream.Stream<unknown, unknown>
      const abortable = signal ? Stream.interruptWhen(feed, whenAborted(signal)) : feed
      return Stream.toAsyncIterable(Stream.mapError(abortable, (error) => seenFrom(callSite, error)))
    }
    return Effect.isEffect(result) ? run(result as Effect.Effect<unknown, unknown>, callSite, signal) : result
  }

const loggersFor = ({ onLog }: LogOptions) =>
  onLog === undefined
    ? []
    : [
        Logger.make(({ logLevel, message, date, cause }) => {
          const parts = [
            ...[message].flat().map(String),
            ...(cause.reasons.length > 0 ? [Cause.pretty(cause)] : []),
          ]
          onLog({ level: logLevel.toLowerCase(), message: parts.join(" "), time: date.getTime() })
        }),
      ]

/** Opens a handle in a scope of its own, which `close` ends. */
export const openAsPromised = async (
  open: Effect.Effect<object, SapwoodError, Scope.Scope>,
  options: LogOptions,
): Promise<Closable> => {
  const scope = Scope.makeUnsafe()
  const logged = Effect.provideService(Logger.CurrentLoggers, new Set(loggersFor(options)))
  let closed: Promise<void> | undefined
  const close = () => (closed ??= run(logged(Scope.close(scope, Exit.void)), new Error()))
  try {
    const api = await run(logged(Scope.provide(open, scope)), new Error())
    return Object.assign(mapCalls(api, promised) as object, { close, [Symbol.asyncDispose]: close })
  } catch (error) {
    await close()
    throw error
  }
}
