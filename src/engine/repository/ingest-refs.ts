/**
 * Logs refs that have moved, and all that follows from them: the refs, then the identity, then the objects that rest
 * on it, then the canonical refs. Every operation comes this way, whether it was written here,
 * fetched, or found in storage.
 */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { mergeFact } from "../../core/cob/facts.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { FetchFailed, StorageFailed, UnknownRepository } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { IdentityHead } from "../../core/identity/revision-tree.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { canonicalRules, type Rule } from "../../core/refs/rules.ts"
import { gatherFacts, type Inquiry, mergeStanding } from "../../protocol/read/gather-facts.ts"
import { inquiryOf } from "./read-news.ts"
import type { ObjectFeed } from "../../protocol/read/load-objects.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { LoadedObject, MovedRefs } from "../../protocol/read/walk-objects.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Rows } from "../log/table.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import type { EventOf, Origin } from "../views/events.ts"
import { claimsOnBranch, identityRevision, type ObjectKey, objectRow, restingOn } from "../views/objects.ts"
import { currentDoc, refs, type RepositoryRow, repositoryRow } from "../views/repositories.ts"
import { decideCanonical, governedNames } from "./canonical.ts"

/** The objects are those whose refs are among the moves. */
export interface Intake extends ObjectFeed {
  readonly origin: Origin
  readonly moves: readonly MovedRefs[]
  readonly notify?: boolean
  /** The canonical refs that storage held before the log knew the repository. */
  readonly found?: ReadonlyMap<string, Oid>
}

// An event is encoded in one go, which holds the event loop.
const refsPerEventMax = 1024

export const rulesOf = (row: RepositoryRow): readonly Rule[] =>
  Result.getOrUndefined(canonicalRules(currentDoc(row)))?.rules ?? []

const evaluateAgain = Effect.fnUntraced(function* (
  transaction: LogTransaction,
  [repo, type, id]: ObjectKey,
  news: Pick<EventOf<"ObjectUpdated">, "facts" | "authorityChanged">,
) {
  if ((yield* objectRow(transaction.rows, [repo, type, id])) === undefined) return
  yield* transaction.emit({ _tag: "ObjectUpdated", repo, type, id, heads: {}, entries: [], ...news })
})

const acceptedChain = Effect.fnUntraced(function* (
  rows: Rows,
  { id, identity }: RepositoryRow,
  current: Oid,
) {
  const chain = new Set<Oid>()
  for (
    let at: Oid | null | undefined = current;
    at;
    at = (yield* identityRevision(rows, id, identity, at))?.parent
  )
    chain.add(at)
  return chain
})

/** Takes in the identity's operations. Objects written under a revision whose standing changed are judged again. */
const moveIdentity = Effect.fnUntraced(function* (
  transaction: LogTransaction,
  row: RepositoryRow,
  update: Effect.Effect<unknown, StorageFailed>,
) {
  const before = yield* acceptedChain(transaction.rows, row, row.current)
  yield* update
  const current = (yield* objectRow<IdentityHead>(transaction.rows, [
    row.id,
    identityType.name,
    row.identity,
  ]))?.head?.current
  const revision = current && (yield* identityRevision(transaction.rows, row.id, row.identity, current))
  if (!revision || revision.id === row.current) return
  yield* transaction.emit({
    _tag: "IdentityMoved",
    repo: row.id,
    current: revision.id,
    document: revision.text,
  })
  const after = yield* acceptedChain(transaction.rows, row, revision.id)
  const resting = new Map<string, ObjectKey>()
  for (const changed of [...before, ...after].filter((id) => before.has(id) !== after.has(id))) {
    for (const key of yield* restingOn.values(transaction.rows, [row.id, changed]))
      resting.set(key.join(), key)
  }
  for (const key of resting.values())
    yield* evaluateAgain(transaction, key, { facts: {}, authorityChanged: true })
})

interface MovedBranch {
  readonly author: NodeId
  readonly branch: string
  readonly from: Oid | undefined
  readonly to: Oid | null
}

