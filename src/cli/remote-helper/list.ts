/** The refs that a URL offers, as lines of `<id> <name>`. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced, patchBranchRef } from "../../core/git/ref-name.ts"
import { type NodeId, parseOid, type RepoId } from "../../core/ids.ts"
import { onDiskNow } from "../../host/files.ts"
import { listRefsFromOutside } from "../../host/ref-files.ts"
import { storagePath } from "../environment.ts"
import { askGit, inStorage, runGit } from "../git/run-git.ts"
import type { RadUrl } from "../git/working-copy.ts"
import { readRepo } from "../session.ts"

type Ref = readonly [name: string, oid: string]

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

/** Git follows an annotated tag only if the line after it says what it leads to. */
const withPeeledTags = Effect.fnUntraced(function* (repo: RepoId, refs: readonly Ref[]) {
  const tags = refs.filter(([name]) => name.startsWith("refs/tags/"))
  if (tags.length === 0) return refs
  const answer = yield* runGit(
    ["cat-file", "--batch-check=%(objectname)", "--buffer"],
    inStorage(storagePath(repo)),
    tags.map(([, oid]) => `${oid}^{}\n`).join(""),
  )
  const peeled = new Map(answer.split("\n").map((text, index) => [tags[index], parseOid(text)]))
  return refs.flatMap((ref): Ref[] => {
    const [[name, oid], target] = [ref, peeled.get(ref)]
    return target === undefined || target === oid ? [ref] : [ref, [`${name}^{}`, target]]
  })
})

export const listForFetch = Effect.fnUntraced(function* ({
  repo,
  node,
}: RadUrl): Effect.fn.Return<string[], SapwoodError> {
  const refs = yield* node ? storedRefs(repo, node, ["refs/"]) : canonicalRefs(repo)
  // A node's refs have no HEAD of their own, so the canonical one names the branch for them too.
  const head = askGit(["symbolic-ref", "--quiet", "HEAD"], inStorage(storagePath(repo)))
  return [
    ...(refs.some(([name]) => name === head) ? [`@${head} HEAD`] : []),
    ...(yield* withPeeledTags(repo, refs)).map(line),
  ]
})

/** Radicle's own refs are left out, so that `git push --mirror` does not try to delete them. */
export const listForPush = (repo: RepoId, self: NodeId): Effect.Effect<string[], SapwoodError> =>
  Effect.map(storedRefs(repo, self, [...branchesAndTags, "refs/notes/"]), (refs) => refs.map(line))
