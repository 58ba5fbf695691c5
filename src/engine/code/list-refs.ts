/** Branches and tags, with who has them. */
import * as Effect from "effect/Effect"
import type { Branch, Tag, TagTarget } from "../../api/code.ts"
import { byteOrder } from "../../core/bytes.ts"
import { describeTag } from "../../core/code/commit-details.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Stored } from "../repository/registry.ts"
import { canonicalRefs, namespaceRefs, namespacesOf } from "../views/repositories.ts"
import { peel } from "./resolve.ts"

interface Listed {
  readonly name: string
  canonical: Oid | null
  readonly nodes: { readonly node: NodeId; readonly commit: Oid }[]
}

const refsUnder = Effect.fnUntraced(function* (
  { repository, row }: Stored,
  prefix: string,
  nodes: readonly NodeId[] = namespacesOf(row),
) {
  const { rows } = repository.shared.log
  const listed = new Map<string, Listed>()
  const entryFor = (name: string) => {
    const entry = listed.get(name) ?? { name: name.slice(prefix.length), canonical: null, nodes: [] }
    listed.set(name, entry)
    return entry
  }
  for (const { name, target } of yield* canonicalRefs.values(rows, [row.id], { startingWith: prefix }))
    if (target !== null) entryFor(name).canonical = target
  for (const node of new Set(nodes)) {
    for (const [name, commit] of yield* namespaceRefs(rows, row.id, node, prefix))
      if (!name.startsWith(branchRef("patches/"))) entryFor(name).nodes.push({ node, commit })
  }
  return [...listed.values()].sort((a, b) => byteOrder(a.name, b.name))
})

export const listBranches = (
  stored: Stored,
  nodes?: readonly NodeId[],
): Effect.Effect<Branch[], SapwoodError> => refsUnder(stored, branchRef(""), nodes)

export const listTags = Effect.fnUntraced(function* (
  stored: Stored,
  nodes?: readonly NodeId[],
): Effect.fn.Return<Tag[], SapwoodError> {
  const { git } = stored.repository
  const listed = yield* refsUnder(stored, "refs/tags/", nodes)
  const targets = new Map<Oid, TagTarget>()
  for (const id of new Set(
    listed.flatMap((tag) => [tag.canonical ?? [], ...tag.nodes.map(({ commit }) => commit)].flat()),
  )) {
    const commit = (yield* peel(git, id)) ?? null
    const [object] = commit === id ? [] : yield* git.read([id], limits.metadataObjectSizeMaxBytes)
    targets.set(id, { id, commit, annotation: object?.type === "tag" ? describeTag(object) : null })
  }
  const targetOf = (id: Oid) => targets.get(id) as TagTarget
  return listed.map((tag) => ({
    name: tag.name,
    canonical: tag.canonical && targetOf(tag.canonical),
    nodes: tag.nodes.map(({ node, commit }) => ({ node, ...targetOf(commit) })),
  }))
})
