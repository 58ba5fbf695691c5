import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import type { Change } from "../../api/changes.ts"
import { checked } from "../../api/input.ts"
import { type Transaction, TransactionQuery, type Transactions } from "../../api/transactions.ts"
import { checkedKey } from "../../api/write-options.ts"
import { mergeVotes } from "../../core/cob/patch/merge.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import { digestOf } from "../../core/digest.ts"
import { NotFound, type SapwoodError, TimedOut, TransactionFailed } from "../../core/errors.ts"
import { majority } from "../../core/identity/doc.ts"
import { accepters, docOf } from "../../core/identity/revision-tree.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { type Holding, standingOf, type TransactionFacts } from "../../core/transaction.ts"
import type { Rows } from "../log/table.ts"
import type { Registry } from "../repository/registry.ts"
import { identityRevision, objectRow, rejections } from "../views/objects.ts"
import { currentDoc, repositories, type RepositoryRow } from "../views/repositories.ts"
import {
  holders,
  holdings,
  rejectedAt,
  transactionId,
  type TransactionRow,
  transactions,
  transactionsAbout,
  usedKeys,
} from "../views/transactions.ts"
import { changePages, latestCursor } from "./changes.ts"
import type { MessageFilter } from "./revision-transactions.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export interface TransactionCalls {
  readonly api: Transactions<"effect">
  /** The latest transactions of a repository, or of one object in it, that have a message which `keeps` wants. */
  readonly about: (repo: RepoId, subject: RepoId | Oid, keeps?: MessageFilter) => Call<Transaction[]>
}

const relatedMax = 20
const followedMax = 200
const rowsPerScan = 256

const checkedQuery = checked(TransactionQuery, "query")
const checkedSequence = checked(Schema.String.check(Schema.isPattern(/^\s*\d{1,15}\s*$/)), "transaction id")
const checkedWait = checked(
  Schema.Struct({
    confirmations: Schema.optional(Schema.Natural),
    timeoutMs: Schema.optional(Schema.Natural),
  }),
  "options",
)

const holdersOf = Effect.fnUntraced(function* (rows: Rows, { repo, signedAfter }: TransactionRow) {
  const found: Holding[] = []
  for (const [seed, holder] of yield* holders.entries(rows, [repo])) {
    if (holder.signedSequence <= signedAfter) continue
    const [since = holder.time] = yield* holdings.values(rows, [repo, seed as NodeId], {
      after: [signedAfter],
      limit: 1,
    })
    found.push({ node: seed as NodeId, since })
  }
  return found.sort((a, b) => a.since - b.since)
})

/** What the histories say of a transaction's operations: whether they stand, and how their vote is going. */
const fateOf = Effect.fnUntraced(function* (
  rows: Rows,
  repository: RepositoryRow,
  { repo, messages }: TransactionRow,
) {
  let pruned: TransactionFacts["pruned"], rejected: TransactionFacts["rejected"]
  let votes: Transaction["votes"] = null
  for (const message of messages.filter((other) => other.kind === "operation")) {
    const { type, object, operation, vote } = message
    const rejection = yield* rejections.get(rows, [repo, type, object, operation])
    if (rejection?.kind !== "ignored") pruned ??= rejection
    if (vote?.commit !== undefined) {
      const merges = (yield* objectRow<PatchHead>(rows, [repo, type, object]))?.head?.merges ?? {}
      votes = {
        cast: mergeVotes(merges, vote.revision, vote.commit),
        needed: currentDoc(repository).threshold,
      }
    } else if (vote !== undefined) {
      const revision = yield* identityRevision(rows, repo, object, vote.revision)
      const parent = revision?.parent && (yield* identityRevision(rows, repo, object, revision.parent))
      if (revision && parent) votes = { cast: accepters(revision).length, needed: majority(docOf(parent)) }
      if (revision?.state.status === "rejected") {
        rejected = {
          cause: revision.state.cause,
          at: (yield* rejectedAt.get(rows, [repo, revision.id])) ?? 0,
        }
      }
    }
  }
  return { pruned, rejected, votes }
})

const present = Effect.fnUntraced(function* (
  rows: Rows,
  row: TransactionRow,
  holdersNeeded: number,
): Effect.fn.Return<Transaction, SapwoodError> {
  const { repo, sender, messages, submittedAt, costBytes } = row
  const repository = yield* repositories.get(rows, [repo])
  const { pruned, rejected, votes = null } = repository ? yield* fateOf(rows, repository, row) : {}
  const progress = { holders: yield* holdersOf(rows, row), holdersNeeded }
  const state = standingOf({ ...progress, submittedAt, pruned, rejected, forkedAt: repository?.fork?.at })
  return {
    id: transactionId(row.sequence),
    repo,
    sender,
    messages,
    submittedAt,
    costBytes,
    state,
    ...progress,
    votes,
  }
})

