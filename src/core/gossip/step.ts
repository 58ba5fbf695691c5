/** The gossip reducer. Its events must be durable before its actions run. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { NodeId, RepoId } from "../ids.ts"
import {
  announceChanges,
  announceHoldings,
  holdingsChanged,
  markUnannounced,
  noteStored,
  repeatDoubted,
} from "./announce.ts"
import { noticeClockStep } from "./clock.ts"
import { takeToken } from "./conduct.ts"
import { finishFetch, startFetches, want, wantForCaller } from "./fetches.ts"
import { flushOutbox } from "./outbox.ts"
import { connectionEnded, dialCandidates, dialDue, endBackOff, setTarget } from "./peering.ts"
import { type Action, type GossipEvent, type Input, userLeft } from "./protocol.ts"
import { continueReplay, receiveAnnouncement, receiveMessage, sendReplayPage } from "./receive.ts"
import { addToBacklog, beginRound, mayHold, seekMissing, workOffBacklogs } from "./repair.ts"
import { admit, close, doubtSessions, keepAlive, reassure, punish } from "./sessions.ts"
import type { Link, State } from "./state.ts"
import {
  allSessions,
  lookUp,
  put,
  sessionOn,
  sessionWith,
  type Time,
  type Turn,
  update,
  updateSession,
} from "./turn.ts"
import { isBlocked, scopeOf } from "./visibility.ts"

export interface Stepped {
  readonly state: State
  readonly events: readonly GossipEvent[]
  readonly actions: readonly Action[]
}

const patienceMs = 10_000

const reconcileWithAll = (turn: Turn, repos: readonly RepoId[]): void => {
  if (repos.length > 0) for (const session of allSessions(turn.state)) addToBacklog(turn, session, repos)
}

const duties = [keepAlive, flushOutbox, continueReplay, repeatDoubted, beginRound]

const tick = (turn: Turn): void => {
  reconcileWithAll(turn, announceHoldings(turn))
  announceChanges(turn)
  for (const listed of allSessions(turn.state)) {
    // A duty changes no session but its own, and mostly not even that. A seed has many.
    const { sessions } = turn.state
    for (const duty of duties) {
      const session = turn.state.sessions === sessions ? listed : sessionWith(turn.state, listed.peer)
      if (session !== undefined) duty(turn, session)
    }
  }
  seekMissing(turn)
  workOffBacklogs(turn)
  startFetches(turn)
  dialDue(turn)
  turn.actions.push({ type: "wakeAt", time: turn.wakeAt })
}

/** We now seed or store other repositories, or show them to other peers. */
const reconsider = (turn: Turn, repo: RepoId, before: State): void => {
  update(turn, { missingAt: 0 })
  const isHeld = (state: State) => HashMap.has(state.replicas, repo) && scopeOf(state, repo) !== undefined
  if (isHeld(before) || isHeld(turn.state)) holdingsChanged(turn)
  if (isHeld(turn.state)) update(turn, { newlyHeld: [...turn.state.newlyHeld, repo] })
}

/** A wider scope takes in namespaces that were announced before, and passed over. */
const askAll = (turn: Turn, repos: Iterable<RepoId>): void => {
  const stored = [...repos].filter((repo) => HashMap.has(turn.state.replicas, repo))
  for (const session of allSessions(turn.state)) {
    for (const repo of stored) if (mayHold(session, repo)) want(turn, repo, session.peer)
  }
}

const choose = (turn: Turn, node: NodeId): void =>
  update(turn, { chosen: HashSet.add(turn.state.chosen, node), missingAt: 0 })

const fromPeer = (
  turn: Turn,
  input: Exclude<Extract<Input, { link: Link }>, { type: "connected" }>,
): void => {
  const session = sessionOn(turn.state, input.link)
  if (session === undefined) return
  if (input.type === "disconnected") return close(turn, session, input.reason)
  if (input.type === "violation") return punish(turn, session, input.refusal, input.message)
  if (input.type === "replayed") return sendReplayPage(turn, session, input)
  if (session.heardAt !== turn.now) updateSession(turn, session.peer, () => ({ heardAt: turn.now }))
  if (input.type === "active") return reassure(turn, session, input.since)
  if (!takeToken(turn, session)) turn.actions.push({ type: "rateLimited", link: session })
  else if (input.type === "announced") receiveAnnouncement(turn, session, input)
  else receiveMessage(turn, session, input.message)
}

const apply = (turn: Turn, input: Input): void => {
  const { state } = turn
  switch (input.type) {
    case "tick":
      return tick(turn)
    case "connected":
      return admit(turn, input.link, input.since)
    case "stored": {
      const { repo, status } = input
      if (noteStored(turn, repo, status, input.changed)) reconsider(turn, repo, state)
      const before = lookUp(state.replicas, repo)
      const hasNewDelegate = before && status?.delegates.some((node) => !before.delegates.includes(node))
      if (hasNewDelegate && scopeOf(state, repo) === "followed") askAll(turn, [repo])
      return
    }
    case "seeding":
      update(turn, { seeding: put(state.seeding, input.repo, input.policy) })
      if (input.isPatient && !HashMap.has(state.replicas, input.repo))
        return update(turn, { missingAt: turn.now + patienceMs })
      update(turn, { missingAt: 0 })
      if (scopeOf(turn.state, input.repo) === scopeOf(state, input.repo)) return
      reconsider(turn, input.repo, state)
      return askAll(turn, [input.repo])
    case "following": {
      update(turn, { following: put(state.following, input.node, input.policy) })
      const session = sessionWith(state, input.node)
      if (input.policy === "block") return session && close(turn, session, "the node is blocked", "blocked")
      const wasBlocked = isBlocked(state, input.node)
      const widened = (repo: RepoId) => wasBlocked || (input.policy && scopeOf(state, repo) === "followed")
      return askAll(turn, [...HashMap.keys(state.replicas)].filter(widened))
    }
    case "announce":
      return input.repo === undefined
        ? holdingsChanged(turn)
        : markUnannounced(turn, input.repo, [state.settings.self])
    case "fetch":
      return wantForCaller(turn, input)
    case "cancel":
      return update(turn, { wants: state.wants.filter(({ ticket }) => ticket !== input.ticket) })
    case "fetched":
      return finishFetch(turn, input)
    case "chosen":
      return choose(turn, input.node)
    case "persist":
      choose(turn, input.node)
      return setTarget(turn, input.node, {
        address: input.address,
        isSecure: input.isSecure,
        isPersistent: true,
        attempts: 0,
        dueAt: 0,
      })
    case "leave": {
      setTarget(turn, input.node, undefined)
      const session = sessionWith(state, input.node)
      return session && close(turn, session, userLeft)
    }
    case "woke":
      endBackOff(turn)
      return doubtSessions(turn)
    case "dialFailed":
      return connectionEnded(turn, input.node)
    case "candidates":
      return dialCandidates(turn, input)
    default:
      return fromPeer(turn, input)
  }
}

export const step = (state: State, input: Input, { now, wallClock, isUnlogged }: Time): Stepped => {
  const turn: Turn = { state, now, wallClock, isUnlogged, events: [], actions: [], wakeAt: Infinity }
  noticeClockStep(turn)
  apply(turn, input)
  return { state: turn.state, events: turn.events, actions: turn.actions }
}
