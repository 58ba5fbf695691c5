import { constants } from "node:os"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as References from "effect/References"
import { isSapwoodError } from "../core/errors.ts"
import { describeError, errorCode } from "../node/files.ts"
import { discardDrafts, keptDrafts } from "./terminal/editor.ts"
import { hint, isTerminal, tell } from "./terminal/output.ts"

const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const

let stopsOnSignal = false

/** For a command that runs until it is told to stop: a signal is then its proper end, and it exits with 0. */
export const untilStopped = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.suspend(() => ((stopsOnSignal = true), work))

const explanationOf = (cause: Cause.Cause<unknown>): string => {
  const error = Cause.squash(cause)
  if (isSapwoodError(error)) return error.message
  return errorCode(error)
    ? describeError(error)
    : `Sapwood has a fault. Please report this:\n${Cause.pretty(cause)}`
}

/** Runs a program and exits. A signal lets it close what it has opened; a second one does not wait. */
export const runProgram = (
  program: Effect.Effect<void, unknown>,
  complain: (message: string) => void,
): void => {
  let signalStatus: number | undefined
  const fiber = Effect.runFork(
    Effect.provideService(Effect.andThen(Effect.yieldNow, program), References.MinimumLogLevel, "None"),
  )
  for (const signal of signals) {
    process.on(signal, () => {
      if (signalStatus !== undefined) process.exit(signalStatus)
      signalStatus = 128 + constants.signals[signal]
      // The terminal has echoed ^C, and what follows should not join it.
      if (signal === "SIGINT" && isTerminal(2)) tell("")
      fiber.interruptUnsafe()
    })
  }
  fiber.addObserver((exit) => {
    if (exit._tag === "Failure") {
      const wasStopped = Cause.hasInterruptsOnly(exit.cause)
      if (!wasStopped) complain(explanationOf(exit.cause))
      process.exitCode = !wasStopped
        ? 1
        : stopsOnSignal
          ? 0
          : (signalStatus ?? 128 + constants.signals.SIGINT)
    }
    if (!process.exitCode) discardDrafts()
    for (const draft of keptDrafts()) hint(`What you wrote is kept in ${draft}`)
    process.exit()
  })
}
