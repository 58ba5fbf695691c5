/** Compares two trees within the limits of one diff, and says what it left out. */
import * as Effect from "effect/Effect"
import type { Diff, DiffOptions, FileDiff, FileVersion } from "../../api/code.ts"
import { encodeUtf8 } from "../../core/bytes.ts"
import { editsBetween, groupsOf, hunksOf } from "../../core/code/hunks.ts"
import { isBinary, Lines } from "../../core/code/lines.ts"
import type { Candidate } from "../../core/code/renames.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { inTurns, pauseAfter } from "../../protocol/read/pause.ts"
import { changedPaths } from "./changed-paths.ts"
import { pairFiles } from "./find-renames.ts"
import { namesOf, type Objects, readBlob, sizeOfBlob, type Stored } from "./objects.ts"

type Comparison = Pick<FileDiff, "isBinary" | "hunks" | "additions" | "deletions" | "omitted">

/** What a diff may still read, and show. */
interface Room {
  readBytes: number
  textBytes: number
  lines: number
}

const noLines: Comparison = { isBinary: false, hunks: [], additions: 0, deletions: 0, omitted: null }

const sum = <A>(items: readonly A[], countOf: (item: A) => number) =>
  items.reduce((total, item) => total + countOf(item), 0)

const versionOf = (objects: Objects, file: Candidate | undefined): Stored<FileVersion | null> => {
  if (file === undefined) return Effect.succeed(null)
  const { path, id, mode } = file
  return Effect.map(mode === "submodule" ? Effect.succeed(0) : sizeOfBlob(objects, id), (sizeBytes) => ({
    path,
    id,
    mode,
    sizeBytes,
  }))
}

const contentOf = (objects: Objects, file: FileVersion | null): Stored<Uint8Array> =>
  file && file.mode !== "submodule"
    ? readBlob(objects, file.id)
    : Effect.succeed(encodeUtf8(file ? `Subproject commit ${file.id}\n` : ""))

const compare = Effect.fnUntraced(function* (
  objects: Objects,
  [old, next]: readonly [FileVersion | null, FileVersion | null],
  context: number,
  room: Room,
): Effect.fn.Return<Comparison, StorageFailed> {
  if (old?.id === next?.id) return noLines
  const [oldBytes, newBytes] = [old?.sizeBytes ?? 0, next?.sizeBytes ?? 0]
  if (Math.max(oldBytes, newBytes) > limits.comparedFileSizeMaxBytes)
    return { ...noLines, omitted: "too-large" }
  if (oldBytes + newBytes > room.readBytes) return { ...noLines, omitted: "diff-full" }
  room.readBytes -= oldBytes + newBytes
  const contents = [yield* contentOf(objects, old), yield* contentOf(objects, next)]
  if (contents.some(isBinary)) return { ...noLines, isBinary: true }
  const [before, after] = contents.map((bytes) => Lines.of(bytes))
  if (before === undefined || after === undefined) return { ...noLines, omitted: "too-large" }

  const edits = yield* inTurns(editsBetween(before, after))
  const additions = sum(edits, ({ newStart, newEnd }) => newEnd - newStart)
  const deletions = sum(edits, ({ oldStart, oldEnd }) => oldEnd - oldStart)
  const counted = { ...noLines, additions, deletions }
  const groups = groupsOf(before, edits, context)
  const lines = additions + sum(groups, ({ oldStart, oldEnd }) => oldEnd - oldStart)
  const textBytes =
    sum(edits, ({ newStart, newEnd }) => after.slice(newStart, newEnd).length) +
    sum(groups, ({ oldStart, oldEnd }) => before.slice(oldStart, oldEnd).length)
  yield* pauseAfter(before.count + after.count)
  if (lines > limits.diffLinesMax || textBytes > limits.diffTextSizeMaxBytes)
    return { ...counted, omitted: "too-large" }
  if (lines > room.lines || textBytes > room.textBytes) return { ...counted, omitted: "diff-full" }
  room.lines -= lines
  room.textBytes -= textBytes
  return { ...counted, hunks: hunksOf(before, after, groups) }
})

export const diffTrees = Effect.fnUntraced(function* (
  objects: Objects,
  base: Oid,
  head: Oid,
  { paths, context = 3, renames = true }: DiffOptions,
): Effect.fn.Return<Diff, StorageFailed> {
  const changed = yield* changedPaths(
    objects,
    base,
    head,
    paths?.map((path) => namesOf(path).join("/")),
  )
  yield* pauseAfter(changed.changes.length)
  const paired = yield* pairFiles(objects, changed.changes, renames)
  yield* pauseAfter(changed.changes.length)
  const room = {
    readBytes: limits.diffReadSizeMaxBytes,
    textBytes: limits.diffTextSizeMaxBytes,
    lines: limits.diffLinesMax,
  }
  const files: FileDiff[] = []
  for (const pair of paired.pairs.slice(0, limits.diffFilesMax)) {
    const [old, next] = [yield* versionOf(objects, pair.old), yield* versionOf(objects, pair.new)]
    const comparison = yield* compare(objects, [old, next], context, room)
    files.push({ path: (next ?? old)?.path ?? "", status: pair.status, old, new: next, ...comparison })
  }
  const omitted = {
    files: paired.pairs.length - files.length,
    isCountCut: changed.isCut,
    contents: files.filter((file) => file.omitted).length,
    renames: paired.isCut,
  }
  return {
    files,
    additions: sum(files, ({ additions }) => additions),
    deletions: sum(files, ({ deletions }) => deletions),
    omitted: Object.values(omitted).some(Boolean) ? omitted : null,
  }
})
