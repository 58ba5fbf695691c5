/** What a peer's messages do. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { NodeId } from "../ids.ts"
import { limits } from "../limits.ts"
import {
  type Announcement,
  type Message,
  pongSizeMaxBytes,
  seedFeature,
  type StatementOf,
} from "../wire/message.ts"
import { announceTo, uncovered } from "./announce.ts"
import { clockStepMinMs } from "./clock.ts"
import { newsIn, want } from "./fetches.ts"
import { hasSpareCredit, needsPacing, send } from "./outbox.ts"
import { lookForPeersSoon } from "./peering.ts"
import type { AnnouncementFacts, Input } from "./protocol.ts"
import { noteRelayed, relay, relayedAgeMaxMs } from "./relay.ts"
import { addToBacklog, unlistedInterests } from "./repair.ts"
import { punish } from "./sessions.ts"
import type { Session } from "./state.ts"
import { markUnsettled } from "./sweep.ts"
import { isFromTheFuture } from "./timestamps.ts"
import { after, isDue, lookUp, put, sessionWith, type Turn, updateSession } from "./turn.ts"
import { isBlocked, isSubscribed, mayHear, scopeOf } from "./visibility.ts"

const replayPauseMs = 20

/** Whether a statement says what the one before it said. */
const isRepeat = ({ statement }: Announcement, { previous }: AnnouncementFacts): boolean => {
  const before = previous?.statement
  if (statement.type === "inventory" && before?.type === "inventory")
    return statement.repos.toSorted().join() === before.repos.toSorted().join()
  if (statement.type !== "refs" || before?.type !== "refs") return false
  const known = new Map(before.refs)
  return (
    statement.refs.every(([node, at]) => known.get(node) === at) &&
    new Map(statement.refs).size === known.size
  )
}

/** Refs are fetched from their announcer alone, so this is for an author that is connected. */
const actOnRefs = (
  turn: Turn,
  author: Session,
  { repo, refs }: StatementOf<"refs">,
  isRepeated: boolean,
): void => {
  if (!author.inventory?.has(repo) && HashSet.size(author.unlisted) < limits.inventoryReposMax)
    updateSession(turn, author.peer, ({ unlisted }) => ({ unlisted: HashSet.add(unlisted, repo) }))
  if (scopeOf(turn.state, repo) === undefined) return
  markUnsettled(turn, author, repo)
  const replica = lookUp(turn.state.replicas, repo)
  const isNews = newsIn(turn.state, repo, refs).length > 0
  if (isNews) want(turn, repo, author.peer, refs)
  if (replica === undefined) return
  updateSession(turn, author.peer, ({ news }) => ({ news: put(news, repo, isNews ? refs : undefined) }))

  const doubt = lookUp(author.doubts, repo)
  if (doubt !== undefined) {
    // Heartwood lists only the namespaces of its last fetch, so they are ticked off one by one.
    const namespaces = uncovered(refs, replica, doubt.namespaces)
    const left = namespaces.length > 0 ? { ...doubt, namespaces } : undefined
    return updateSession(turn, author.peer, ({ doubts }) => ({ doubts: put(doubts, repo, left) }))
  }
  const { answerIntervalMs } = turn.state.settings.tuning
  // A peer that says the same again has not heard that we hold it.
  if (!isRepeated || isNews || turn.now < (lookUp(author.answeredAt, repo) ?? -Infinity) + answerIntervalMs)
    return
  updateSession(turn, author.peer, ({ answeredAt }) => ({
    answeredAt: HashMap.set(answeredAt, repo, turn.now),
  }))
  announceTo(turn, author, repo)
}

const learnOfPeer = (turn: Turn, author: Session, statement: StatementOf<"node" | "inventory">): void => {
  if (statement.type === "node") {
    const isSapwood = statement.agent.startsWith("/sapwood:")
    return updateSession(turn, author.peer, () => ({
      isSapwood,
      isPaced: needsPacing(turn.state.settings, author, isSapwood),
      isRelay: author.isRelay || statement.addresses.length > 0,
    }))
  }
  updateSession(turn, author.peer, () => ({ inventory: new Set(statement.repos) }))
  addToBacklog(
    turn,
    author,
    statement.repos.filter((repo) => !author.inventory?.has(repo)),
  )
}

/** A repository's refs are kept only while we hold it, since only then do we know who may hear of them. */
const isWorthKeeping = (
  { state }: Turn,
  { author, statement }: Announcement,
  facts: AnnouncementFacts,
): boolean => {
  const isConnected = sessionWith(state, author) !== undefined
  if (statement.type === "node") {
    return (
      (statement.features & seedFeature) !== 0n &&
      (facts.isAuthorKnown || isConnected || !facts.isAddressBookFull)
    )
  }
  if (!facts.isAuthorKnown && !isConnected) return false
  if (statement.type === "refs")
    return HashMap.has(state.replicas, statement.repo) && statement.refs.length > 0
  const before = facts.previous?.statement
  // An empty inventory says something only if it replaces one that was not.
  if (statement.repos.length === 0) return before !== undefined || isConnected
  const isGrowing = statement.repos.length > (before?.type === "inventory" ? before.repos.length : 0)
  return !(isGrowing && facts.isRoutingTableFull)
}

