/** Keeps long work from holding the event loop of the application that embeds us. */
import { setImmediate as nextTurn } from "node:timers/promises"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../core/errors.ts"
import type { Steps } from "../core/git/steps.ts"
import { onDisk, onDiskNow } from "./files.ts"

const sliceMs = 8

// One slice for all callers, because a chain of short calls holds the loop as surely as one long call.
let sliceEndMs: number | undefined

// The first use of `performance` loads several modules, which a short command would notice.
const nowMs = (): number => process.uptime() * 1000

const isSliceOver = (): boolean => {
  if (sliceEndMs !== undefined) return nowMs() > sliceEndMs
  sliceEndMs = nowMs() + sliceMs
  setImmediate(() => (sliceEndMs = undefined))
  return false
}

export const pauseIfDue = (): Promise<void> | undefined => (isSliceOver() ? nextTurn() : undefined)

/** Nothing if the slice ends first. */
const runSlice = <A>(steps: Steps<A>): IteratorReturnResult<A> | undefined => {
  for (;;) {
    const step = steps.next()
    if (step.done) return step
    if (isSliceOver()) return undefined
  }
}

export const runPaced = async <A>(steps: Steps<A>): Promise<A> => {
  for (;;) {
    const end = runSlice(steps)
    if (end !== undefined) return end.value
    await nextTurn()
  }
}

/** Most reads end within their slice, and a promise would cost them more than they do. */
export const readPaced = <A>(path: string, start: () => Steps<A>): Effect.Effect<A, StorageFailed> =>
  Effect.flatten(
    onDiskNow(`read ${path}`, () => {
      const steps = start()
      const end = runSlice(steps)
      return end
        ? Effect.succeed(end.value)
        : onDisk(`read ${path}`, () => nextTurn().then(() => runPaced(steps)))
    }),
  )

export type InTurn = <A>(work: () => Promise<A>) => Promise<A>

/** Runs each piece of work after the one before it has ended, however that ended. */
export const takingTurns = (): InTurn => {
  let last: Promise<unknown> = Promise.resolve()
  return (work) => {
    const result = last.then(work)
    last = result.then(
      () => undefined,
      () => undefined,
    )
    return result
  }
}
