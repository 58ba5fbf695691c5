/** The lines of a diff as they are drawn, with the changes that the eye would miss. */
import type { FileDiff, Hunk, Line, Side } from "../../http/source/shapes.ts"

export interface DrawnLine {
  readonly type: Line["type"]
  readonly old: number | undefined
  readonly new: number | undefined
  /** Without its ending, and without the `cutLength` characters past the most that is drawn. */
  readonly text: string
  readonly cutLength: number
  readonly ending: "LF" | "CRLF" | "none"
  readonly isLatin1: boolean
  /** The line that it replaces or is replaced by, if that is plain to see. */
  readonly twin: string | undefined
}

/** A browser takes seconds over a line of megabytes. */
const lineLengthMax = 10_000

const wholeTextOf = ({ line, latin1 }: Line) => line ?? latin1 ?? ""

const textOf = (line: Line) => wholeTextOf(line).replace(/\r?\n$/, "")

const endingOf = (line: Line): DrawnLine["ending"] =>
  wholeTextOf(line).endsWith("\r\n") ? "CRLF" : wholeTextOf(line).endsWith("\n") ? "LF" : "none"

/** Where as many lines came as went, each is taken to replace the one at its place. */
const twinsIn = (lines: readonly Line[]): Map<number, number> => {
  const twins = new Map<number, number>()
  const shape = lines.map(({ type }) => type[0]).join("")
  for (const { index, 1: gone = "", 2: come = "" } of shape.matchAll(/(d+)(a*)/g)) {
    for (let at = index; gone.length === come.length && at < index + gone.length; at++)
      twins.set(at, at + gone.length).set(at + gone.length, at)
  }
  return twins
}

export const drawnLines = ({ lines }: Hunk): DrawnLine[] => {
  const twins = twinsIn(lines)
  return lines.map((line, index) => {
    const twin = lines[twins.get(index) ?? -1]
    return {
      type: line.type,
      old: line.type === "context" ? line.lineNoOld : line.type === "deletion" ? line.lineNo : undefined,
      new: line.type === "context" ? line.lineNoNew : line.type === "addition" ? line.lineNo : undefined,
      text: textOf(line).slice(0, lineLengthMax),
      cutLength: Math.max(0, textOf(line).length - lineLengthMax),
      ending: endingOf(line),
      isLatin1: line.line === null,
      twin: twin && textOf(twin),
    }
  })
}

const comparedLengthMax = 2000

/** The part of a line that differs from its twin, if they have anything in common. */
export const changedRange = ({ text, twin }: DrawnLine): [start: number, end: number] => {
  if (twin === undefined || text.length + twin.length > comparedLengthMax) return [0, 0]
  const [ours = [], theirs = []] = [text, twin].map((one) => one.match(/[\p{L}\p{M}\p{N}]+|./gsu) ?? [])
  const shared = Math.min(ours.length, theirs.length)
  let [before, after] = [0, 0]
  while (before < shared && ours[before] === theirs[before]) before++
  while (before + after < shared && ours.at(-1 - after) === theirs.at(-1 - after)) after++
  const lengthOf = (count: number) => ours.slice(0, count).join("").length
  return before + after === 0 ? [0, 0] : [lengthOf(before), lengthOf(ours.length - after)]
}

export const pathOf = (file: FileDiff): string => ("path" in file ? file.path : file.newPath)

export const hunksOf = (file: FileDiff): readonly Hunk[] =>
  "diff" in file && file.diff.type === "plain" ? file.diff.hunks : []

const endingsIn = (file: FileDiff, isWanted: (line: Line) => boolean) => {
  const found = new Set(hunksOf(file).flatMap(({ lines }) => lines.filter(isWanted).map(endingOf)))
  return (["LF", "CRLF"] as const).filter((ending) => found.has(ending)).join(" and ")
}

export const hasMixedEndings = (file: FileDiff): boolean => endingsIn(file, () => true) === "LF and CRLF"

const kinds: Record<Side["mode"], string> = {
  blob: "plain file",
  blobExecutable: "executable",
  link: "symbolic link",
  commit: "submodule",
  tree: "folder",
}

const changeOf = (what: string, before: string | undefined, after: string | undefined, usual: string) => {
  if (before && after && before !== after) return [`${what}: ${before} → ${after}`]
  return [after || before || usual].filter((only) => only !== usual)
}

/** What its lines do not tell of a file: its mode, its line endings and its last newline. */
export const traitsOf = (file: FileDiff): string[] => {
  const [old, next] = ["old" in file ? file.old : undefined, "new" in file ? file.new : undefined]
  const endings = (without: Line["type"]) => endingsIn(file, ({ type }) => type !== without)
  const eof = "diff" in file && file.diff.type === "plain" && old && next ? file.diff.eof : undefined
  return [
    ...changeOf("mode", old && kinds[old.mode], next && kinds[next.mode], kinds.blob),
    ...changeOf("line endings", endings("addition"), endings("deletion"), "LF"),
    ...(eof === "newMissing"
      ? ["final newline removed"]
      : eof === "oldMissing"
        ? ["final newline added"]
        : []),
  ]
}
