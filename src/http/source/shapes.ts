/** Commits, trees and diffs, in the shapes that radicle-httpd gives them. */
import * as Schema from "effect/Schema"

const { String: Text, Int, Struct, Array: List, Literal, Literals, Union, optionalKey } = Schema

export const Commit = Struct({
  id: Text,
  author: Struct({ name: Text, email: Text }),
  summary: Text,
  description: Text,
  parents: List(Text),
  /** The time is in seconds. */
  committer: Struct({ name: Text, email: Text, time: Schema.Number }),
}).annotate({ identifier: "Commit" })
export type Commit = typeof Commit.Type

export const Tree = Struct({
  entries: List(Struct({ path: Text, oid: Text, name: Text, kind: Literals(["tree", "blob", "submodule"]) })),
  lastCommit: Commit,
  name: Text,
  path: Text,
}).annotate({ identifier: "Tree" })
export type Tree = typeof Tree.Type

/** `content` is the text if the bytes are UTF-8, and otherwise base64. */
const contentFields = { binary: Schema.Boolean, content: Text }

export const Blob = Struct({ ...contentFields, name: Text, path: Text, lastCommit: Commit }).annotate({
  identifier: "Blob",
})
export type Blob = typeof Blob.Type

const Files = Schema.Record(Text, Struct({ id: Text, ...contentFields }))
export type Files = typeof Files.Type

/** `omittedFiles` are the ids of those that there was no room for. */
export const filesFields = { files: Files, omittedFiles: optionalKey(List(Text)) }

/** A line that is not UTF-8 is `null`, and `latin1` then has a character for each of its bytes. */
const lineFields = { line: Schema.NullOr(Text), latin1: optionalKey(Text) }
const Line = Union([
  Struct({ type: Literals(["addition", "deletion"]), ...lineFields, lineNo: Int }),
  Struct({ type: Literal("context"), ...lineFields, lineNoOld: Int, lineNoNew: Int }),
])
export type Line = typeof Line.Type

const Range = Struct({ start: Int, end: Int })
const Hunk = Struct({ header: Text, lines: List(Line), old: Range, new: Range })
export type Hunk = typeof Hunk.Type

const Content = Union([
  Struct({ type: Literals(["binary", "empty"]) }),
  Struct({
    type: Literal("plain"),
    hunks: List(Hunk),
    stats: Struct({ additions: Int, deletions: Int }),
    eof: Literals(["noneMissing", "oldMissing", "newMissing", "bothMissing"]),
    /** Why it has no hunks. */
    omitted: optionalKey(Literals(["too-large", "diff-full"])),
  }),
]).annotate({ identifier: "DiffContent" })
export type Content = typeof Content.Type

const Side = Struct({ oid: Text, mode: Literals(["blob", "blobExecutable", "tree", "link", "commit"]) })
export type Side = typeof Side.Type

const moved = { status: Literals(["moved", "copied"]), oldPath: Text, newPath: Text }
const FileDiff = Union([
  Struct({ status: Literal("added"), path: Text, new: Side, diff: Content }),
  Struct({ status: Literal("deleted"), path: Text, old: Side, diff: Content }),
  Struct({ status: Literal("modified"), path: Text, old: Side, new: Side, diff: Content }),
  Struct({ ...moved, old: Side, new: Side, diff: Content }),
  Struct({ ...moved, current: Side }),
])
export type FileDiff = typeof FileDiff.Type

export const DiffStats = Struct({ filesChanged: Int, insertions: Int, deletions: Int })

/** As in `repo.code.diff`, and only if something was left out. */
const omitted = optionalKey(
  Struct({ files: Int, isCountCut: Schema.Boolean, contents: Int, renames: Schema.Boolean }),
)

export const Diff = Struct({ files: List(FileDiff), stats: DiffStats, omitted }).annotate({
  identifier: "Diff",
})
export type Diff = typeof Diff.Type
