/** The changes between two texts, as `git diff` shows them. */
import { decodeUtf8Lossy } from "../bytes.ts"
import type { Steps } from "../git/steps.ts"
import { byIndentation } from "./indentation.ts"
import { editsOf, type Lines, type Region, sidesOf } from "./lines.ts"
import { markByMyers } from "./myers.ts"
import { slideRuns } from "./slide.ts"

export interface DiffLine {
  readonly type: "context" | "addition" | "deletion"
  /** With its newline. Only the last line of a file can lack one. */
  readonly text: string
  /** Only for a line that is not UTF-8, whose `text` has replacement characters. */
  readonly bytes?: Uint8Array
  /** Counted from 1, and `null` on the side that lacks the line. */
  readonly oldLine: number | null
  readonly newLine: number | null
}

export interface Hunk {
  /** As in a patch: `@@ -1,3 +1,4 @@`, and the nearest line above that looks like the start of a definition. */
  readonly header: string
  readonly oldStart: number
  readonly oldLines: number
  readonly newStart: number
  readonly newLines: number
  readonly lines: readonly DiffLine[]
}

export function* editsBetween(before: Lines, after: Lines): Steps<Region[]> {
  const [old, next] = yield* sidesOf(before, after)
  yield* markByMyers(old, next)
  yield* slideRuns(old, next, byIndentation)
  return editsOf(old, next)
}

/** Edits that are shown together, and the region that they take with their context. */
export interface Group extends Region {
  readonly edits: readonly Region[]
}

export const groupsOf = (before: Lines, edits: readonly Region[], context: number): Group[] => {
  const groups: Region[][] = []
  for (const [index, edit] of edits.entries()) {
    if (edit.oldStart - (edits[index - 1]?.oldEnd ?? -Infinity) > 2 * context) groups.push([])
    groups.at(-1)?.push(edit)
  }
  return groups.map((group) => {
    const [first, last] = [group[0], group.at(-1)] as [Region, Region]
    const [above, below] = [Math.min(context, first.oldStart), Math.min(context, before.count - last.oldEnd)]
    return {
      edits: group,
      oldStart: first.oldStart - above,
      newStart: first.newStart - above,
      oldEnd: last.oldEnd + below,
      newEnd: last.newEnd + below,
    }
  })
}

const headingSizeMaxBytes = 80

const headingIn = (lines: Lines, start: number, end: number): string | undefined => {
  for (let index = end - 1; index >= start; index--) {
    const text = decodeUtf8Lossy(lines.slice(index, index + 1).subarray(0, headingSizeMaxBytes))
    if (/^[A-Za-z_$]/.test(text)) return ` ${text.replace(/\ufffd.*/s, "").trimEnd()}`
  }
  return undefined
}

const linesIn = (before: Lines, after: Lines, group: Group): DiffLine[] => {
  const lines: DiffLine[] = []
  let [oldLine, newLine] = [group.oldStart, group.newStart]
  const add = (type: DiffLine["type"]) => {
    const [from, index] = type === "addition" ? [after, newLine] : [before, oldLine]
    const text = from.text(index)
    const bytes = from.oddBytes(index, text)
    lines.push({
      type,
      text,
      ...(bytes && { bytes }),
      oldLine: type === "addition" ? null : ++oldLine,
      newLine: type === "deletion" ? null : ++newLine,
    })
  }
  for (const { oldStart, oldEnd, newEnd } of group.edits) {
    while (oldLine < oldStart) add("context")
    while (oldLine < oldEnd) add("deletion")
    while (newLine < newEnd) add("addition")
  }
  while (oldLine < group.oldEnd) add("context")
  return lines
}

/** A side with no lines is placed at the line before it. */
const rangeOf = (start: number, end: number) => {
  const [first, count] = [end > start ? start + 1 : start, end - start]
  return { first, count, text: count === 1 ? `${first}` : `${first},${count}` }
}

export const hunksOf = (before: Lines, after: Lines, groups: readonly Group[]): Hunk[] => {
  let heading = ""
  return groups.map((group, index) => {
    heading = headingIn(before, groups[index - 1]?.oldStart ?? 0, group.oldStart) ?? heading
    const [old, next] = [rangeOf(group.oldStart, group.oldEnd), rangeOf(group.newStart, group.newEnd)]
    return {
      header: `@@ -${old.text} +${next.text} @@${heading}`,
      oldStart: old.first,
      oldLines: old.count,
      newStart: next.first,
      newLines: next.count,
      lines: linesIn(before, after, group),
    }
  })
}
