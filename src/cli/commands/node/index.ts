import * as Effect from "effect/Effect"
import type { Peer } from "../../../api/network.ts"
import { NotFound } from "../../../core/errors.ts"
import { homeConfig } from "../../environment.ts"
import { command, group, hidden } from "../../parsing/command.ts"
import { argument, json, option, toggle } from "../../parsing/parameters.ts"
import { count, duration, nodeId, oneOf, repoId } from "../../parsing/values.ts"
import { untilStopped } from "../../run-program.ts"
import { withNode, withRunningNode } from "../../session.ts"
import { isOnline } from "../../stand-in.ts"
import { done, jsonText, print, report, tell, warn } from "../../terminal/output.ts"
import { waiting } from "../../terminal/progress.ts"
import { dim, green, red } from "../../terminal/style.ts"
import { fields, table } from "../../terminal/table.ts"
import { ago } from "../../terminal/words.ts"
import { seedValue } from "../fetching.ts"
import { aboutOf } from "./about.ts"
import { events } from "./events.ts"
import { logEntry, logPath, readLog } from "./log.ts"
import { start, stop } from "./start.ts"

const peerTable = (peers: readonly Peer[]): string[] =>
  table(
    ["Peer", "Alias…", "Address…", "Link", "Since"],
    peers.map(({ id, alias, address, direction, transport, since }) => [
      id,
      alias ?? "",
      address,
      `${direction} ${transport}`,
      ago(since),
    ]),
  )

const status = command(
  "status",
  "Show whether the node runs, and its peers (the default)",
  { only: option("only", oneOf("nid"), "Print only the node's id; exit with 2 if it is stopped"), json },
  function* (input) {
    const { id, owner, addresses, peers } = yield* withNode((node) =>
      Effect.map(node.peers(), (found) => ({
        ...node,
        owner: isOnline(node) ? node.owner : null,
        peers: found,
      })),
    )
    if (input.only && owner === null) process.exitCode = 2
    if (input.only) return owner === null ? tell("The node is stopped.") : report(input, id, () => id)
    const about = aboutOf(owner)
    report(input, { id, running: owner !== null, pid: owner?.pid ?? null, addresses, peers }, () =>
      owner === null
        ? `The node is ${red("stopped")}. Start it with \`rad node start\`.`
        : [
            ...fields({
              State: `${green("running")} ${about ? `as process ${owner.pid}, started ${ago(about.startedAt)}` : `within another program, process ${owner.pid}`}`,
              Node: id,
              Listening:
                addresses.map((address) => address.replace(`${id}@`, "")).join(", ") ||
                "nowhere: it only dials",
            }),
            "",
            ...(peers.length > 0 ? peerTable(peers) : ["No peer is connected."]),
            ...(about ? ["", ...readLog().lines.slice(-5).map(dim)] : []),
          ],
    )
  },
)

const logs = command(
  "logs",
  "Print the end of the log, and follow it",
  {
    lines: option("lines n", count, "How many lines to begin with (default: 60)"),
    noFollow: toggle("no-follow", "Stop at the end"),
    json,
  },
  function* (input) {
    let { lines, place } = readLog()
    if (place === undefined)
      return yield* new NotFound({
        message: `There is no log at ${logPath()}. \`rad node start\` begins one.`,
      })
    const show = (some: readonly string[]) =>
      print(input.json ? some.map((line) => jsonText(logEntry(line), 0)) : some)
    show(lines.slice(Math.max(0, lines.length - (input.lines ?? 60))))
    const more = Effect.sync(() => {
      ;({ lines, place } = readLog(place))
      show(lines)
    })
    if (!input.noFollow) yield* untilStopped(Effect.forever(Effect.delay(more, 250)))
  },
)

const connect = command(
  "connect",
  "Connect to a node, and stay connected",
  {
    address: argument(seedValue, "Its address, a multiaddr, or the id of a known node"),
    timeout: option("timeout", duration, "Give up after this long (default: 10s)"),
    json,
  },
  function* (input) {
    const peer = yield* withRunningNode((node) =>
      waiting("Connecting", node.connect(input.address, { persistent: true, timeoutMs: input.timeout })),
    )
    report(input, peer, () => done(`Connected to ${peer.id} at ${peer.address}`))
  },
)

const config = command(
  "config",
  "Print the configuration that the node runs with",
  { addresses: toggle("addresses", "Print only the addresses that it announces"), json },
  function* (input) {
    const { id, owner } = yield* withRunningNode(Effect.succeed)
    const running = aboutOf(owner)?.config ?? (yield* homeConfig).node
    if (aboutOf(owner) === undefined)
      warn("The node is part of another program, which need not follow config.json.")
    const addresses = running.externalAddresses.map((address) => `${id}@${address}`)
    report(input, input.addresses ? addresses : running, () =>
      input.addresses ? addresses : jsonText(running),
    )
  },
)

const debug = command("debug", "Print the node's counters and connections", { json }, function* () {
  print(
    jsonText(
      yield* withRunningNode((node) => Effect.all({ counters: node.counters(), peers: node.peers() })),
    ),
  )
})

const routing = command(
  "routing",
  "List which nodes are known to have which repositories",
  { rid: option("rid", repoId, "Only this repository"), nid: option("nid", nodeId, "Only this node"), json },
  function* (input) {
    const routes = yield* withNode((node) => node.routes({ repo: input.rid, node: input.nid }))
    const rows = routes.map(({ repo, node }) => [repo, node])
    print(
      input.json ? rows.map(([rid, nid]) => jsonText({ rid, nid }, 0)) : table(["Repository", "Node"], rows),
    )
  },
)

const inventory = command(
  "inventory",
  "List the repositories that a node offers",
  { nid: option("nid", nodeId, "The node; by default, yours"), json },
  function* (input) {
    const repos = (yield* withNode((node) => node.routes({ node: input.nid ?? node.id }))).map(
      ({ repo }) => repo,
    )
    report(input, repos, () => repos)
  },
)

const sessions = command("sessions", undefined, { json }, function* (input) {
  warn("`rad node sessions` is deprecated. Use `rad node status`.")
  const peers = yield* withRunningNode((node) => node.peers())
  report(input, peers, () => peerTable(peers))
})

export const node = group(
  "node",
  undefined,
  [status, start, stop, logs, connect, events, config, routing, inventory, debug, hidden(sessions)],
  status,
)
