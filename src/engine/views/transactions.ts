/**
 * Who holds which of our writes. Our signed refs form one chain, so a seed that holds one commit of it holds
 * every write that was submitted before that commit was signed.
 */
import * as Effect from "effect/Effect"
import type { Transaction } from "../../api/transactions.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { IdentityRevision } from "../../core/identity/revision-tree.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { InNode, InRepository, Projection } from "../log/projection.ts"
import { nodeTable, repositoryTable, type WritableNodeRows } from "../log/table.ts"
import { recordChange } from "./changes.ts"
import type { Consequence } from "./consequences.ts"
import type { EventOf } from "./events.ts"
import { type ObjectKey, wholeObject } from "./objects.ts"

export interface TransactionRow extends Pick<
  Transaction,
  "repo" | "sender" | "messages" | "submittedAt" | "costBytes"
> {
  readonly sequence: number
  /** A seed holds it if it holds refs that were signed after this event. */
  readonly signedAfter: number
}

export const transactions = nodeTable<[sequence: number], TransactionRow>("tx")

/** By the repository's id, and by the id of each object that was written. */
export const transactionsAbout = nodeTable<[RepoId, subject: RepoId | Oid, sequence: number], number>(
  "tx-about",
)

export interface KeyRow {
  readonly sequence: number
  readonly request: Oid
  readonly result: unknown
}

/** The transactions that have an idempotency key, by its digest. */
export const usedKeys = nodeTable<[name: Oid], KeyRow>("tx-key")

/** The event in which each of our own signed-refs commits was logged. */
export const signedAt = nodeTable<[RepoId, commit: Oid], number>("signed")
const lastSigned = nodeTable<[RepoId], number>("last-signed")

export interface Holder {
  readonly at: Oid
  readonly time: number
  readonly signedSequence: number
}

export const holders = nodeTable<[RepoId, NodeId], Holder>("holder")

/** When each seed first announced each commit. */
export const holdings = nodeTable<[RepoId, NodeId, signedSequence: number], number>("holding")

/** When this node learned that an identity revision was rejected. */
export const rejectedAt = repositoryTable<[RepoId, revision: Oid], number>("rejected")

export const noteRejections = Effect.fnUntraced(function* (
  { rows, time }: InRepository,
  key: ObjectKey,
): Effect.fn.Return<void, StorageFailed> {
  for (const [, { id, state }] of (yield* wholeObject<unknown, IdentityRevision>(rows, key)).items) {
    if (state.status === "rejected" && (yield* rejectedAt.get(rows, [key[0], id])) === undefined)
      rejectedAt.set(rows, [key[0], id], time)
  }
})

export const noteSigning: Projection<Extract<Consequence, { _tag: "OwnRefsSigned" }>, InNode> = (
  { repo, commit },
  { rows, sequence },
) =>
  Effect.sync(() => {
    if (commit !== null) signedAt.set(rows, [repo, commit], sequence)
    lastSigned.set(rows, [repo], sequence)
  })

export const forgetSignings = Effect.fnUntraced(function* (
  rows: WritableNodeRows,
  repo: RepoId,
): Effect.fn.Return<void, StorageFailed> {
  yield* signedAt.clear(rows, [repo])
  yield* holders.clear(rows, [repo])
  lastSigned.set(rows, [repo], undefined)
})

export const transactionId = (sequence: number): string => String(sequence).padStart(12, "0")

export const projectSubmission: Projection<EventOf<"WriteSubmitted">, InNode> = Effect.fnUntraced(
  function* (event, at) {
    const { repo, sender, messages, costBytes, key } = event
    const { rows, sequence, time: submittedAt } = at
    const signedAfter = event.isSigned ? ((yield* lastSigned.get(rows, [repo])) ?? 0) - 1 : sequence
    transactions.set(rows, [sequence], {
      sequence,
      signedAfter,
      repo,
      sender,
      messages,
      submittedAt,
      costBytes,
    })
    if (key) usedKeys.set(rows, [key.name], { sequence, request: key.request, result: key.result })
    transactionsAbout.set(rows, [repo, repo, sequence], sequence)
    for (const message of messages)
      if (message.kind === "operation")
        transactionsAbout.set(rows, [repo, message.object, sequence], sequence)
    recordChange(at, { type: "transaction.submitted", repo, transaction: transactionId(sequence) })
  },
)

export const projectHolding: Projection<EventOf<"SeedSynced">, InNode> = Effect.fnUntraced(
  function* (event, at) {
    const { repo, seed, commit } = event
    const signedSequence = (yield* signedAt.get(at.rows, [repo, commit])) ?? 0
    holders.set(at.rows, [repo, seed], { at: commit, time: at.time, signedSequence })
    holdings.set(at.rows, [repo, seed, signedSequence], at.time)
    recordChange(at, { type: "seed.synced", repo, seed })
  },
)
