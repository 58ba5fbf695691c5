/** Finds and evaluates a repository's identity before anything of it is committed. */
import * as Effect from "effect/Effect"
import { evaluate } from "../../core/cob/evaluate.ts"
import { contextOf } from "../../core/cob/facts.ts"
import { reachable } from "../../core/cob/graph.ts"
import type { FetchFailed, StorageFailed } from "../../core/errors.ts"
import { cobIdIn, cobRef, identityRootRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { IdentityState } from "../../core/identity/revision-tree.ts"
import { didOf, type Oid, repoIdOid } from "../../core/ids.ts"
import { gatherFacts, inquiryOf } from "./gather-facts.ts"
import { loadObjects } from "./load-objects.ts"
import { embeddedDocument, readDocument } from "./read-documents.ts"
import type { Prior } from "./prior.ts"
import type { Source } from "./read-signed-refs.ts"
import type { MovedRefs } from "./walk-objects.ts"

type Evaluated = Effect.fn.Return<IdentityState | undefined, StorageFailed | FetchFailed>

/** The identity with the given root, as it would stand once these refs had moved. */
export const identityAfter = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  root: Oid,
  moves: readonly MovedRefs[],
): Evaluated {
  const name = cobRef(identityType.name, root)
  const identityMoves = moves.flatMap(({ namespace, refs }) =>
    name in refs ? [{ namespace, refs: { [name]: refs[name] ?? null } }] : [],
  )
  const [loaded] = yield* loadObjects(source, prior, identityMoves)
  const row = yield* prior.object(identityType.name, root)
  const known = yield* prior.entries(identityType.name, root)
  for (const entry of loaded?.entries ?? []) known.set(entry.id, entry)
  const facts = {
    ...row?.facts,
    ...(yield* gatherFacts(inquiryOf(source, prior), identityType.name, root, loaded?.entries ?? [])),
  }
  const heads = Object.values({ ...row?.heads, ...loaded?.heads }).filter((head) => head !== null)
  return evaluate(
    identityType,
    contextOf(facts, () => undefined),
    root,
    reachable(known, heads),
  ).state
})

/**
 * The identity of a repository that is not stored yet: one whose first document is the repository's id.
 * Anyone can put the founder's signed tree in a commit of their own, so the founder's word on the root comes first.
 */
export const findIdentity = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
): Evaluated {
  const blob = repoIdOid(source.repo)
  const founder = (yield* readDocument(source.reader, blob))?.doc.delegates[0]
  const isFounder = ({ namespace }: MovedRefs) => Number(didOf(namespace) === founder)
  const roots = moves
    .toSorted((a, b) => isFounder(b) - isFounder(a))
    .flatMap(({ refs }) => [
      refs[identityRootRef],
      ...Object.keys(refs)
        .map((name) => cobIdIn(name, identityType.name))
        .filter(Boolean),
    ])
  for (const root of new Set(roots)) {
    if (!root || (yield* embeddedDocument(source.reader, root))?.blob !== blob) continue
    const identity = yield* identityAfter(source, prior, root, moves)
    if (identity !== undefined) return identity
  }
  return undefined
})
