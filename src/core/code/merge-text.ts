/** Joins two changes of one text, if they touch different lines. */
import { concatBytes, equalBytes } from "../bytes.ts"
import type { Steps } from "../git/steps.ts"
import { markByHistogram } from "./histogram.ts"
import { editsOf, isBinary, Lines, type Side, sidesOf } from "./lines.ts"
import { markByMyers } from "./myers.ts"
import { slideRuns } from "./slide.ts"

interface Replacement {
  readonly start: number
  readonly end: number
  readonly bytes: Uint8Array
}

type Method = (old: Side, next: Side) => Steps<boolean | void>

function* replacementsBy(method: Method, base: Lines, changed: Lines): Steps<Replacement[] | undefined> {
  const [old, next] = yield* sidesOf(base, changed)
  if ((yield* method(old, next)) === false) return undefined
  yield* slideRuns(old, next)
  return editsOf(old, next).map(({ oldStart, oldEnd, newStart, newEnd }) => ({
    start: oldStart,
    end: oldEnd,
    bytes: changed.slice(newStart, newEnd),
  }))
}

/** `uncertain` is for texts that Git may well merge, but perhaps to other bytes. */
export type TextConflict = "content" | "binary" | "too-large" | "uncertain"

function* mergeBy(method: Method, base: Lines, ours: Lines, theirs: Lines): Steps<Uint8Array | TextConflict> {
  const [left, right] = [
    yield* replacementsBy(method, base, ours),
    yield* replacementsBy(method, base, theirs),
  ]
  if (left === undefined || right === undefined) return "uncertain"
  const parts: Uint8Array[] = []
  let last: Replacement | undefined
  for (const next of [...left, ...right].sort((a, b) => a.start - b.start)) {
    if (last?.start === next.start && last.end === next.end && equalBytes(last.bytes, next.bytes)) continue
    // As in Git, changes conflict unless an unchanged line lies between them.
    if (last !== undefined && next.start <= last.end) return "content"
    parts.push(base.slice(last?.end ?? 0, next.start), next.bytes)
    last = next
  }
  return concatBytes([...parts, base.slice(last?.end ?? 0, base.count)])
}

/**
 * Among repeated lines, a merge depends on which of them the comparison pairs. Git has two methods, by its version and
 * its settings, so a result counts only if both give it.
 */
export function* mergeText(
  ...versions: [base: Uint8Array, ours: Uint8Array, theirs: Uint8Array]
): Steps<Uint8Array | TextConflict> {
  if (versions.some(isBinary)) return "binary"
  const [base, ours, theirs] = versions.map((bytes) => Lines.of(bytes))
  if (!base || !ours || !theirs) return "too-large"
  const merged = yield* mergeBy(markByHistogram, base, ours, theirs)
  if (typeof merged === "string") return merged
  const second = yield* mergeBy(markByMyers, base, ours, theirs)
  return typeof second !== "string" && equalBytes(merged, second) ? merged : "uncertain"
}
