/**
 * Passing on others' announcements. Every seed announces every change, so sending all refs to all would cost the
 * square of the network for each write. Nobody fetches on relayed refs: they only tell an owner who holds its work.
 */
import * as HashMap from "effect/HashMap"
import type { NodeId } from "../ids.ts"
import type { Announcement, StatementOf } from "../wire/message.ts"
import { send } from "./outbox.ts"
import type { Session } from "./state.ts"
import { someOf } from "./tuning.ts"
import { allSessions, lookUp, sessionWith, type Turn, updateSession } from "./turn.ts"
import { mayHear } from "./visibility.ts"

export const relayedAgeMaxMs = 60 * 60_000
/** How long a peer is trusted to keep another way to a node. */
const shortcutMs = 60_000
const liveAgeMaxMs = 5000

/** Learns from an announcement that a peer has passed on. If we had it already, the peer had it without us. */
export const noteRelayed = (
  turn: Turn,
  from: Session,
  { author, statement }: Announcement,
  isDuplicate: boolean,
): void => {
  if (!from.isRelay) updateSession(turn, from.peer, () => ({ isRelay: true }))
  // What a peer replays from its store may have come from us.
  const ageMs = turn.wallClock - statement.timestamp
  const isLive =
    statement.type === "refs" && ageMs >= 0 && ageMs < Math.min(liveAgeMaxMs, turn.now - from.since)
  if (!isDuplicate || !isLive || !turn.state.settings.isRelay || !sessionWith(turn.state, author)) return
  updateSession(turn, from.peer, ({ shortcuts }) => ({
    shortcuts: HashMap.set(
      HashMap.filter(shortcuts, (until) => until > turn.now),
      author,
      turn.now + shortcutMs,
    ),
  }))
}

/** Heartwood is sent everything, and so is every insider of a private repository, which no inventory lists. */
const hasUseFor = (
  turn: Turn,
  author: NodeId,
  { repo, refs }: StatementOf<"refs">,
  before: Announcement | undefined,
) => {
  const listed = new Map(before?.statement.type === "refs" ? before.statement.refs : [])
  const owners = new Set(refs.filter(([node, at]) => listed.get(node) !== at).map(([node]) => node))
  const isPrivate = lookUp(turn.state.replicas, repo)?.audience !== null
  return ({ peer, isSapwood, isRelay, shortcuts }: Session): boolean =>
    !isSapwood || isPrivate || ((isRelay || owners.has(peer)) && (lookUp(shortcuts, author) ?? 0) <= turn.now)
}

export const relay = (
  turn: Turn,
  from: Session,
  announcement: Announcement,
  before: Announcement | undefined,
): void => {
  const { author, statement } = announcement
  if (
    !turn.state.settings.isRelay ||
    (statement.type !== "node" && turn.wallClock - statement.timestamp > relayedAgeMaxMs)
  )
    return
  if (statement.type === "inventory" && statement.repos.length === 0 && before === undefined) return
  const isOfUse = statement.type === "refs" ? hasUseFor(turn, author, statement, before) : () => true
  const audience = allSessions(turn.state).filter(
    (session) =>
      session.peer !== author &&
      session.peer !== from.peer &&
      isOfUse(session) &&
      mayHear(turn.state, session, statement),
  )
  const { self, tuning } = turn.state.settings
  for (const session of someOf(audience, tuning.relayFanOut, `${self} ${author} ${statement.timestamp}`))
    send(turn, session, announcement)
}