/** Heartwood's timestamps go back with its clock when it restarts. What it then tells us itself is still its latest word. */
const isSetBack = (turn: Turn, { timestamp }: StatementOf<"refs">, stored: number): boolean =>
  timestamp < stored && stored - Math.min(timestamp, turn.wallClock) > clockStepMinMs

const noteHolder = (turn: Turn, seed: NodeId, { repo, refs }: StatementOf<"refs">): void => {
  const at = refs.find(([node]) => node === turn.state.settings.self)?.[1]
  if (at !== undefined) turn.actions.push({ type: "heldBy", repo, seed, at })
}

export const receiveAnnouncement = (
  turn: Turn,
  from: Session,
  { announcement, facts }: Extract<Input, { type: "announced" }>,
): void => {
  const { author, statement } = announcement
  const { self } = turn.state.settings
  if (!facts.isAuthentic)
    return punish(turn, from, "bad-signature", `an announcement is not signed by ${author}`)
  if (author === self || isBlocked(turn.state, author)) return
  if (isFromTheFuture(turn, statement.timestamp)) {
    const reason = "an announcement is dated over an hour ahead, so its clock or this machine's is wrong"
    return punish(turn, from, "future-timestamp", reason)
  }

  // One that was taken while our own clock was fast must not silence its author until that day comes.
  const stored = facts.previous?.statement.timestamp ?? 0
  const isFresh = statement.timestamp > stored || isFromTheFuture(turn, stored)
  // A peer greets each connection with announcements that we may have stored already.
  const connected = isFresh || author === from.peer ? sessionWith(turn.state, author) : undefined
  if (connected !== undefined && statement.type !== "refs") learnOfPeer(turn, connected, statement)
  if (author !== from.peer) noteRelayed(turn, from, announcement, !isFresh)
  if (!isFresh) {
    if (connected === undefined || statement.type !== "refs" || !isSetBack(turn, statement, stored)) return
    actOnRefs(turn, connected, statement, false)
    return noteHolder(turn, author, statement)
  }

  const isRepeated = isRepeat(announcement, facts)
  if (connected !== undefined && statement.type === "refs") actOnRefs(turn, connected, statement, isRepeated)
  if (!isWorthKeeping(turn, announcement, facts)) return
  turn.events.push({ type: "heard", announcement, isFromLocalPeer: from.publicHost === undefined })
  if (statement.type === "node" && statement.addresses.length > 0) lookForPeersSoon(turn)
  if (statement.type === "refs") noteHolder(turn, author, statement)
  const isRecent = Math.abs(statement.timestamp - stored) < relayedAgeMaxMs
  if (!(isRepeated && isRecent)) relay(turn, from, announcement, facts.previous)
}

export const receiveMessage = (
  turn: Turn,
  session: Session,
  message: Exclude<Message, Announcement>,
): void => {
  if (message.type === "ping" && message.pongSizeBytes <= pongSizeMaxBytes)
    send(turn, session, { type: "pong", sizeBytes: message.pongSizeBytes })
  // An `info` is not signed, so it confirms nothing.
  if (message.type !== "subscribe") return
  const { filter, since, until } = message
  const replay = turn.state.settings.isRelay ? { since, until, after: undefined, dueAt: turn.now } : undefined
  // A replay that is under way goes on under the new filter.
  updateSession(turn, session.peer, () => ({ filter, replay: session.replay ?? replay }))
  const subscribed = { ...session, filter }
  const interests = unlistedInterests(turn.state, subscribed)
  // What it lists may have been reconciled before its first subscription came, when it could be told nothing.
  const due =
    session.filter === undefined
      ? [...interests, ...(session.inventory ?? [])]
      : interests.filter((repo) => isSubscribed(subscribed, repo) && !isSubscribed(session, repo))
  addToBacklog(turn, session, due)
}

/** Stored announcements go out a page at a time, while the peer has room for them. */
export const continueReplay = (turn: Turn, session: Session): void => {
  const { replay } = session
  if (replay === undefined || !isDue(turn, replay.dueAt) || !hasSpareCredit(turn, session)) return
  updateSession(turn, session.peer, () => ({ replay: { ...replay, dueAt: Infinity } }))
  turn.actions.push({
    type: "readReplay",
    link: session,
    since: replay.since,
    until: replay.until,
    after: replay.after,
  })
}

export const sendReplayPage = (
  turn: Turn,
  session: Session,
  { page, after: next }: Extract<Input, { type: "replayed" }>,
): void => {
  for (const announcement of page) {
    const { author, statement } = announcement
    const isShown =
      author !== session.peer && !isBlocked(turn.state, author) && !isFromTheFuture(turn, statement.timestamp)
    if (isShown && mayHear(turn.state, session, announcement.statement)) send(turn, session, announcement)
  }
  updateSession(turn, session.peer, ({ replay }) => ({
    replay:
      replay && next !== undefined
        ? { ...replay, after: next, dueAt: after(turn, replayPauseMs) }
        : undefined,
  }))
}
