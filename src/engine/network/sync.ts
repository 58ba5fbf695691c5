/** Cloning, fetching and announcing when a caller asks, across as many seeds as it takes. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checked } from "../../api/input.ts"
import type { Policies } from "../../api/network.ts"
import type { AnnounceOptions, CloneOptions, Seed, SyncOptions, SyncReport } from "../../api/sync.ts"
import { InvalidInput, NetworkUnavailable, type SapwoodError } from "../../core/errors.ts"
import { sessionWith } from "../../core/gossip/turn.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { FeatureLevel } from "../../core/refs/signed-refs.ts"
import type { Log } from "../log/log.ts"
import { aliasOf, knownNode, seedsOf } from "./directory.ts"
import { seedingPolicies } from "./events.ts"
import type { RunningNetwork } from "./running-network.ts"
import { reach } from "./reach.ts"
import type { Replicas } from "./replicas.ts"
import { candidatesFor, fetchFromSeeds } from "./seed-search.ts"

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
