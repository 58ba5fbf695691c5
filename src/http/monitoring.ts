/** `/metrics` in Prometheus's text format, and `/health`. Neither names a repository or a peer. */
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import type { Gauges, Health } from "../api/hosting.ts"
import type { Counters } from "../api/network.ts"
import type { NodeCalls } from "../api/node.ts"
import { jsonResponse } from "./json.ts"

export type Monitored = Pick<NodeCalls, "counters" | "gauges" | "health">

type Sample = readonly [labels: string, value: number]
type Described = readonly [name: string, help: string]

const counters: Record<keyof Counters, Described> = {
  connectionsOpened: ["connections_opened_total", "Connections that were opened, in either direction."],
  connectionsRefused: ["connections_refused_total", "Connections that this node refused or hung up on."],
  messagesSent: ["messages_sent_total", "Gossip messages sent."],
  messagesReceived: ["messages_received_total", "Gossip messages received."],
  messagesDropped: ["messages_dropped_total", "Gossip messages dropped."],
  bytesSent: ["sent_bytes_total", "Bytes sent to peers."],
  bytesReceived: ["received_bytes_total", "Bytes received from peers."],
  fetchesSucceeded: ["fetches_succeeded_total", "Fetches that succeeded."],
  fetchesFailed: ["fetches_failed_total", "Fetches that failed."],
  fetchesServed: ["fetches_served_total", "Fetches served to peers."],
}

const gauges: Record<keyof Gauges, Described> = {
  repositories: ["repositories", "Stored repositories."],
  inboundPeers: ["inbound_peers", "Connected peers that dialled this node."],
  outboundPeers: ["outbound_peers", "Connected peers that this node dialled."],
  knownNodes: ["known_nodes", "Nodes whose announcement is stored."],
  knownRoutes: ["known_routes", "Entries of the routing table."],
  fetchesRunning: ["fetches_running", "Fetches under way."],
  fetchesQueued: ["fetches_queued", "Fetches that wait for their turn or for a retry."],
  repositoriesBytes: ["repositories_bytes", "What the repositories take on the disk."],
  logBytes: ["log_bytes", "What the event log takes on the disk."],
  freeBytes: ["disk_free_bytes", "What the disk of the repositories has left."],
  quotaBytes: ["quota_bytes", "The quota on the repositories and the log together."],
}

const metric = (name: string, help: string, ...samples: Sample[]): string =>
  `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n` +
  samples.map(([labels, value]) => `${name}${labels} ${value}\n`).join("")

const metricsOf = <Key extends string>(table: Record<Key, Described>, values: Partial<Record<Key, number>>) =>
  (Object.entries(table) as [Key, Described][]).flatMap(([key, [name, help]]) =>
    values[key] === undefined ? [] : [metric(`sapwood_${name}`, help, ["", values[key]])],
  )

const healthMetrics = ({ status, findings }: Health): string[] => [
  metric(
    "sapwood_health",
    "1 for the status that the node has.",
    ...["pass", "warn", "fail"].map((one): Sample => [`{status="${one}"}`, Number(one === status)]),
  ),
  metric(
    "sapwood_health_finding",
    "1 for each thing that is wrong.",
    ...[...new Set(findings.map(({ reason }) => reason))].map((reason): Sample => [
      `{reason="${reason}"}`,
      1,
    ]),
  ),
]

/** Of the process that answers, under the names that every exporter uses. */
const processMetrics = (): string[] => {
  const { user, system } = process.cpuUsage()
  return [
    metric("process_cpu_seconds_total", "CPU time used, that of Git aside.", ["", (user + system) / 1e6]),
    metric("process_resident_memory_bytes", "Resident memory.", ["", process.memoryUsage.rss()]),
    metric("process_start_time_seconds", "When the process began.", ["", performance.timeOrigin / 1000]),
  ]
}

export const isMonitoringPath = (path: string): boolean => path === "/metrics" || path === "/health"

export const answerMonitoring = async (
  node: Monitored,
  path: string,
): Promise<HttpServerResponse.HttpServerResponse> => {
  const health = await node.health()
  if (path === "/health") return jsonResponse(health, health.status === "fail" ? 503 : 200)
  const lines = [
    ...metricsOf(counters, await node.counters()),
    // When storage cannot be read, a monitor needs the finding that says so more than the figures.
    ...metricsOf(
      gauges,
      await node.gauges().catch((error) => (health.status === "fail" ? {} : Promise.reject(error))),
    ),
    ...healthMetrics(health),
    ...processMetrics(),
  ]
  return HttpServerResponse.text(lines.join(""), { contentType: "text/plain; version=0.0.4; charset=utf-8" })
}
