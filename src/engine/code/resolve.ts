/** Finds the commit that a caller names. */
import * as Effect from "effect/Effect"
import { parseRevision, type Revision } from "../../core/code/revision.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { tagTarget } from "../../core/git/commit.ts"
import { type NodeId, type Oid, parseOid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { defaultBranchOf } from "../../core/refs/rules.ts"
import { theOnly } from "../calls/lookup.ts"
import type { Stored as StoredRepository } from "../repository/registry.ts"
import { canonicalRefs, currentDoc, namespaceRefs, namespacesOf, refs } from "../views/repositories.ts"
import { type Objects, readCommit } from "./objects.ts"

const idPrefix = /^[0-9a-f]{4,39}$/i

/** The commit that an object is, or that annotated tags lead to. */
export const peel = Effect.fnUntraced(function* (
  objects: Objects,
  id: Oid,
): Effect.fn.Return<Oid | undefined, SapwoodError> {
  for (let at: Oid | undefined = id; at !== undefined;) {
    const type: string | undefined = (yield* objects.info([at]))[0]?.type
    if (type !== "tag") return type === "commit" ? at : undefined
    at = tagTarget((yield* objects.read([at], limits.metadataObjectSizeMaxBytes))[0])
  }
  return undefined
})

const targetOfRef = Effect.fnUntraced(function* ({ repository, row }: StoredRepository, revision: Revision) {
  const { log, signer } = repository.shared
  const names = revision.name === "HEAD" ? [defaultBranchOf(currentDoc(row)) ?? ""] : revision.refs
  const owners: (NodeId | "canonical")[] = revision.node ? [revision.node] : ["canonical", signer.id]
  for (const owner of owners) {
    for (const name of names) {
      const target =
        owner === "canonical"
          ? (yield* canonicalRefs.get(log.rows, [row.id, name]))?.target
          : yield* refs.get(log.rows, [row.id, owner, name])
      if (target) return target
    }
  }
  return undefined
})

/** A store cannot be searched by prefix, so this looks through the history of every branch, tag and patch. */
const commitStartingWith = Effect.fnUntraced(function* (
  { repository, row }: StoredRepository,
  prefix: string,
) {
  const { rows } = repository.shared.log
  const tips = new Set((yield* canonicalRefs.values(rows, [row.id])).flatMap(({ target }) => target ?? []))
  for (const node of namespacesOf(row)) {
    for (const under of ["refs/heads/", "refs/tags/", `refs/cobs/${patchType.name}/`])
      for (const tip of (yield* namespaceRefs(rows, row.id, node, under)).values()) tips.add(tip)
  }
  const commits = yield* repository.git.commits({ wants: [...tips], haves: [] })
  return (yield* theOnly(
    "commit",
    prefix,
    commits.filter((id) => id.startsWith(prefix)).map((id) => ({ id })),
  )).id
})

export const resolve = Effect.fnUntraced(function* (
  stored: StoredRepository,
  text: string,
): Effect.fn.Return<Oid, SapwoodError> {
  if (typeof text !== "string")
    return yield* new InvalidInput({ message: "Give a revision: a branch, a tag or the id of a commit." })
  const { git } = stored.repository
  const missing = () => new NotFound({ message: `There is no commit ${text}.` })
  const revision = parseRevision(text)
  if (revision === undefined) return yield* missing()
  const { name, node, steps } = revision
  let named = (node ? undefined : parseOid(name)) ?? (yield* targetOfRef(stored, revision))
  if (named === undefined && !node && idPrefix.test(name))
    named = yield* commitStartingWith(stored, name.toLowerCase())
  let commit = named && (yield* peel(git, named))
  for (const { parent, count } of steps)
    for (let taken = 0; commit && taken < count; taken++)
      commit = (yield* readCommit(git, commit)).parents[parent]
  return commit ?? (yield* missing())
})

/** Where only files matter, the id of a tree will do for a revision. */
export const resolveTree = Effect.fnUntraced(function* (
  stored: StoredRepository,
  text: string,
): Effect.fn.Return<Oid, SapwoodError> {
  const { git } = stored.repository
  const id = parseOid(text)
  if (id !== undefined && (yield* git.info([id]))[0]?.type === "tree") return id
  return (yield* readCommit(git, yield* resolve(stored, text))).tree
})
