import * as Effect from "effect/Effect"
import { formatPerson, makeCommit, parseCommit } from "../../core/git/commit.ts"
import { peel } from "../../core/git/history.ts"
import { type GitObject, makeObject } from "../../core/git/object.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import { runToEnd } from "../../core/git/steps.ts"
import { fileMode, makeTree, parseTree, type TreeEntry, treeMode } from "../../core/git/tree.ts"
import type { Oid } from "../../core/ids.ts"
import type { GitUser, WorkingCopy } from "../../ports/git-store.ts"
import { layeredSource } from "../git-rules.ts"
import { packOf } from "../git/packs.ts"
import { walkInMemory } from "./repository.ts"

export interface MemoryCommit {
  /** The branch to move. By default, the one that is checked out. */
  readonly branch?: string
  /** By default, the tip of the branch, if it has one. */
  readonly parents?: readonly Oid[]
  /** Changes to the files of the first parent, by path. `null` removes a file. */
  readonly files?: Readonly<Record<string, string | Uint8Array | null>>
  readonly message?: string
  /** By default, one second after the newest parent. */
  readonly seconds?: number
}

export interface MemoryWorkingCopy extends WorkingCopy {
  readonly commit: (commit?: MemoryCommit) => Oid
  /** Sets a ref by its full name, such as `refs/heads/main`. `null` deletes it. */
  readonly setRef: (name: string, oid: Oid | null) => void
  readonly checkOut: (branch: string) => void
  readonly add: (objects: Iterable<GitObject>) => void
}

const firstCommitSeconds = 1_700_000_000

/** `readStored` finds the objects of the store's repositories, so a commit can build on what was fetched. */
export const makeMemoryWorkingCopy = (
  user: GitUser,
  readStored: (oid: Oid) => GitObject | undefined,
): MemoryWorkingCopy => {
  const objects = new Map<Oid, GitObject>()
  const refs = new Map<string, Oid>()
  let current = "main"
  const source = layeredSource(objects, {
    read: readStored,
    info: (oid) => {
      const object = readStored(oid)
      return object && { type: object.type, sizeBytes: object.data.length }
    },
  })
  const commitAt = (oid: Oid | undefined) => oid && parseCommit(source.read(oid, Infinity))
  const keep = (object: GitObject): Oid => {
    objects.set(object.oid, object)
    return object.oid
  }

  const withFile = (
    entries: readonly TreeEntry[],
    [name = "", ...rest]: string[],
    blob: Oid | null,
  ): TreeEntry[] => {
    const others = entries.filter((entry) => entry.name !== name)
    if (rest.length === 0) return blob ? [...others, { mode: fileMode, name, oid: blob }] : others
    const inner = withFile(entriesOf(entries.find((entry) => entry.name === name)?.oid), rest, blob)
    return inner.length > 0 ? [...others, { mode: treeMode, name, oid: keep(makeTree(inner)) }] : others
  }
  const entriesOf = (tree: Oid | undefined) => (tree && parseTree(source.read(tree, Infinity))) ?? []

  const commit = ({ branch = current, files = {}, message = "Change", ...given }: MemoryCommit = {}): Oid => {
    const tip = refs.get(branchRef(branch))
    const parents = given.parents ?? (tip ? [tip] : [])
    let entries = entriesOf(commitAt(parents[0])?.tree)
    for (const [path, content] of Object.entries(files)) {
      entries = withFile(
        entries,
        path.split("/"),
        content === null ? null : keep(makeObject("blob", content)),
      )
    }
    const seconds =
      given.seconds ??
      Math.max(firstCommitSeconds, ...parents.map((oid) => (commitAt(oid)?.seconds ?? 0) + 1))
    const person = formatPerson(user.name, user.email, { seconds, offsetMinutes: 0 })
    const oid = keep(makeCommit({ tree: keep(makeTree(entries)), parents, person, message: `${message}\n` }))
    refs.set(branchRef(branch), oid)
    return oid
  }

  /** Knows names and full ids, followed by any of `~n`, `^n`, `^{}` and `^{commit}`. */
  const resolve = (revision: string): Oid | undefined => {
    const [name = "", ...suffixes] = revision.split(/(?=[~^])/)
    const names =
      name === "HEAD" ? [branchRef(current)] : [name, `refs/${name}`, `refs/tags/${name}`, branchRef(name)]
    let oid = names.map((full) => refs.get(full)).find(Boolean) ?? source.read(name as Oid, Infinity)?.oid
    for (const suffix of suffixes) {
      oid &&= runToEnd(peel(source, oid)).target
      if (suffix === "^{}") continue
      const count = suffix === "^{commit}" ? 0 : Number(suffix.slice(1) || 1)
      if (!commitAt(oid) || !Number.isInteger(count)) return undefined
      if (suffix.startsWith("~"))
        for (let step = 0; oid && step < count; step++) oid = commitAt(oid)?.parents[0]
      else if (count > 0) oid = commitAt(oid)?.parents[count - 1]
    }
    return oid
  }

  return {
    branch: Effect.sync(() => current),
    resolve: (revision) => Effect.sync(() => resolve(revision)),
    pack: (request) => packOf(walkInMemory(source), request),
    commit,
    setRef: (name, oid) => {
      if (oid) refs.set(name, oid)
      else refs.delete(name)
    },
    checkOut: (branch) => {
      current = branch
    },
    add: (added) => [...added].forEach(keep),
  }
}
