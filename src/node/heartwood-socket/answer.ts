/** The reply to each command that has one. */
import * as Effect from "effect/Effect"
import type { NodeCalls } from "../../api/node.ts"
import type { ToolCalls } from "../../api/tools.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { formatHostPort, parsePeerAddress } from "../../core/wire/address.ts"
import { removePolicy, setPolicy } from "../heartwood-files/set-policy.ts"
import { type Command, millisecondsOf } from "./commands.ts"
import type { Subscriber } from "./subscriber.ts"

export interface Served {
  readonly node: NodeCalls<"effect">
  readonly tools: ToolCalls
  readonly config: object
  /** Makes Heartwood's databases and the node agree. */
  readonly updateFiles: Effect.Effect<void>
  readonly subscribers: Set<Subscriber>
  readonly onShutdown: (() => void) | undefined
}

const done = Effect.map((updated: boolean) => (updated ? { updated } : {}))

export const listenAddressesOf = ({ addresses }: NodeCalls<"effect">): string[] =>
  addresses.flatMap((address) => parsePeerAddress(address) ?? []).map(formatHostPort)

const debug = Effect.fnUntraced(function* ({ node, tools, subscribers }: Served) {
  const pending = [...subscribers].reduce((sum, subscriber) => sum + subscriber.backlog, 0)
  return {
    implementation: "sapwood",
    ...(yield* tools.workload()),
    events: { subscribers: subscribers.size, pending },
    metrics: { peers: yield* node.peers(), ...(yield* node.counters()) },
  }
})

/** The inventory follows from what is stored and seeded, so there is only that to take in and announce. */
const addInventory = (node: Served["node"], repo: RepoId) =>
  node.repos.get(repo).pipe(
    Effect.andThen(Effect.catchTag(node.announceInventory(), "NetworkUnavailable", () => Effect.void)),
    Effect.as(true),
    Effect.catchTag("UnknownRepository", () => Effect.succeed(false)),
  )

const cannotStop = () =>
  new InvalidInput({
    message: `The node is part of another program, process ${process.pid}. Close that program to stop it.`,
  })

export const answer = (
  served: Served,
  given: Exclude<Command, { command: "subscribe" }>,
): Effect.Effect<unknown, SapwoodError> => {
  const { node, tools } = served
  switch (given.command) {
    case "status":
      return Effect.succeed({})
    case "nodeId":
      return Effect.succeed(node.id)
    case "listenAddrs":
      return Effect.succeed(listenAddressesOf(node))
    case "config":
      return Effect.succeed(served.config)
    case "debug":
      return debug(served)
    case "sessions":
      return tools.sessions()
    case "session":
      return Effect.map(tools.sessions(), (all) => all.find(({ nid }) => nid === given.nid) ?? null)
    case "connect":
      return tools.connect(given.addr, given.opts.persistent, millisecondsOf(given.opts.timeout))
    case "disconnect":
      return Effect.as(node.disconnect(given.nid), {})
    case "seedsFor":
      return tools.seedsFor(given.rid, given.namespaces)
    case "seeds":
      return tools.seedsFor(given.rid, [node.id])
    case "fetch": {
      const level = given.signedReferencesMinimumFeatureLevel ?? undefined
      return tools.fetch(given.rid, given.nid, millisecondsOf(given.timeout), level)
    }
    case "announceRefsFor":
      return tools.announceRefs(given.rid, given.namespaces)
    case "announceRefs":
      return tools.announceRefs(given.rid, [node.id])
    case "announceInventory":
      return Effect.as(node.announceInventory(), {})
    case "addInventory":
      return done(addInventory(node, given.rid))
    case "seed":
      return done(tools.seed(given.rid, given.scope))
    case "unseed":
      return done(node.policies.unseed(given.rid))
    case "follow":
      return done(setPolicy(node.policies, { node: given.nid, policy: "follow", alias: given.alias ?? null }))
    case "unfollow":
      return done(removePolicy(node.policies, given.nid))
    case "block":
      return done(node.policies.block(given.nid))
    case "shutdown":
      return served.onShutdown ? Effect.succeed({}) : Effect.fail(cannotStop())
  }
}
