/** The refs that a URL offers, as lines of `<id> <name>`. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced, patchBranchRef } from "../../core/git/ref-name.ts"
import { type NodeId, type Oid, type RepoId } from "../../core/ids.ts"
import { onDiskNow } from "../../node/files.ts"
import { listRefsFromOutside } from "../../node/git/ref-files.ts"
import { storagePath } from "../environment.ts"
import { askGit, inStorage } from "../git/run-git.ts"
import { objectsAt, type RadUrl } from "../git/working-copy.ts"
import { readRepo } from "../session.ts"

type Ref = readonly [name: string, oid: Oid]

const line = ([name, oid]: Ref) => `${oid} ${name}`

const storedRefs = (repo: RepoId, node: NodeId | undefined, folders: readonly string[]) => {
  const [path, prefix] = [storagePath(repo), node ? namespaced(node, "") : ""]
  return onDiskNow(`read the refs of ${path}`, () =>
    folders
      .flatMap((folder) => [...listRefsFromOutside(path, prefix + folder)])
      .map(([name, oid]): Ref => [name.slice(prefix.length), oid])
      .filter(([name]) => !name.startsWith("refs/tmp/")),
  )
}

const branchesAndTags = ["refs/heads/", "refs/tags/"]

const canonicalRefs = Effect.fnUntraced(function* (repo: RepoId) {
  const patches = yield* readRepo({ repo }, (stored) => stored.patches.list({ status: "open" }))
  return [
    ...(yield* storedRefs(repo, undefined, branchesAndTags)),
    ...patches.map(({ id, latest }): Ref => [patchBranchRef(id), latest.head]),
  ]
})

/** What each annotated tag among the refs leads to, by the id of the tag. */
const peel = Effect.fnUntraced(function* (repo: RepoId, refs: readonly Ref[]) {
  const tags = refs.flatMap(([name, oid]) => (name.startsWith("refs/tags/") ? [oid] : []))
  const targets = yield* objectsAt(
    tags.map((oid) => `${oid}^{}`),
    inStorage(storagePath(repo)),
  )
  return new Map(
    tags.flatMap((tag, index) => {
      const target = targets[index]
      return target === undefined || target === tag ? [] : [[tag, target] as const]
    }),
  )
})

export const annotatedTags = (repo: RepoId, node: NodeId): Effect.Effect<Map<Oid, Oid>, SapwoodError> =>
  Effect.flatMap(storedRefs(repo, node, ["refs/tags/"]), (refs) => peel(repo, refs))

export const listForFetch = Effect.fnUntraced(function* ({
  repo,
  node,
}: RadUrl): Effect.fn.Return<string[], SapwoodError> {
  const refs = yield* node ? storedRefs(repo, node, ["refs/"]) : canonicalRefs(repo)
  // A node's refs have no HEAD of their own, so the canonical one names the branch for them too.
  const head = askGit(["symbolic-ref", "--quiet", "HEAD"], inStorage(storagePath(repo)))
  const peeled = yield* peel(repo, refs)
  // Git follows an annotated tag only if the line after it says what it leads to.
  const linesOf = ([name, oid]: Ref) => {
    const target = name.startsWith("refs/tags/") ? peeled.get(oid) : undefined
    return [line([name, oid]), ...(target ? [line([`${name}^{}`, target])] : [])]
  }
  return [...(refs.some(([name]) => name === head) ? [`@${head} HEAD`] : []), ...refs.flatMap(linesOf)]
})

/** Radicle's own refs are left out, so that `git push --mirror` does not try to delete them. */
export const pushableRefs = (repo: RepoId, self: NodeId): Effect.Effect<Ref[], SapwoodError> =>
  storedRefs(repo, self, [...branchesAndTags, "refs/notes/"])

export const listForPush = (repo: RepoId, self: NodeId): Effect.Effect<string[], SapwoodError> =>
  Effect.map(pushableRefs(repo, self), (refs) => refs.map(line))
