import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Code from "../../api/code.ts"
import type { DiffLine, Hunk as CodeHunk } from "../../core/code/hunks.ts"
import { limits } from "../../core/limits.ts"
import type { Visit } from "../site.ts"
import { contentOf, shownPath, type Source } from "./objects.ts"
import type { Content, Diff, FileDiff, Files, Hunk, Line, Side } from "./shapes.ts"

const modes = {
  file: "blob",
  executable: "blobExecutable",
  folder: "tree",
  link: "link",
  submodule: "commit",
} as const

const sideOf = ({ id, mode }: Code.FileVersion): Side => ({ oid: id, mode: modes[mode] })

const presentLine = ({ type, text, bytes, oldLine, newLine }: DiffLine): Line => {
  const content = bytes ? { line: null, latin1: Buffer.from(bytes).toString("latin1") } : { line: text }
  return type === "context"
    ? { type, ...content, lineNoOld: oldLine ?? 0, lineNoNew: newLine ?? 0 }
    : { type, ...content, lineNo: oldLine ?? newLine ?? 0 }
}

const presentHunk = ({ header, lines, oldStart, oldLines, newStart, newLines }: CodeHunk): Hunk => ({
  header: `${header}\n`,
  lines: lines.map(presentLine),
  old: { start: oldStart, end: oldStart + oldLines },
  new: { start: newStart, end: newStart + newLines },
})

const presentContent = ({ hunks, isBinary, additions, deletions, omitted }: Code.FileDiff): Content => {
  if (hunks.length === 0 && !omitted) return { type: isBinary ? "binary" : "empty" }
  const open = hunks.at(-1)?.lines.filter(({ text }) => !text.endsWith("\n")) ?? []
  const [isOldOpen, isNewOpen] = [open.some(({ oldLine }) => oldLine), open.some(({ newLine }) => newLine)]
  const missing = isOldOpen && isNewOpen ? "both" : isOldOpen ? "old" : isNewOpen ? "new" : "none"
  return {
    type: "plain",
    hunks: hunks.map(presentHunk),
    stats: { additions, deletions },
    eof: `${missing}Missing`,
    ...(omitted && { omitted }),
  }
}

const presentFile = (file: Code.FileDiff): FileDiff => {
  const [path, diff] = [shownPath(file.path), presentContent(file)]
  const [old, next] = [
    sideOf(file.old ?? (file.new as Code.FileVersion)),
    sideOf(file.new ?? (file.old as Code.FileVersion)),
  ]
  if (file.status === "added") return { status: "added", path, new: next, diff }
  if (file.status === "deleted") return { status: "deleted", path, old, diff }
  if (file.status === "modified") return { status: "modified", path, old, new: next, diff }
  const status = file.status === "renamed" ? "moved" : "copied"
  const move = { status, oldPath: shownPath(file.old?.path ?? ""), newPath: path } as const
  return old.oid === next.oid && old.mode === next.mode
    ? { ...move, current: next }
    : { ...move, old, new: next, diff }
}

export const presentDiff = ({ files, additions, deletions, omitted }: Code.Diff): Diff => ({
  files: files.map(presentFile),
  stats: { filesChanged: files.length + (omitted?.files ?? 0), insertions: additions, deletions },
  ...(omitted && { omitted }),
})

/** Only a few comparisons run at one time. */
export const compareInTurn = <A>(visit: Visit, compare: (signal: AbortSignal) => Promise<A>): Promise<A> =>
  Effect.runPromise(visit.diffs.withPermit(Effect.tryPromise({ try: compare, catch: (error) => error })), {
    signal: visit.signal,
  })

/** With `file`, a comparison is of that one path, and has all its lines. */
export const fileField = { file: Schema.optionalKey(Schema.String) }

export const scopeOf = (file: string | undefined): Code.DiffOptions =>
  file === undefined ? {} : { paths: [file], context: limits.diffLinesMax }

/** Compares two commits, given by id. Without a base, everything is new. */
export const readDiff = async (
  { code, visit }: Source,
  base: string | undefined,
  head: string,
  file?: string,
): Promise<Diff> =>
  presentDiff(
    await compareInTurn(visit, (signal) =>
      code.diff(base ?? null, head, { ...scopeOf(file), renames: "copies", signal }),
    ),
  )

/** The whole old and new content of each changed file, for as many as there is room for. */
export const filesOf = async (
  { repo, code }: Source,
  diff: Diff,
): Promise<{ files: Files; omittedFiles?: string[] }> => {
  const sides = diff.files.flatMap((file) =>
    "current" in file
      ? [file.current]
      : [...("old" in file ? [file.old] : []), ...("new" in file ? [file.new] : [])],
  )
  const [files, omittedFiles] = [{} as Record<string, Files[string]>, [] as string[]]
  let roomBytes = limits.httpDiffFilesSizeMaxBytes
  for (const id of new Set(sides.filter(({ mode }) => mode !== "commit").map(({ oid }) => oid))) {
    const { sizeBytes } = await code.info(id)
    if (sizeBytes > roomBytes) omittedFiles.push(id)
    else {
      roomBytes -= sizeBytes
      files[id] = { id, ...contentOf(await repo.blob(id)) }
    }
  }
  return { files, ...(omittedFiles.length > 0 && { omittedFiles }) }
}