/** A merge counts while the merger's branch contains it. A branch that only moved forward has lost none. */
const recheckMerges = Effect.fnUntraced(function* (
  source: Source,
  transaction: LogTransaction,
  { author, branch, from, to }: MovedBranch,
) {
  const claims = yield* claimsOnBranch.values(transaction.rows, [source.repo, author, branch])
  const isForward = claims.length > 0 && from && to && (yield* source.reader.isAncestor(from, to))
  for (const { patch, commit, standing } of claims) {
    if (isForward && standing === "contained") continue
    const now = yield* mergeStanding(inquiryOf(source, transaction.rows), { author, branch, commit })
    if (now === standing) continue
    const facts = { [mergeFact({ author, branch, commit })]: now }
    yield* evaluateAgain(transaction, [source.repo, patchType.name, patch], { facts })
  }
})

/** Gives the branches among them, with where each was. */
const logRefs = Effect.fnUntraced(function* (
  repo: RepoId,
  transaction: LogTransaction,
  { origin, moves, notify = false }: Intake,
) {
  const branches: MovedBranch[] = []
  for (const { namespace, refs: moved } of moves) {
    const names = Object.keys(moved)
    yield* pauseAfter(names.length)
    for (const branch of names.filter((name) => name.startsWith(branchRef("")))) {
      const from = yield* refs.get(transaction.rows, [repo, namespace, branch])
      branches.push({ author: namespace, branch, from, to: moved[branch] ?? null })
    }
    // Our own stay together, since `refs/rad/id` is written as a link only beside the ref that it follows.
    const countMax = origin === "local" ? names.length : refsPerEventMax
    for (let start = 0; start < names.length; start += countMax) {
      if (start > 0) yield* Effect.yieldNow
      const some =
        names.length > countMax
          ? Object.fromEntries(
              names.slice(start, start + countMax).map((name) => [name, moved[name] ?? null]),
            )
          : moved
      yield* transaction.emit({ _tag: "RefsChanged", repo, namespace, origin, refs: some, notify })
    }
  }
  return branches
})

const logObject = (
  inquiry: Inquiry,
  transaction: LogTransaction,
  { type, id, heads, entries }: LoadedObject,
) =>
  Effect.flatMap(gatherFacts(inquiry, type, id, entries), (facts) =>
    transaction.emit({ _tag: "ObjectUpdated", repo: inquiry.source.repo, type, id, heads, entries, facts }),
  )

const logObjects = Effect.fnUntraced(function* (
  inquiry: Inquiry,
  transaction: LogTransaction,
  objects: readonly LoadedObject[],
) {
  for (let index = 0, sinceYield = 0, object; (object = objects[index]); index++) {
    yield* logObject(inquiry, transaction, object)
    if ((sinceYield += object.entries.length + 1) > 128) sinceYield = yield* Effect.as(Effect.yieldNow, 0)
  }
})

export const ingestRefs = Effect.fnUntraced(function* (
  source: Source,
  transaction: LogTransaction,
  intake: Intake,
): Effect.fn.Return<void, StorageFailed | FetchFailed | UnknownRepository> {
  const { repo } = source
  const { moves, objects, more, found } = intake
  const before = yield* repositoryRow(transaction.rows, repo)
  const branches = yield* logRefs(repo, transaction, intake)
  const inquiry = inquiryOf(source, transaction.rows)
  const identity = objects.find(({ type, id }) => type === identityType.name && id === before.identity)
  if (identity !== undefined)
    yield* moveIdentity(transaction, before, logObject(inquiry, transaction, identity))
  for (const branch of branches) yield* recheckMerges(source, transaction, branch)
  yield* logObjects(
    inquiry,
    transaction,
    objects.filter((object) => object !== identity),
  )
  for (let portion; more && (portion = yield* more).length > 0;)
    yield* logObjects(inquiry, transaction, portion)

  // Nodes that learn of a rule and of a push in different orders must still agree, so new rules judge old refs too.
  const rules = rulesOf(identity === undefined ? before : yield* repositoryRow(transaction.rows, repo))
  const rulesChanged = identity !== undefined && JSON.stringify(rules) !== JSON.stringify(rulesOf(before))
  const names = [
    ...moves.flatMap((move) => Object.keys(move.refs)),
    ...(found?.keys() ?? []),
    ...(rulesChanged ? yield* governedNames(transaction.rows, repo, rules) : []),
  ]
  yield* pauseAfter(names.length)
  yield* decideCanonical(source, transaction, rules, names, found)
})
