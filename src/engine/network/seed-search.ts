/** Finding the seeds of a repository, and fetching from one after another on a caller's behalf. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { CloneOptions, FetchReport } from "../../api/sync.ts"
import { type SapwoodError, UnknownRepository } from "../../core/errors.ts"
import { mayBeAskedForMissing, mayHold } from "../../core/gossip/repair.ts"
import type { Session } from "../../core/gossip/state.ts"
import { allSessions, lookUp, sessionWith } from "../../core/gossip/turn.ts"
import { isBelieved, isHidden } from "../../core/gossip/visibility.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Log } from "../log/log.ts"
import { seedsOf } from "./directory.ts"
import { inventoried } from "./events.ts"
import { type Destination, destinationOf, reach } from "./reach.ts"
import type { RunningNetwork } from "./running-network.ts"

/** Asking for a repository names it. One that is neither stored nor in anyone's inventory may be private. */
const connectedSeeds = Effect.fnUntraced(function* ({ rows }: Log, { loop }: RunningNetwork, repo: RepoId) {
  const isListed = (yield* inventoried.values(rows, [repo], { limit: 1 })).length > 0
  const state = loop.state()
  const isKnown = isListed || lookUp(state.replicas, repo) !== undefined
  const sessions = allSessions(state).filter((session) =>
    isKnown ? !isHidden(state, session, repo) : mayBeAskedForMissing(state, session, repo),
  )
  return [
    ...sessions.filter((session) => mayHold(session, repo)),
    ...sessions.filter((session) => isBelieved(state, session)),
  ].map(({ peer }) => peer)
})

/** The seeds to ask, in order, each once. */
export const candidatesFor = Effect.fnUntraced(function* (
  log: Log,
  running: RunningNetwork,
  repo: RepoId,
  named: readonly string[] | undefined,
) {
  const state = running.loop.state()
  const audience = lookUp(state.replicas, repo)?.audience
  const preferred = running.settings.preferredSeeds.filter(
    (address) => running.switchboard.parse(address) !== undefined,
  )
  const others = audience ?? [...preferred, ...(yield* seedsOf(log.rows, repo))]
  const found = new Map<NodeId, Destination>()
  for (const given of named ?? [...(yield* connectedSeeds(log, running, repo)), ...others]) {
    const destination = yield* destinationOf(log, running, given)
    const { node, addresses } = destination
    const isReachable = addresses.length > 0 || sessionWith(state, node) !== undefined
    if (!found.has(node) && node !== state.settings.self && (named || isReachable))
      found.set(node, destination)
  }
  return [...found.values()]
})

/** A connection that is replaced takes its fetches with it, and the caller's goes on over the new one. */
const fetchOver = (
  { loop, fetcher }: RunningNetwork,
  first: Session,
  repo: RepoId,
  options: CloneOptions,
): Effect.Effect<FetchReport, SapwoodError> => {
  const isReplaced = () => {
    const { id, isSecure } = sessionWith(loop.state(), first.peer) ?? first
    return id !== first.id && (isSecure || !first.isSecure)
  }
  return Effect.retry(fetcher.fetchFrom(repo, first.peer, options), {
    times: 1,
    while: (error) => error._tag === "FetchFailed" && error.reason === "disconnected" && isReplaced(),
  })
}

/** Tries seeds until `wanted` have answered. With none left and no answer, it waits `waitMs` to hear of another. */
export const fetchFromSeeds = Effect.fnUntraced(function* (
  log: Log,
  running: RunningNetwork,
  repo: RepoId,
  options: CloneOptions,
  wanted: number,
  waitMs: number,
) {
  const outcomes = new Map<NodeId, Result.Result<FetchReport, SapwoodError>>()
  const successes = () =>
    [...outcomes.values()].flatMap((outcome) => (Result.isSuccess(outcome) ? [outcome.success] : []))
  // A repository that we lack may be private, so a seed that the caller did not name must first name it.
  const reached = new Set<NodeId>()
  const whoMayBeAsked = Effect.map(connectedSeeds(log, running, repo), (seeds) => {
    const isAnyone = options.seeds !== undefined || lookUp(running.loop.state().replicas, repo) !== undefined
    return (node: NodeId) => isAnyone || seeds.includes(node)
  })
  const nextSeed = Effect.zipWith(
    candidatesFor(log, running, repo, options.seeds),
    whoMayBeAsked,
    (candidates, mayAsk) =>
      candidates.find(({ node }) => !outcomes.has(node) && (!reached.has(node) || mayAsk(node))),
  )
  const hearOfAnother = Effect.gen(function* () {
    for (;;) {
      const [seen, next] = [running.loop.state(), yield* nextSeed]
      if (next !== undefined) return next
      yield* running.loop.until((state) => state !== seen || undefined)
    }
  }).pipe(Effect.timeoutOrElse({ duration: waitMs, orElse: () => Effect.undefined }))
  options.onProgress?.({ phase: "finding", receivedBytes: 0 })
  while (successes().length < wanted && outcomes.size < limits.seedsTriedMax) {
    const mayWait = options.seeds === undefined && successes().length === 0
    const next = (yield* nextSeed) ?? (mayWait ? yield* hearOfAnother : undefined)
    if (next === undefined) break
    options.onProgress?.({ phase: "connecting", peer: next.node, receivedBytes: 0 })
    const session = yield* Effect.result(reach(log, running, next, options.timeoutMs))
    reached.add(next.node)
    if (Result.isSuccess(session) && !(yield* whoMayBeAsked)(next.node)) continue
    const outcome = yield* Effect.result(
      Effect.flatMap(Effect.fromResult(session), (first) => fetchOver(running, first, repo, options)),
    )
    // A fault of this node's own would be the same with the next peer.
    if (Result.isFailure(outcome) && ["StorageFailed", "GitUnavailable"].includes(outcome.failure._tag))
      return yield* outcome.failure
    outcomes.set(next.node, outcome)
  }

  const failures = [...outcomes].flatMap(([peer, outcome]) =>
    Result.isFailure(outcome) ? [{ peer, error: outcome.failure }] : [],
  )
  if (successes().length > 0)
    return {
      fetched: successes(),
      failed: failures.map(({ peer, error }) => ({ peer, message: error.message })),
    }
  const telling = failures.filter(
    ({ error }) => !(error._tag === "FetchFailed" && error.reason === "not-offered"),
  )
  const asked =
    failures.length === 0 ? "No seed is known for" : `None of the ${failures.length} nodes asked offers`
  return yield* (
    (telling.find(({ error }) => error._tag === "FetchFailed") ?? telling[0])?.error ??
    new UnknownRepository({
      message: `${asked} ${repo}. Connect to a node that seeds it, or name one.`,
    })
  )
})
