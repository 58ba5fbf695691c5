/** Cloning, fetching and announcing when a caller asks, across as many seeds as it takes. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { checked } from "../../api/input.ts"
import type { Policies } from "../../api/network.ts"
import type {
  AnnounceOptions,
  CloneOptions,
  FetchReport,
  Seed,
  SyncOptions,
  SyncReport,
} from "../../api/sync.ts"
import { InvalidInput, NetworkUnavailable, type SapwoodError, UnknownRepository } from "../../core/errors.ts"
import { mayBeAskedForMissing, mayHold } from "../../core/gossip/repair.ts"
import type { Session } from "../../core/gossip/state.ts"
import { allSessions, lookUp, sessionWith } from "../../core/gossip/turn.ts"
import { isBelieved, isHidden } from "../../core/gossip/visibility.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { FeatureLevel } from "../../core/refs/signed-refs.ts"
import type { Log } from "../log/log.ts"
import { aliasOf, knownNode, seedsOf } from "./directory.ts"
import { inventoried, seedingPolicies } from "./events.ts"
import type { RunningNetwork } from "./running-network.ts"
import { type Destination, destinationOf, reach } from "./reach.ts"
import type { Replicas } from "./replicas.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export interface Sync {
  readonly clone: (repo: RepoId, options: CloneOptions) => Call<void>
  readonly fetch: (repo: RepoId, options: SyncOptions) => Call<SyncReport>
  readonly announce: (repo: RepoId, options: AnnounceOptions) => Call<Seed[]>
  readonly seeds: (repo: RepoId) => Call<Seed[]>
}

/** How long a clone waits to hear of a seed once it has tried all that it knows. */
const findingWaitMs = 3000
const announceWaitMs = 9000
const replicasWanted = 3

const checkedOptions = checked(
  Schema.Struct({
    seeds: Schema.optional(Schema.Array(Schema.String)),
    timeoutMs: Schema.optional(Schema.Natural),
    replicas: Schema.optional(Schema.Natural),
    scope: Schema.optional(Schema.Literals(["all", "followed"])),
    minimumLevel: Schema.optional(FeatureLevel),
  }),
  "options",
)

export const offline = (): NetworkUnavailable =>
  new NetworkUnavailable({
    message: "This needs the network, and the node has no transport. Start a node, or give it one.",
  })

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
const candidatesFor = Effect.fnUntraced(function* (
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
const fetchFromSeeds = Effect.fnUntraced(function* (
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

export const makeSync = (
  log: Log,
  replicas: Replicas,
  policies: Policies<"effect">,
  self: NodeId,
  running: RunningNetwork | undefined,
): Sync => {
  const { rows } = log
  const online = Effect.suspend(() =>
    running ? Effect.as(running.loop.caughtUp, running) : Effect.fail(offline()),
  )
  const unlessBlocked = (repo: RepoId) =>
    Effect.flatMap(seedingPolicies.get(rows, [repo]), (policy) =>
      policy === "block"
        ? new InvalidInput({ message: `${repo} is blocked. Unblock it first.` })
        : Effect.void,
    )

  const seeds: Sync["seeds"] = Effect.fnUntraced(function* (repo) {
    const [holders, ours] = [yield* replicas.holders(repo), (yield* replicas.status(repo))?.namespaces[self]]
    const ids = [...new Set([...(yield* seedsOf(rows, repo)), ...holders.keys()])].sort()
    return yield* Effect.forEach(
      ids,
      Effect.fnUntraced(function* (id): Effect.fn.Return<Seed, SapwoodError> {
        const { at = null, time = null } = holders.get(id) ?? {}
        const connected = running !== undefined && sessionWith(running.loop.state(), id) !== undefined
        const status = at === null ? "unknown" : at === ours ? "synced" : "behind"
        return {
          id,
          alias: yield* aliasOf(rows, id),
          addresses: (yield* knownNode(rows, id)).addresses,
          connected,
          status,
          at,
          time,
        }
      }),
    )
  })

  return {
    seeds: (repo) => Effect.andThen(replicas.takeInOwn(repo), seeds(repo)),

    clone: Effect.fnUntraced(function* (repo, options) {
      const { scope, timeoutMs = findingWaitMs } = yield* Effect.tap(
        checkedOptions(options),
        unlessBlocked(repo),
      )
      let receivedBytes = 0
      const onProgress: CloneOptions["onProgress"] = (progress) =>
        options.onProgress?.(({ receivedBytes } = progress))
      const transfer = Effect.flatMap(online, (network) =>
        fetchFromSeeds(log, network, repo, { ...options, onProgress }, 1, timeoutMs),
      )
      // The policy is set last, so a clone that fails leaves none, and the node does not go on with it alone.
      const seedIfStored = Effect.flatMap(replicas.status(repo), (status) =>
        status ? Effect.asVoid(policies.seed(repo, { scope })) : Effect.void,
      )
      if ((yield* replicas.status(repo)) === undefined)
        yield* Effect.onInterrupt(transfer, () => Effect.ignore(seedIfStored))
      yield* Effect.uninterruptible(seedIfStored)
      options.onProgress?.({ phase: "done", receivedBytes })
    }),

    fetch: Effect.fnUntraced(function* (repo, options) {
      const { replicas: wanted = replicasWanted } = yield* Effect.tap(
        checkedOptions(options),
        unlessBlocked(repo),
      )
      return yield* fetchFromSeeds(log, yield* online, repo, options, Math.max(1, wanted), 0)
    }),

    announce: Effect.fnUntraced(function* (repo, options) {
      const {
        seeds: named,
        replicas: wanted = 0,
        timeoutMs = announceWaitMs,
      } = yield* checkedOptions(options)
      const network = yield* online
      yield* replicas.takeInOwn(repo)
      const isWaited = named !== undefined || wanted > 0
      const reached = yield* Effect.forEach(
        yield* candidatesFor(
          log,
          network,
          repo,
          named ?? (isWaited ? network.settings.preferredSeeds.filter(network.switchboard.parse) : []),
        ),
        (destination) => Effect.option(reach(log, network, destination, timeoutMs)),
        { concurrency: "unbounded" },
      )
      yield* network.loop.handle({ type: "announce", repo })
      const required = named
        ? reached.flatMap((session) => (session._tag === "Some" ? [session.value.peer] : []))
        : []
      const isDone = (all: readonly Seed[]) => {
        const synced = new Set(all.filter(({ status }) => status === "synced").map(({ id }) => id))
        const isEnough =
          synced.size >= wanted || all.every(({ id, connected }) => !connected || synced.has(id))
        return isEnough && required.every((node) => synced.has(node))
      }
      const hasOwnRefs = (yield* replicas.status(repo))?.namespaces[self] !== undefined
      if (hasOwnRefs)
        yield* Effect.timeoutOption(
          log.until(Effect.map(seeds(repo), (all) => isDone(all) || undefined)),
          timeoutMs,
        )
      yield* replicas.takeInOwn(repo)
      return yield* seeds(repo)
    }),
  }
}
