/**
 * A fetch, in stages: signed refs, the identity, a verdict, and only then the data. All of it lands in
 * quarantine, and the repository's lock is taken only once the transfer is over.
 */
import * as Effect from "effect/Effect"
import type { FetchReport, RefUpdate } from "../../api/sync.ts"
import type { RepoId } from "../../core/ids.ts"
import type { FetchPlan, Remote } from "../network/replicas.ts"
import { sourceOf } from "../repository/open-repository.ts"
import type { Registry } from "../repository/registry.ts"
import { chargesFor } from "./charges.ts"
import { conclude } from "./conclude.ts"
import { judge, type Move, movesAndFork, type Verdict } from "./judge.ts"
import { readCandidates } from "./offers.ts"
import { incompleteAmong, receiveData, receiveIdentity } from "./receive.ts"
import type { Transfer } from "./transfer.ts"

const updatesOf = ({ namespace, refs, held }: Move): RefUpdate[] =>
  Object.entries(refs).map(([name, target]) => ({
    namespace,
    name,
    old: held.get(name) ?? null,
    new: target,
  }))

const reportOf = ({ repository, remote }: Transfer, { moves, skipped, founding }: Verdict): FetchReport => ({
  repo: repository.id,
  peer: remote.peer,
  cloned: founding !== undefined,
  updated: moves.flatMap(updatesOf),
  skipped: skipped.map((skip) => ({
    ...skip,
    reason: skip.reason === "other-repository" ? "invalid" : skip.reason,
  })),
})

export const fetchRepository = Effect.fnUntraced(function* (
  registry: Registry,
  repo: RepoId,
  remote: Remote,
  plan: FetchPlan,
) {
  const { row } = (yield* registry.find(repo)) ?? {}
  const repository = registry.repository(repo)
  const quarantine = yield* repository.git.quarantine(plan.packSizeMaxBytes)
  const source = sourceOf(repository, quarantine)
  const transfer: Transfer = { repository, source, quarantine, remote, plan, self: registry.signer.id, row }

  const candidates = yield* readCandidates(transfer)
  yield* receiveIdentity(transfer, candidates)
  const planned = yield* judge(transfer, candidates)
  const needed = movesAndFork(planned)
  if (needed.length === 0) return reportOf(transfer, planned)

  yield* receiveData(transfer, needed)
  yield* plan.onTransferred
  const incomplete = yield* incompleteAmong(transfer, needed)
  const charged = { ...transfer, charges: yield* chargesFor(transfer, planned) }
  const verdict = yield* repository.lock.withPermit(conclude(charged, candidates, planned, incomplete))
  return reportOf(transfer, verdict)
}, Effect.scoped)
