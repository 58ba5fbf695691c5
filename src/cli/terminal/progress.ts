/** One line on standard error that moves while something takes time. Off a terminal it prints nothing. */
import * as Effect from "effect/Effect"
import type { CheckProgress } from "../../api/node.ts"
import type { Progress } from "../../api/sync.ts"
import { columnsOf, forDisplay, isTerminal, type Lines, print, writeRaw } from "./output.ts"
import { cyan, dim } from "./style.ts"
import { shortened } from "./table.ts"
import { byteSize, counted } from "./words.ts"

const frameMs = 80
const spinner = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
const phases = ["finding", "connecting", "receiving", "verifying", "done"] as const
const barLength = 20

const barOf = (fraction: number): string => {
  const filled = Math.round(fraction * barLength)
  return cyan("━".repeat(filled)) + dim("─".repeat(barLength - filled))
}

export const animated = <A, E, R>(
  text: () => string,
  work: Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> => {
  if (!isTerminal(2) || process.env.TERM === "dumb") return work
  let frame = 0
  const draw = () => {
    const line = shortened(`${cyan(spinner.charAt(frame++ % spinner.length))} ${text()}`, columnsOf(2) - 1)
    writeRaw(2, `\r${forDisplay(2, line)}\x1b[K`)
  }
  return Effect.acquireUseRelease(
    Effect.sync(() => setInterval(draw, frameMs)),
    () => work,
    (timer) => Effect.sync(() => (clearInterval(timer), writeRaw(2, "\r\x1b[K"))),
  )
}

/** Prints a result while the line of progress moves. That line comes back below it. */
export const printAboveProgress = (lines: Lines): void => {
  if (isTerminal(1) && isTerminal(2)) writeRaw(2, "\r\x1b[K")
  print(lines)
}

export const waiting = <A, E, R>(label: string, work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  animated(() => label, work)

/** A pack does not state its size, so the bar shows the phases of a fetch, beside the bytes so far. */
export const fetching = <A, E, R>(
  work: (onProgress: (progress: Progress) => void) => Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> => {
  let latest: Progress = { phase: "finding", receivedBytes: 0 }
  const text = () => {
    const { phase, peer, receivedBytes } = latest
    const bar = barOf(phases.indexOf(phase) / (phases.length - 1))
    const details = [receivedBytes > 0 ? byteSize(receivedBytes) : "", peer?.slice(0, 12) ?? ""]
    return `${bar} ${phase === "finding" ? "finding a seed" : phase} ${dim(details.join(" ").trim())}`
  }
  return animated(
    text,
    work((progress) => (latest = progress)),
  )
}

const checkText = ({ phase, done, total = 0 }: CheckProgress): string =>
  phase === "views"
    ? `Comparing the views ${dim(counted(done, "row"))}`
    : `${phase === "log" ? "Replaying the log" : "Verifying repositories"} ${barOf(done / (total || 1))} ${dim(`${done} of ${total}`)}`

export const checking = <A, E, R>(
  work: (onProgress: (progress: CheckProgress) => void) => Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R> => {
  let latest: CheckProgress | undefined
  return animated(
    () => (latest ? checkText(latest) : "Checking"),
    work((progress) => (latest = progress)),
  )
}
