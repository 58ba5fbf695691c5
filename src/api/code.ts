import * as Schema from "effect/Schema"
import type { Commit, TagAnnotation } from "../core/code/commit-details.ts"
import type { FileMode } from "../core/code/folder.ts"
import type { Hunk } from "../core/code/hunks.ts"
import type { MergeConflict } from "../core/code/merge-paths.ts"
import { type NodeId, type Oid, OidFromText } from "../core/ids.ts"
import type { ObjectInfo } from "../ports/git-store.ts"
import { IdInput, NodeIdInput, PageSize } from "./input.ts"
import type { Abortable, Call, Feed, Style } from "./style.ts"
import type { WriteOptions } from "./write-options.ts"

export interface Branch {
  /** Without `refs/heads/`. */
  readonly name: string
  readonly canonical: Oid | null
  readonly nodes: readonly { readonly node: NodeId; readonly commit: Oid }[]
}

export interface TagTarget {
  /** That of the tag itself if it is annotated, and otherwise the commit's. */
  readonly id: Oid
  /** `null` if it leads to something else. */
  readonly commit: Oid | null
  readonly annotation: TagAnnotation | null
}

export interface Tag {
  /** Without `refs/tags/`. */
  readonly name: string
  readonly canonical: TagTarget | null
  readonly nodes: readonly (TagTarget & { readonly node: NodeId })[]
}

export const RefQuery = Schema.Struct({
  /** Whose to list, beside the canonical ones. The default is everyone's. */
  nodes: Schema.optional(Schema.Array(NodeIdInput)),
})
export type RefQuery = typeof RefQuery.Encoded

export interface TreeEntry {
  readonly name: string
  readonly path: string
  /** A link is a blob that holds its target, and a submodule is a commit of another repository. */
  readonly type: "blob" | "tree" | "commit"
  readonly mode: FileMode
  readonly id: Oid
}

export const HistoryQuery = Schema.Struct({
  /** Only the commits that changed this file or folder, as in `git log -- path`. */
  path: Schema.optional(Schema.String),
  /** Leaves out this revision and its history, as in `git log base..head`. */
  base: Schema.optional(Schema.String),
})
export type HistoryQuery = typeof HistoryQuery.Encoded & Abortable

export const LogQuery = Schema.Struct({
  ...HistoryQuery.fields,
  /** The default is 100. */
  limit: Schema.optional(PageSize),
  /** The `next` of the page before. */
  after: Schema.optional(Schema.String),
})
export type LogQuery = typeof LogQuery.Encoded & Abortable

export interface LogPage {
  readonly commits: readonly Commit[]
  /** `null` on the last page. The pages that follow are of the same history, even if the branch moves. */
  readonly next: string | null
}

export const DiffOptions = Schema.Struct({
  /** Only these files and folders. */
  paths: Schema.optional(Schema.Array(Schema.String)),
  /** The unchanged lines around each change. The default is 3. */
  context: Schema.optional(PageSize),
  /** `false` shows a renamed file as deleted and added. `copies` also finds copies of files that changed. */
  renames: Schema.optional(Schema.Literals([true, false, "copies"])),
})
export type DiffOptions = typeof DiffOptions.Encoded & Abortable

export interface FileVersion {
  readonly path: string
  readonly id: Oid
  readonly mode: FileMode
  readonly sizeBytes: number
}

export interface FileDiff {
  /** The new path, or the old one of a deleted file. */
  readonly path: string
  /** A file that became a link or a submodule is deleted and then added. */
  readonly status: "added" | "deleted" | "modified" | "renamed" | "copied"
  readonly old: FileVersion | null
  readonly new: FileVersion | null
  readonly isBinary: boolean
  readonly hunks: readonly Hunk[]
  /** Both are 0 for a file that was not compared. */
  readonly additions: number
  readonly deletions: number
  /** Why it has no hunks: it is past a limit by itself, or the files before it took the room. */
  readonly omitted: "too-large" | "diff-full" | null
}

