/** The figures of a node: in detail for a person, and cheaply for a monitor. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Gauges, RepoUsage, Usage } from "../../api/hosting.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { projectOf } from "../../core/identity/doc.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { tallies } from "../network/events.ts"
import { addedBytes, currentDoc, repositories, storedRepositories } from "../views/repositories.ts"
import { orNeedsHome } from "./home.ts"
import type { Hosting } from "./hosting.ts"

const repoUsage = Effect.fnUntraced(function* (
  rows: Rows,
  [id, sizeBytes]: readonly [RepoId, number],
): Effect.fn.Return<RepoUsage, SapwoodError> {
  const row = yield* repositories.get(rows, [id])
  const strangers = (yield* addedBytes.entries(rows, [id]))
    .map(([node, added]) => ({ node: node as NodeId, addedBytes: added }))
    .sort((a, b) => b.addedBytes - a.addedBytes)
  return {
    id,
    name: (row && Result.getOrUndefined(projectOf(currentDoc(row)))?.name) ?? null,
    sizeBytes,
    strangers,
  }
})

export const usageOf = Effect.fnUntraced(function* (hosting: Hosting): Effect.fn.Return<Usage, SapwoodError> {
  const { registry, quota } = hosting
  const [home, meter] = [
    yield* orNeedsHome(hosting.home, "`usage`"),
    yield* orNeedsHome(hosting.meter, "`usage`"),
  ]
  // The log learns the names of the repositories that only Git knew of.
  yield* registry.all(false)
  const { repositories: sizes, totalBytes, logBytes } = yield* meter.fresh
  const repos = yield* Effect.forEach(sizes, (entry) => repoUsage(registry.log.rows, entry))
  repos.sort((a, b) => b.sizeBytes - a.sizeBytes)
  return { totalBytes, logBytes, freeBytes: yield* home.freeBytes, quota, repos }
})

const sizeGauges = Effect.fnUntraced(function* ({ home, meter, quota }: Hosting) {
  if (home === undefined || meter === undefined) return {}
  const { totalBytes, logBytes } = yield* meter.recent
  return {
    repositoriesBytes: totalBytes - logBytes,
    logBytes,
    freeBytes: yield* home.freeBytes,
    ...(quota.totalBytes !== undefined && { quotaBytes: quota.totalBytes }),
  }
})

export const gaugesOf = Effect.fnUntraced(function* (
  hosting: Hosting,
): Effect.fn.Return<Gauges, SapwoodError> {
  const { rows } = hosting.registry.log
  const state = hosting.network.running?.loop.state()
  const peers = yield* hosting.network.api.peers()
  const inboundPeers = peers.filter(({ direction }) => direction === "inbound").length
  return {
    repositories: (yield* storedRepositories.values(rows, [])).length,
    inboundPeers,
    outboundPeers: peers.length - inboundPeers,
    knownNodes: (yield* tallies.get(rows, ["nodes"])) ?? 0,
    knownRoutes: (yield* tallies.get(rows, ["routes"])) ?? 0,
    fetchesRunning: state?.fetching.length ?? 0,
    fetchesQueued: state?.wants.length ?? 0,
    ...(yield* sizeGauges(hosting)),
  }
})
