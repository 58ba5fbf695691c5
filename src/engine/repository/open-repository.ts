/**
 * The one way in which a repository changes. Invariants: a change holds the repository's lock; its objects are
 * durable before its events, its events before its refs, and only then does anyone hear of it.
 */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import type { ReplicaStatus } from "../../core/gossip/state.ts"
import { audienceOf } from "../../core/identity/doc.ts"
import { type NodeId, nodeIdOf, type Oid, type RepoId } from "../../core/ids.ts"
import type { RefList } from "../../core/refs/ref-list.ts"
import type { Verify } from "../../core/signature.ts"
import type { GitRepository, GitStore, ObjectReader } from "../../ports/git-store.ts"
import type { Signer, VerifyBatch } from "../../ports/signer.ts"
import type { Event } from "../events.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { ChangeOptions, LogTransaction } from "../log/transaction.ts"
import type { Log } from "../log/log.ts"
import type { Rows } from "../log/table.ts"
import type { ReplicaUpdate } from "../network/replicas.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { currentDoc, repositories, type RepositoryRow } from "../views/repositories.ts"
import { inWritingOrder, refWritesOf } from "./git-refs.ts"
import { Quarantines } from "./quarantines.ts"

/** What all the repositories of a node share. */
export interface SharedServices {
  readonly log: Log
  readonly store: GitStore["Service"]
  readonly signer: Signer["Service"]
  readonly verify: Verify
  readonly verifyBatch?: VerifyBatch | undefined
  /** While this holds, the key may have signed refs that storage lacks, in any repository. */
  readonly isRestored?: (() => boolean) | undefined
  readonly listeners: ((update: ReplicaUpdate) => Effect.Effect<void>)[]
}

/** A repository while the node is open. */
export interface OpenRepository {
  readonly id: RepoId
  readonly shared: SharedServices
  readonly git: GitRepository
  readonly quarantines: Quarantines
  readonly lock: Semaphore.Semaphore
  /** Searches take turns, so that no two index the same text. */
  readonly searchLock: Semaphore.Semaphore
  /** Closed between a commit and its refs, so that whoever learns of a change finds it in Git too. */
  readonly refsInPlace: Latch.Latch
  /** Whether the log and Git's refs are known to agree. */
  isReconciled: boolean
  /** Whether they have since the node was opened. From then on, no peer gets signed refs from here but through the log. */
  wasReconciled: boolean
  /** Another program has left a write of ours out. Its own are not taken in until the next signing can join the two. */
  isOvertaken: boolean
  /** The refs under one commit of our own signed refs, kept because every write has to list them all. */
  ownRefs: { readonly commit: Oid | undefined; readonly refs: RefList } | undefined
}

export const makeOpenRepository = (shared: SharedServices, id: RepoId): OpenRepository => {
  const quarantines = new Quarantines()
  return {
    id,
    shared,
    git: quarantines.watch(shared.store.repository(id)),
    quarantines,
    lock: Semaphore.makeUnsafe(1),
    searchLock: Semaphore.makeUnsafe(1),
    refsInPlace: Latch.makeUnsafe(true),
    isReconciled: false,
    wasReconciled: false,
    isOvertaken: false,
    ownRefs: undefined,
  }
}

export const sourceOf = (repository: OpenRepository, reader: ObjectReader = repository.git): Source => ({
  repo: repository.id,
  reader,
  verify: repository.shared.verify,
  verifyBatch: repository.shared.verifyBatch,
})

export const statusOf = (row: RepositoryRow): ReplicaStatus => {
  const doc = currentDoc(row)
  return {
    repo: row.id,
    delegates: doc.delegates.map(nodeIdOf),
    audience: audienceOf(doc)?.map(nodeIdOf) ?? null,
    namespaces: Object.fromEntries(
      Object.entries(row.namespaces).map(([node, { commit }]) => [node, commit]),
    ),
  }
}

/** `rows` do not show the events yet. */
const signedHereBy = (rows: Rows, events: readonly Event[]) => {
  const last = events.findLast((event) => event._tag === "RefsSigned" && event.own)
  if (last?._tag !== "RefsSigned" || !["local", "disk"].includes(last.origin)) return Effect.undefined
  const { repo, namespace, commit: to } = last
  return Effect.map(repositories.get(rows, [repo]), (row) =>
    row && to ? { from: row.namespaces[namespace]?.commit, to } : undefined,
  )
}

/** Commits what `body` emits, then moves Git's refs to match, then tells the network. The caller holds the lock. */
export const commitChange = Effect.fnUntraced(function* <A, E>(
  repository: OpenRepository,
  body: (transaction: LogTransaction) => Effect.Effect<A, E>,
  { isQuiet = false, ...options }: ChangeOptions & { readonly isQuiet?: boolean } = {},
): Effect.fn.Return<A, E | StorageFailed> {
  const { log, listeners } = repository.shared
  const change = Effect.fnUntraced(function* (transaction: LogTransaction) {
    const made = yield* body(transaction)
    const signedHere = yield* signedHereBy(log.rows, transaction.events)
    yield* repository.refsInPlace.close
    return [made, transaction.events, signedHere] as const
  })
  const [result, events, signedHere] = yield* log.change(repository.id, change, options).pipe(
    Effect.tap(([, committed]) => writeRefs(repository, committed)),
    Effect.ensuring(repository.refsInPlace.open),
  )
  const changed = new Set<NodeId>(
    events.flatMap((event) => (event._tag === "RefsSigned" ? [event.namespace] : [])),
  )
  if (
    changed.size > 0 ||
    events.some(({ _tag }) => _tag === "RepositoryRemoved" || _tag === "IdentityMoved")
  ) {
    const row = yield* repositories.get(log.rows, [repository.id])
    for (const listener of listeners)
      yield* listener({
        repo: repository.id,
        status: row && statusOf(row),
        changed: isQuiet ? [] : [...changed],
        signedHere,
      })
  }
  return result
}, Effect.uninterruptible)

// The change is durable by now, and peers are served from the views. The next use of the repository tries again.
const writeRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  events: readonly Event[],
): Effect.fn.Return<void> {
  const asked = events.flatMap(refWritesOf)
  if (asked.length === 0) return
  yield* pauseAfter(asked.length)
  const writes = inWritingOrder(asked)
  yield* pauseAfter(asked.length)
  yield* Effect.catch(repository.git.setRefs(writes), (error) => {
    repository.isReconciled = false
    return Effect.logWarning(`The refs of ${repository.id} lag behind the log: ${error.message}`)
  })
  yield* pauseAfter(asked.length)
})
