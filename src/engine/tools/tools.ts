/** The commands of Heartwood's control socket for which the public calls are not enough. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import type { ConnectReply, FetchReply, ToolCalls } from "../../api/tools.ts"
import { InvalidInput, NotFound, TimedOut } from "../../core/errors.ts"
import type { State } from "../../core/gossip/state.ts"
import { allSessions } from "../../core/gossip/turn.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { Network } from "../network/network.ts"
import { makePolicies } from "../network/policies.ts"
import type { Intake } from "../network/replicas.ts"
import { offline } from "../network/sync.ts"
import type { Registry } from "../repository/registry.ts"
import { importedAt } from "../views/inbox.ts"
import { holders } from "../views/transactions.ts"
import { takeInSigned } from "../write/other-writers.ts"
import type { Writer } from "../write/writer.ts"
import { toolSeeds, toolSessions } from "./directory.ts"
import { refUpdatesOf } from "./fetch-events.ts"
import type { OwnCommits } from "./own-commits.ts"

interface Parts {
  readonly registry: Registry
  readonly writer: Writer
  readonly network: Network
  readonly ownCommits: OwnCommits
}

const onlineOf = ({ running }: Network) =>
  Effect.suspend(() => (running ? Effect.succeed(running) : Effect.fail(offline())))

const connect = (network: Network): ToolCalls["connect"] =>
  Effect.fnUntraced(function* (address, isPersistent, timeoutMs) {
    const { loop, switchboard } = yield* onlineOf(network)
    const target = switchboard.parse(address)
    const disconnected = (reason: string): ConnectReply => ({ status: "disconnected", reason })
    const keepDialling = isPersistent && target ? loop.handle({ type: "persist", ...target }) : Effect.void
    const timedOut = new TimedOut({ message: `${address} did not answer within ${timeoutMs} ms.` })
    // The dial is given longer, so that a timeout can be told from a refusal.
    return yield* network.api
      .connect(address, { persistent: isPersistent, timeoutMs: timeoutMs + 1000 })
      .pipe(
        Effect.as<ConnectReply>({ status: "connected" }),
        Effect.timeoutOrElse({ duration: timeoutMs, orElse: () => Effect.andThen(keepDialling, timedOut) }),
        Effect.catchTags({
          PeerUnreachable: ({ message }) => Effect.as(keepDialling, disconnected(message)),
          InvalidInput: ({ message: reason }) =>
            Effect.as(
              network.feed.publish(target ? [{ type: "peerDisconnected", nid: target.node, reason }] : []),
              disconnected(reason),
            ),
        }),
      )
  })

const fetch = (network: Network): ToolCalls["fetch"] =>
  Effect.fnUntraced(
    function* (repo, peer, timeoutMs, minimumLevel) {
      const { fetcher } = yield* onlineOf(network)
      if ((yield* network.api.policies.of(repo)) === "block")
        return yield* new InvalidInput({ message: `${repo} is not seeded. Seed it first.` })
      let intakes: readonly Intake[] = []
      const onIntakes = (all: readonly Intake[]) => void (intakes = all)
      const { cloned } = yield* fetcher.fetchFrom(repo, peer, { timeoutMs, minimumLevel, onIntakes })
      const namespaces = intakes.flatMap(({ moves }) => moves.map(({ namespace }) => namespace))
      return { status: "success", updated: refUpdatesOf(intakes), namespaces, clone: cloned } as const
    },
    Effect.catch(({ message }) => Effect.succeed<FetchReply>({ status: "failed", reason: message })),
  )

const announceRefs = ({ registry, writer, network, ownCommits }: Parts): ToolCalls["announceRefs"] => {
  const asked = new Map<RepoId, Oid>()
  /** The node may have announced a commit before its writer asked. That writer waits to hear who holds it. */
  const tellOfHolders = Effect.fnUntraced(function* (rid: RepoId, at: Oid) {
    if (asked.get(rid) === at) return
    asked.set(rid, at)
    const found = (yield* holders.entries(registry.log.rows, [rid])).filter(([, held]) => held.at === at)
    yield* network.feed.publish(
      found.map(([seed]) => ({ type: "refsSynced", remote: seed as NodeId, rid, at })),
    )
  })

  return Effect.fnUntraced(function* (repo, namespaces) {
    for (const node of new Set(namespaces)) yield* takeInSigned(registry, writer, repo, node)
    const { row } = yield* registry.open(repo)
    const unsigned = namespaces.find((node) => row.namespaces[node] === undefined)
    if (unsigned !== undefined)
      return yield* new NotFound({ message: `${unsigned} has no signed refs in ${repo}.` })
    const [first] = namespaces
    const signed = first && row.namespaces[first]
    if (!first || !signed) return yield* new InvalidInput({ message: "Name at least one namespace." })
    yield* network.running?.loop.handle({ type: "announce", repo }) ?? Effect.void
    const own = namespaces.includes(registry.signer.id) ? row.namespaces[registry.signer.id] : undefined
    if (own) yield* Effect.andThen(ownCommits.tellAgain(repo, own.commit), tellOfHolders(repo, own.commit))
    return { remote: first, at: signed.commit }
  })
}

const workloadOf = (state: State): object => {
  const listed = (wants: State["wants"]) => wants.map(({ repo, peer }) => ({ rid: repo, from: peer }))
  return {
    outboxSize: allSessions(state).reduce((sum, { outbox }) => sum + outbox.length, 0),
    fetching: { active: listed(state.fetching), queued: listed(state.wants) },
    rateLimiter: HashMap.toEntries(state.buckets).map(([host, { value }]) => ({ host, tokens: value })),
  }
}

export const makeTools = (parts: Parts): ToolCalls => {
  const { registry, writer, network } = parts
  const { running } = network
  const patientPolicies = makePolicies(
    registry.log,
    "block",
    (input) =>
      running?.loop.handle(input.type === "seeding" ? { ...input, isPatient: true } : input) ?? Effect.void,
  )
  return {
    events: network.feed.events,
    sessions: () => toolSessions(network),
    connect: connect(network),
    seedsFor: (repo, namespaces) =>
      Effect.andThen(
        takeInSigned(registry, writer, repo, registry.signer.id),
        toolSeeds(registry, network, repo, namespaces),
      ),
    seed: (repo, scope) => patientPolicies.seed(repo, { scope }),
    fetch: fetch(network),
    announceRefs: announceRefs(parts),
    policyHistory: () =>
      Effect.map(importedAt.get(registry.log.rows, ["home"]), (importedAtMs) => ({
        revision: registry.log.lastingCount(),
        importedAtMs,
      })),
    workload: () => Effect.sync(() => (running ? workloadOf(running.loop.state()) : {})),
  }
}