export interface Diff {
  /** By path. */
  readonly files: readonly FileDiff[]
  readonly additions: number
  readonly deletions: number
  /** `null` if the diff is whole. */
  readonly omitted: {
    /** How many more paths differ, after the last of `files`. Counting stops too, and `isCountCut` then says so. */
    readonly files: number
    readonly isCountCut: boolean
    /** How many of `files` lack their hunks. */
    readonly contents: number
    /** Whether some files that were both renamed and changed may be shown as deleted and added. */
    readonly renames: boolean
  } | null
}

export const RevisionPair = Schema.Struct({
  ...DiffOptions.fields,
  /** The default is the revision that its author made before `to`. */
  from: Schema.optional(IdInput),
  /** The default is the latest by the patch's author. */
  to: Schema.optional(IdInput),
})
export type RevisionPair = typeof RevisionPair.Encoded & Abortable

export interface RevisionDiff extends Diff {
  readonly from: Oid
  readonly to: Oid
  /** If so, the old side is `from` carried over to the base of `to`, and its files may be stored nowhere. */
  readonly isRebased: boolean
  /** What could not be carried over. In these files, the diff also shows what changed between the bases. */
  readonly conflicts: readonly MergeConflict[]
}

const Content = Schema.Union([Schema.String, Schema.Uint8Array])

const NewFile = Schema.Union([
  Content,
  Schema.Struct({ content: Content, mode: Schema.optional(Schema.Literals(["file", "executable", "link"])) }),
  Schema.Struct({ submodule: OidFromText }),
])

export const NewCommit = Schema.Struct({
  /** A revision, or `null` to begin a history. */
  parent: Schema.NullOr(Schema.String),
  message: Schema.String,
  /** What changes, by path. `null` deletes a file or a folder. Without a mode, an executable file stays one. */
  files: Schema.Record(Schema.String, Schema.NullOr(NewFile)),
  /** The default is the committer, which is this node's Git user. */
  author: Schema.optional(Schema.Struct({ name: Schema.String, email: Schema.String })),
})
export type NewCommit = typeof NewCommit.Encoded & Pick<WriteOptions, "writtenAt">

/**
 * A revision is a commit's id or four or more of its first digits, a branch, a tag, `HEAD`, or `<node id>/<branch>`.
 * `~n` and `^n` may follow it. A name is looked for among the canonical refs, and then among this node's.
 */
export interface Code<S extends Style = "promise"> {
  /** The id of the commit that a revision names. */
  resolve(revision: string): Call<S, Oid>
  show(revision: string): Call<S, Commit>
  /** By name. The branches of patches are left to the patches. */
  branches(query?: RefQuery): Call<S, Branch[]>
  tags(query?: RefQuery): Call<S, Tag[]>

  /** The entries of a folder, by default the root, in Git's order. */
  tree(revision: string, path?: string): Call<S, TreeEntry[]>
  entry(revision: string, path: string): Call<S, TreeEntry>
  /** The type and size of a stored object, without reading it. */
  info(id: string): Call<S, ObjectInfo>
  file(revision: string, path: string): Call<S, Uint8Array>
  /** The same in pieces, for a file of any size. */
  stream(revision: string, path: string, options?: Abortable): Feed<S, Uint8Array>

  /** One page of the commits behind a revision, in the order of `git log`. */
  log(revision: string, query?: LogQuery): Call<S, LogPage>
  /** All of them, as they are asked for. */
  history(revision: string, query?: HistoryQuery): Feed<S, Commit>
  /** Whether `commit` is `tip` or behind it. */
  isAncestor(commit: string, tip: string): Call<S, boolean>
  mergeBase(one: string, other: string): Call<S, Oid | null>

  /** Compares the files of two revisions. With a base of `null`, all are new. */
  diff(base: string | null, head: string, options?: DiffOptions): Call<S, Diff>
  /** What changed from one revision of a patch to another, less what a rebase brought in. */
  compareRevisions(patch: string, pair?: RevisionPair): Call<S, RevisionDiff>

  /** Stores a commit. Nobody else gets it until it is pushed, or made a patch or a revision. */
  commit(commit: NewCommit): Call<S, Commit>
}
