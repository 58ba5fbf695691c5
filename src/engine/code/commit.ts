/** Makes commits with no working copy. */
import * as Effect from "effect/Effect"
import type { NewCommit } from "../../api/code.ts"
import { utf8SizeBytes } from "../../core/bytes.ts"
import type { Commit } from "../../core/code/commit-details.ts"
import { emptyTree, type Entry } from "../../core/code/folder.ts"
import { faultOfPath } from "../../core/code/paths.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { type CommitTime, formatPerson, makeCommit } from "../../core/git/commit.ts"
import { makeObject } from "../../core/git/object.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { GitRepository, GitUser } from "../../ports/git-store.ts"
import { editTree } from "./edit-tree.ts"
import { entryAt, readCommit, StagedObjects } from "./objects.ts"

type Files = (typeof NewCommit.Type)["files"]

interface Particulars {
  readonly parents: readonly Oid[]
  readonly message: string
  /** The default is the repository's Git user, who is the committer in any case. */
  readonly author?: GitUser | undefined
  readonly time: CommitTime
}

const refused = (cause: string) => new InvalidInput({ message: `The commit was not made: ${cause}.` })

export const isWritablePerson = ({ name, email }: GitUser): boolean =>
  name.trim() !== "" && !/[<>\n\0]/.test(name + email)

/** Stores a commit of this tree, with the objects that were staged for it. */
export const storeCommit = Effect.fnUntraced(function* (
  git: GitRepository,
  objects: StagedObjects,
  tree: Oid,
  { parents, message, author, time }: Particulars,
): Effect.fn.Return<Commit, SapwoodError> {
  if (message.trim() === "" || message.includes("\0"))
    return yield* refused("give it a message, with no NUL in it")
  if (author && !isWritablePerson(author))
    return yield* refused(
      "its author needs a name, and neither that nor the email can hold <, > or a line break",
    )
  const personOf = ({ name, email }: GitUser) => formatPerson(name.trim(), email.trim(), time)
  const commit = makeCommit({
    tree,
    parents,
    person: personOf(yield* git.user),
    author: author && personOf(author),
    message: message.endsWith("\n") ? message : `${message}\n`,
  })
  if (commit.data.length > limits.metadataObjectSizeMaxBytes)
    return yield* refused(`its message and names take more than ${limits.metadataObjectSizeMaxBytes} bytes`)
  objects.add(commit)
  yield* git.write([...objects.made.values()])
  return yield* readCommit(objects, commit.oid)
})

const withMode = (file: NonNullable<Files[string]>) =>
  typeof file === "string" || file instanceof Uint8Array ? { content: file, mode: undefined } : file

const sizeOf = (file: Files[string]): number => {
  const given = file && withMode(file)
  if (!given || !("content" in given)) return 0
  return typeof given.content === "string" ? utf8SizeBytes(given.content) : given.content.length
}

const entryFor = Effect.fnUntraced(function* (
  objects: StagedObjects,
  tree: Oid,
  path: string,
  file: Files[string],
) {
  const held = yield* entryAt(objects, tree, path.split("/", limits.pathSizeMaxBytes))
  // Whatever is there can be deleted, even at a path that could not be written.
  if (file === null)
    return held ? null : yield* new NotFound({ message: `The parent has no "${path}" to delete.` })
  const given = withMode(file)
  const mode =
    "submodule" in given ? "submodule" : (given.mode ?? (held?.mode === "executable" ? "executable" : "file"))
  const fault = faultOfPath(path, mode)
  if (fault !== undefined)
    return yield* refused(`${JSON.stringify(path.slice(0, 200))} is no path for it, because ${fault}`)
  if ("submodule" in given)
    return /^0+$/.test(given.submodule)
      ? yield* refused(`"${path}" needs the id of a commit`)
      : ({ mode, id: given.submodule } as Entry)
  // A copy, because a store may keep these bytes and the caller may reuse them.
  const content = typeof given.content === "string" ? given.content : new Uint8Array(given.content)
  return { mode, id: objects.add(makeObject("blob", content)) } as Entry
})

export const commitFiles = Effect.fnUntraced(function* (
  git: GitRepository,
  files: Files,
  particulars: Particulars,
): Effect.fn.Return<Commit, SapwoodError> {
  const given = Object.entries(files)
  const sizeBytes = given.reduce((total, [, file]) => total + sizeOf(file), 0)
  if (given.length > limits.changedPathsMax || sizeBytes > limits.wholeFilesSizeMaxBytes)
    return yield* refused(
      `one call takes up to ${limits.changedPathsMax} files and ${limits.wholeFilesSizeMaxBytes} bytes`,
    )
  const objects = new StagedObjects(git)
  const [parent] = particulars.parents
  const before = parent ? (yield* readCommit(git, parent)).tree : emptyTree
  const edits = new Map<string, Entry | null>()
  for (const [path, file] of given) edits.set(path, yield* entryFor(objects, before, path, file))
  const { tree, clashes } = yield* editTree(objects, before, edits)
  if (clashes.length > 0)
    return yield* refused(
      `"${clashes[0]}" would be both a file and a folder. Delete the old one with \`null\`, in the same commit`,
    )
  return yield* storeCommit(git, objects, tree, particulars)
})
