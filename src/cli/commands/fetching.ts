/** What the commands that fetch have in common. */
import { existsSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { FetchReport, SyncOptions, SyncReport } from "../../api/sync.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { AttachedNode } from "../../effect.ts"
import { storagePath } from "../environment.ts"
import { option } from "../parsing/parameters.ts"
import { duration, either, featureLevel, nodeId, peerAddress } from "../parsing/values.ts"
import type { People } from "../people.ts"
import { done, warn } from "../terminal/output.ts"
import { fetching } from "../terminal/progress.ts"
import { dim } from "../terminal/style.ts"
import { counted } from "../terminal/words.ts"

export const seedValue = { ...either(nodeId, peerAddress), name: "NID[@ADDRESS]" }

export const timeout = option(
  "timeout t",
  duration,
  "How long to look for a seed, or let a transfer stand still (default: 9s)",
)

export const minimumLevel = option(
  "signed-refs-feature-level",
  featureLevel,
  "The lowest level of signed refs to accept",
)

/** The scope that a repository has, or else `followed`, which is the command line's default. */
export const scopeInForce = (
  { policies }: AttachedNode,
  repo: RepoId,
): Effect.Effect<"all" | "followed", SapwoodError> =>
  Effect.map(policies.of(repo), (policy) => (policy === "block" ? "followed" : policy))

/** Fetches a seeded repository. A first fetch has no report. */
export const fetchInto = (
  { repos }: AttachedNode,
  repo: RepoId,
  options: SyncOptions,
): Effect.Effect<SyncReport | null, SapwoodError> =>
  fetching((onProgress) =>
    existsSync(storagePath(repo))
      ? Effect.flatMap(repos.get(repo), (stored) => stored.fetch({ ...options, onProgress }))
      : Effect.as(repos.clone(repo, { ...options, onProgress }), null),
  )

const headline = ({ peer, updated, cloned, skipped }: FetchReport, people: People): string => {
  const isWhole = skipped.every(({ reason }) => reason === "behind")
  if (!isWhole && !cloned && updated.length === 0) return `Took nothing of what ${people.name(peer)} offered`
  const changes = updated.length > 0 ? `${counted(updated.length, "ref")} changed` : "nothing new"
  return done(
    `Fetched from ${people.name(peer)}: ${cloned ? `the ${isWhole ? "whole " : ""}repository` : changes}`,
  )
}

const fetchLines = (fetched: FetchReport, people: People, inFull: boolean): string[] => [
  headline(fetched, people),
  ...(inFull ? fetched.updated : []).map((ref) =>
    dim(`  ${ref.namespace} ${ref.name} ${ref.old?.slice(0, 7) ?? ""}..${ref.new?.slice(0, 7) ?? ""}`),
  ),
]

/** Warns of the seeds that failed and of what was refused, and gives the rest. */
export const syncLines = (outcome: SyncReport | null, people: People, inFull: boolean): string[] => {
  if (outcome === null) return [done("Fetched the repository")]
  const { fetched, failed } = outcome
  for (const { peer, message } of failed) warn(`${people.name(peer)}: ${message}`)
  for (const { namespace, reason, message } of fetched.flatMap(({ skipped }) => skipped))
    if (inFull || reason !== "behind")
      warn(`The refs of ${people.name(namespace)} were not taken: ${message}`)
  return fetched.flatMap((one) => fetchLines(one, people, inFull))
}