export const makeTransactions = (registry: Registry, confirmations: number): TransactionCalls => {
  const { log } = registry
  const { rows } = log

  const get = Effect.fnUntraced(function* (id: string, needed: number = confirmations) {
    const row = yield* transactions.get(rows, [Number(yield* checkedSequence(id))])
    return row
      ? yield* present(rows, row, needed)
      : yield* new NotFound({ message: `There is no transaction ${id}.` })
  })

  const byKey: Transactions<"effect">["byKey"] = Effect.fnUntraced(function* (key) {
    const used = yield* usedKeys.get(rows, [digestOf(yield* checkedKey(key))])
    return used ? yield* get(transactionId(used.sequence)) : null
  })

  const about: TransactionCalls["about"] = Effect.fnUntraced(function* (repo, subject, keeps) {
    const found: Transaction[] = []
    const limit = keeps ? Infinity : relatedMax
    for (const sequence of yield* transactionsAbout.values(rows, [repo, subject], { reverse: true, limit })) {
      const row = yield* transactions.get(rows, [sequence])
      if (row === undefined || (keeps && (yield* Effect.filter(row.messages, keeps)).length === 0)) continue
      if (found.push(yield* present(rows, row, confirmations)) === relatedMax) break
    }
    return found
  })

  const list: Transactions<"effect">["list"] = Effect.fnUntraced(function* (input = {}) {
    const { ids, repo, status, order, limit = Infinity, ...query } = yield* checkedQuery(input)
    const reverse = order !== "ascending"
    const wanted = ids && (yield* Effect.forEach(ids, checkedSequence)).map(Number)
    const page = (after: number | undefined) => {
      const scan = { after: after === undefined ? undefined : [after], reverse, limit: rowsPerScan }
      const direction = reverse ? -1 : 1
      if (wanted !== undefined) {
        const rest = [...new Set(wanted)].filter(
          (sequence) => after === undefined || (sequence - after) * direction > 0,
        )
        return Effect.succeed(rest.sort((a, b) => (a - b) * direction))
      }
      if (repo !== undefined) return transactionsAbout.values(rows, [repo, repo], scan)
      return Effect.map(transactions.values(rows, [], scan), (found) => found.map(({ sequence }) => sequence))
    }
    const found: Transaction[] = []
    let after = query.after === undefined ? undefined : Number(yield* checkedSequence(query.after))
    for (let sequences = yield* page(after); sequences.length > 0; sequences = yield* page(after)) {
      for (after of sequences) {
        if (found.length >= limit) return found
        const row = yield* transactions.get(rows, [after])
        const transaction =
          row && (repo ?? row.repo) === row.repo ? yield* present(rows, row, confirmations) : undefined
        if (transaction && (status ?? transaction.state.status) === transaction.state.status)
          found.push(transaction)
      }
    }
    return found
  })

  const confirmed: Transactions<"effect">["confirmed"] = Effect.fnUntraced(function* (id, options = {}) {
    const { confirmations: needed, timeoutMs = Infinity } = yield* checkedWait(options)
    const settled = Effect.map(get(id, needed), (now) =>
      now.state.status === "unconfirmed" ? undefined : now,
    )
    const transaction = yield* Effect.timeoutOrElse(log.until(settled), {
      duration: timeoutMs,
      orElse: () =>
        new TimedOut({
          message: `The write is stored here, but was not confirmed within ${timeoutMs} ms. It still may be.`,
        }),
    })
    return transaction.state.status === "failed"
      ? yield* new TransactionFailed({ message: transaction.state.message })
      : transaction
  })

  const follow = Effect.fnUntraced(function* () {
    const after = yield* latestCursor(rows)
    const shown = new Map((yield* list({ limit: followedMax })).reverse().map((known) => [known.id, known]))
    const news = Effect.fnUntraced(function* (changes: readonly Change[]) {
      const repos = new Set(changes.map(({ repo }) => repo))
      const submitted = new Set(
        changes.flatMap((change) => (change.type === "transaction.submitted" ? [change.transaction] : [])),
      )
      const watched = [...shown.values()].filter(({ repo }) => repos.has(repo)).map(({ id }) => id)
      const now = yield* Effect.forEach(new Set([...watched, ...submitted]), (id) => get(id))
      const moved = now.filter(
        (next) => submitted.has(next.id) || JSON.stringify(next) !== JSON.stringify(shown.get(next.id)),
      )
      for (const transaction of moved) shown.set(transaction.id, transaction)
      for (const id of [...shown.keys()].slice(0, -followedMax)) shown.delete(id)
      return moved
    })
    return Stream.flattenIterable(Stream.mapEffect(changePages(registry, after, true), news))
  }, Stream.unwrap)

  return {
    api: { get: (id) => get(id), byKey, list, confirmed, follow },
    about,
  }
}
