/** Why this node's writes to a repository reach nobody. */
import * as Schema from "effect/Schema"
import type { RepoId } from "../ids.ts"
import { mayHold } from "./repair.ts"
import type { State } from "./state.ts"
import { allSessions, lookUp } from "./turn.ts"
import { maySee, scopeOf } from "./visibility.ts"

export const SyncObstacle = Schema.Struct({
  reason: Schema.Literals([
    "offline",
    "not-seeded",
    "no-audience",
    "no-peer",
    "insecure-peers",
    "no-allowed-peer",
    "no-seed",
  ]),
  /** The cause and the remedy. */
  message: Schema.String,
})
export type SyncObstacle = typeof SyncObstacle.Type

const messages: Record<SyncObstacle["reason"], string> = {
  offline: "Your node is not running. Your writes go out after `rad node start`.",
  "not-seeded":
    "You do not seed this repository, so nobody can fetch it from you. Seed it to send your writes.",
  "no-audience":
    "This repository is private, and nobody else may see it. Allow a seed or a person in its identity.",
  "no-peer": "No peer is connected. Connect to a node that seeds this repository.",
  "insecure-peers":
    "This repository is private, and those who may see it are connected only over a link that is not encrypted, such as `tcp`. Connect to one of them over libp2p.",
  "no-allowed-peer":
    "This repository is private, and none of those who may see it is connected. Connect to one of them.",
  "no-seed":
    "No connected peer seeds this repository. Ask one to run `rad seed` with its id, or connect to one that does.",
}

const reasonOf = (state: State | undefined, repo: RepoId): SyncObstacle["reason"] | undefined => {
  if (state === undefined) return "offline"
  if (scopeOf(state, repo) === undefined) return "not-seeded"
  const [sessions, replica] = [allSessions(state), lookUp(state.replicas, repo)]
  const audience = replica?.audience
  if (audience?.every((node) => node === state.settings.self)) return "no-audience"
  if (sessions.length === 0) return "no-peer"
  if (!replica || !audience) return sessions.some((session) => mayHold(session, repo)) ? undefined : "no-seed"
  if (sessions.some((session) => maySee(state, session, replica))) return undefined
  return sessions.some(({ peer }) => audience.includes(peer)) ? "insecure-peers" : "no-allowed-peer"
}

/** A node without a network has no state. */
export const obstacleTo = (state: State | undefined, repo: RepoId): SyncObstacle | null => {
  const reason = reasonOf(state, repo)
  return reason === undefined ? null : { reason, message: messages[reason] }
}
