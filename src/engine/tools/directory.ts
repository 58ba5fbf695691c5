/** Sessions and seeds, as Heartwood's tools read them. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import type { SessionState, ToolSeed, ToolSession } from "../../api/tools.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { parseCommit } from "../../core/git/commit.ts"
import { backOffMs } from "../../core/gossip/peering.ts"
import type { State, Target } from "../../core/gossip/state.ts"
import { allSessions, sessionWith, type Time } from "../../core/gossip/turn.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { formatHostPort, parseHostPort, parsePeerAddress } from "../../core/wire/address.ts"
import type { StatementOf } from "../../core/wire/message.ts"
import { readObject } from "../../protocol/read/read-documents.ts"
import { knownNode } from "../network/directory.ts"
import { announcementIn, announcements } from "../network/events.ts"
import type { Network } from "../network/network.ts"
import type { Registry } from "../repository/registry.ts"
import { holders } from "../views/transactions.ts"

const secondsOf = (timeMs: number): number => Math.floor(timeMs / 1000)

/** The tools fail on any other form. A transport with no such thing as a host gets the address that means none. */
const asHostPort = (address: string): string => {
  const [, host, port] = /^\/(?:ip[46]|dns[46]?)\/([^/]+)\/tcp\/(\d+)/.exec(address) ?? []
  const place = host ? { host, port: Number(port) } : (parsePeerAddress(address) ?? parseHostPort(address))
  return formatHostPort(place ?? { host: "0.0.0.0", port: 0 })
}

const stateOf = (state: State, { attempts, dueAt }: Target, { now, wallClock }: Time): SessionState => {
  if (dueAt === Infinity) return "attempted"
  if (attempts === 0) return "initial"
  const retryAt = dueAt - now + wallClock
  const since = retryAt - backOffMs(state, attempts - 1)
  return { disconnected: { since: secondsOf(since), retryAt: secondsOf(retryAt) } }
}

/** Those that are connected, and the persistent peers that are not. */
export const toolSessions = ({ running }: Network): Effect.Effect<ToolSession[]> =>
  running === undefined
    ? Effect.succeed([])
    : Effect.map(running.loop.time, (time) => {
        const state = running.loop.state()
        const awaited = HashMap.toEntries(state.targets).filter(
          ([node, { isPersistent }]) => isPersistent && sessionWith(state, node) === undefined,
        )
        return [
          ...allSessions(state).map(({ peer, direction, address, connectedAt }): ToolSession => ({
            nid: peer,
            link: direction,
            addr: asHostPort(address),
            state: { connected: { since: secondsOf(connectedAt) } },
          })),
          ...awaited.map(([nid, target]): ToolSession => ({
            nid,
            link: "outbound",
            addr: asHostPort(target.address),
            state: stateOf(state, target, time),
          })),
        ]
      })

/** Those that it has announced, and that this node would dial. */
const addressesOf = Effect.fnUntraced(function* ({ log }: Registry, node: NodeId) {
  const heard = yield* announcements.get(log.rows, ["node", "-", node])
  const announced = heard ? (announcementIn(heard).statement as StatementOf<"node">).addresses : []
  const { addresses: usable } = yield* knownNode(log.rows, node)
  return announced
    .map(formatHostPort)
    .filter((addr) => usable.includes(`${node}@${addr}`))
    .map((addr) => ({ addr, source: "peer", lastSuccess: null, lastAttempt: null, banned: false }))
})

/** Only what a seed holds of our own namespace is known, so only for that is there a `sync`. */
export const toolSeeds = Effect.fnUntraced(function* (
  registry: Registry,
  network: Network,
  repo: RepoId,
  namespaces: readonly NodeId[],
): Effect.fn.Return<ToolSeed[], SapwoodError> {
  const self = registry.signer.id
  const stored = yield* registry.find(repo)
  const ours = namespaces.includes(self) ? stored?.row.namespaces[self]?.commit : undefined
  const syncs = new Map<NodeId, ToolSeed["sync"]>()
  if (stored && ours) {
    const commit = yield* readObject(stored.repository.git, ours, limits.metadataObjectSizeMaxBytes)
    const local = { oid: ours, timestamp: parseCommit(commit)?.seconds ?? 0 }
    const syncOf = (oid: Oid, timestamp: number): ToolSeed["sync"] =>
      oid === ours
        ? { status: "synced", at: { oid, timestamp } }
        : { status: "outOfSync", local, remote: { oid, timestamp } }
    syncs.set(self, syncOf(ours, local.timestamp))
    for (const [seed, { at, time }] of yield* holders.entries(registry.log.rows, [repo]))
      syncs.set(seed as NodeId, syncOf(at, secondsOf(time)))
  }
  const routed = (yield* network.api.routes({ repo })).map(({ node }) => node)
  const states = new Map((yield* toolSessions(network)).map(({ nid, state }) => [nid, state]))
  return yield* Effect.forEach(
    new Set([...syncs.keys(), ...routed.filter((node) => !namespaces.includes(node))]),
    (nid) =>
      Effect.map(addressesOf(registry, nid), (addrs) => ({
        nid,
        addrs,
        state: states.get(nid),
        sync: syncs.get(nid),
      })),
  )
})
