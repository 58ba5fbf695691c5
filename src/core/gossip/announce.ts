/** What we say of ourselves: who we are, what we hold, what we want to hear of, and where our refs stand. */
import * as HashMap from "effect/HashMap"
import type { NodeId, Oid, RepoId } from "../ids.ts"
import { limits } from "../limits.ts"
import { makeFilter, matchEverything } from "../wire/filter.ts"
import { type RefsAt, seedFeature, type Statement } from "../wire/message.ts"
import { hasSpareCredit, send } from "./outbox.ts"
import type { Doubt, Replica, ReplicaStatus, Session, State } from "./state.ts"
import { markUnsettled } from "./sweep.ts"
import { nextTimestamp } from "./timestamps.ts"
import { someOf } from "./tuning.ts"
import {
  after,
  allSessions,
  isDue,
  lookUp,
  put,
  sessionWith,
  type Turn,
  update,
  updateSession,
} from "./turn.ts"
import { isCutShort, isInterested, isSubscribed, maySee, offered, offeredRepos } from "./visibility.ts"

const userAgent = "/sapwood:0.1/"

/** Other nodes prune routes by age, so an inventory that has not changed is signed anew now and then. */
const inventoryAgeMaxMs = 12 * 60 * 60_000
const supersededMax = 64
const patientRepeatDelaysMs = [5000, 20_000, 80_000]

/** If they do not all fit, those that we have a part in come first, since fewer others list them. */
const inventoryOf = (state: State): RepoId[] => {
  const repos = offeredRepos(state, ({ audience }) => audience === null)
  if (repos.length <= limits.inventoryReposMax) return repos
  const rankOf = (repo: RepoId) => (lookUp(state.replicas, repo)?.namespaces[state.settings.self] ? 0 : 1)
  return repos.sort((a, b) => rankOf(a) - rankOf(b)).slice(0, limits.inventoryReposMax)
}

const inventoryStatement = (turn: Turn): Statement => {
  const { inventory: last } = turn.state
  if (last !== undefined && turn.wallClock - last.timestamp < inventoryAgeMaxMs) return last
  const inventory: Statement = {
    type: "inventory",
    repos: inventoryOf(turn.state),
    timestamp: nextTimestamp(turn),
  }
  update(turn, { inventory })
  return inventory
}

/** A filter gives away the ids in it, so it holds only what the peer may see. One not stored yet may be private. */
const subscribe = (turn: Turn, session: Session, since: number): void => {
  const { state } = turn
  const isOpen = state.settings.defaultPolicy !== "block"
  const filter = isOpen
    ? matchEverything()
    : makeFilter(offeredRepos(state, (replica) => maySee(state, session, replica)))
  send(turn, session, {
    type: "subscribe",
    filter,
    since: Math.max(0, Math.floor(Math.min(since, turn.wallClock))),
    until: Infinity,
  })
}

/** Peers ignore all else from a node until they have its announcement with the seed feature, so that comes first. */
export const greet = (turn: Turn, session: Session, since: number): void => {
  const { alias, addresses } = turn.state.settings
  const nodeStatement = turn.state.nodeStatement ?? {
    type: "node",
    version: 1,
    features: seedFeature,
    nonce: 0n,
    agent: userAgent,
    alias,
    addresses,
    timestamp: nextTimestamp(turn),
  }
  update(turn, { nodeStatement })
  send(turn, session, nodeStatement)
  send(turn, session, inventoryStatement(turn))
  subscribe(turn, session, since)
}

export const holdingsChanged = (turn: Turn): void =>
  update(turn, {
    inventory: undefined,
    holdingsDueAt: turn.state.holdingsSentAt + turn.state.settings.tuning.inventoryIntervalMs,
  })

/** Gives the repositories that peers have only now been asked to tell us of. */
export const announceHoldings = (turn: Turn): readonly RepoId[] => {
  if (!isDue(turn, turn.state.holdingsDueAt)) return []
  const [sessions, { newlyHeld }] = [allSessions(turn.state), turn.state]
  update(turn, { holdingsDueAt: Infinity, holdingsSentAt: sessions.length > 0 ? turn.now : 0, newlyHeld: [] })
  for (const session of sessions) {
    send(turn, session, inventoryStatement(turn))
    if (turn.state.settings.defaultPolicy === "block") subscribe(turn, session, turn.wallClock)
  }
  return newlyHeld
}

/** A peer keeps only our latest announcement, so each lists every namespace: first the changed ones and our own. */
const refsStatement = (turn: Turn, { repo, namespaces }: Replica, changed: readonly NodeId[]): Statement => {
  const refs = [
    ...new Set([...changed, turn.state.settings.self, ...(Object.keys(namespaces).sort() as NodeId[])]),
  ]
    .filter((node) => namespaces[node] !== undefined)
    .slice(0, limits.announcedRefsMax)
    .map((node) => [node, namespaces[node] as Oid] as const)
  return { type: "refs", repo, refs, timestamp: nextTimestamp(turn) }
}

/**
 * Heartwood says nothing if it is up to date, and relays every repeat. A round asks about thousands of repositories,
 * whose answers are paced. So only a change that Sapwood has not echoed is repeated soon, and only while there is room.
 */
const repeatDelayOf = (turn: Turn, peer: NodeId, doubt: Omit<Doubt, "dueAt">): number | undefined => {
  const [session, { namespaces, attempts }] = [sessionWith(turn.state, peer), doubt]
  if (!session?.isSapwood || namespaces.length === 0 || !hasSpareCredit(turn, session))
    return patientRepeatDelaysMs[attempts]
  const { repeatDelayMs, repeatBackoff, repeatsMax } = turn.state.settings.tuning
  return attempts < repeatsMax ? Math.round(repeatDelayMs * repeatBackoff ** attempts) : undefined
}

export const setDoubt = (
  turn: Turn,
  { peer }: Session,
  repo: RepoId,
  doubt: Omit<Doubt, "dueAt"> | undefined,
): void => {
  const delayMs = doubt && repeatDelayOf(turn, peer, doubt)
  const next = doubt && delayMs ? { ...doubt, dueAt: after(turn, delayMs) } : undefined
  updateSession(turn, peer, ({ doubts }) => ({ doubts: put(doubts, repo, next) }))
}

/** Tells one peer where a repository stands. The timestamp is new, so it acts even if it has heard this before. */
export const announceTo = (
  turn: Turn,
  session: Session,
  repo: RepoId,
  changed: readonly NodeId[] = [],
): boolean => {
  const replica = offered(turn.state, session, repo)
  if (replica === undefined || !isInterested(session, replica)) return false
  const isJustTold = turn.actions.some(
    (action) =>
      action.type === "send" &&
      action.link.id === session.id &&
      action.message.type === "refs" &&
      action.message.repo === repo,
  )
  if (!isJustTold) send(turn, session, refsStatement(turn, replica, changed))
  return true
}

/** Those of `nodes` whose namespaces `refs` does not list as we hold them. */
export const uncovered = (
  refs: RefsAt,
  { namespaces }: ReplicaStatus,
  nodes: readonly NodeId[],
): NodeId[] => {
  const listed = new Map(refs)
  return nodes.filter((node) => listed.get(node) !== namespaces[node])
}

/** No single message is relied on: a seed of the repository is told again until it is heard to have the change. */
const awaitEcho = (turn: Turn, session: Session, replica: Replica, changed: readonly NodeId[]): void => {
  const { repo } = replica
  const news = lookUp(session.news, repo) ?? []
  const told = new Set([...(lookUp(session.doubts, repo)?.namespaces ?? []), ...changed])
  const namespaces = uncovered(news, replica, [...told])
  const isSeed =
    replica.audience === null
      ? session.inventory?.has(repo) || (isCutShort(session) && isSubscribed(session, repo))
      : isSubscribed(session, repo)
  if (isSeed) setDoubt(turn, session, repo, namespaces.length > 0 ? { namespaces, attempts: 0 } : undefined)
  if (news.length > 0 && news.every(([node, at]) => replica.namespaces[node] === at))
    updateSession(turn, session.peer, (now) => ({ news: HashMap.remove(now.news, repo) }))
}

/** The seeds beyond the fan-out. Only one that is due a repeat can be left to wait for it. */
const leftWaiting = ({ state, now }: Turn, repo: RepoId): ReadonlySet<NodeId> => {
  const { self, tuning } = state.settings
  const awaited = allSessions(state).filter(({ isSapwood, doubts }) => isSapwood && lookUp(doubts, repo))
  const told = new Set(someOf(awaited, tuning.fanOut, `${self} ${now}`))
  return new Set(awaited.filter((session) => !told.has(session)).map(({ peer }) => peer))
}

const announceToAll = (turn: Turn, replica: Replica, changed: readonly NodeId[]): void => {
  const audience = allSessions(turn.state).filter((session) => offered(turn.state, session, replica.repo))
  for (const session of audience) awaitEcho(turn, session, replica, changed)
  const waiting = leftWaiting(turn, replica.repo)
  let statement: Statement | undefined
  for (const session of audience) {
    if (!isInterested(session, replica) || waiting.has(session.peer)) continue
    send(turn, session, (statement ??= refsStatement(turn, replica, changed)))
    markUnsettled(turn, session, replica.repo)
  }
}

export const announceChanges = (turn: Turn): void => {
  for (const [repo, changed] of turn.state.unannounced) {
    const replica = lookUp(turn.state.replicas, repo)
    if (
      replica !== undefined &&
      !isDue(turn, replica.announcedAt + turn.state.settings.tuning.announceIntervalMs)
    )
      continue
    const { unannounced, replicas } = turn.state
    update(turn, {
      unannounced: HashMap.remove(unannounced, repo),
      replicas: put(replicas, repo, replica && { ...replica, announcedAt: turn.now }),
    })
    if (replica !== undefined) announceToAll(turn, replica, changed)
  }
}

export const repeatDoubted = (turn: Turn, session: Session): void => {
  if (HashMap.isEmpty(session.doubts)) return
  for (const [repo, { namespaces, attempts, dueAt }] of session.doubts) {
    if (!isDue(turn, dueAt)) continue
    announceTo(turn, session, repo, namespaces)
    setDoubt(turn, session, repo, { namespaces, attempts: attempts + 1 })
  }
}

export const markUnannounced = (turn: Turn, repo: RepoId, changed: readonly NodeId[]): void => {
  const { unannounced } = turn.state
  update(turn, {
    unannounced: HashMap.set(unannounced, repo, [
      ...new Set([...(lookUp(unannounced, repo) ?? []), ...changed]),
    ]),
  })
}

/** Takes note of a repository's new state. Gives whether it is new here, gone, or has another audience. */
export const noteStored = (
  turn: Turn,
  repo: RepoId,
  status: ReplicaStatus | undefined,
  changed: readonly NodeId[],
): boolean => {
  const before = lookUp(turn.state.replicas, repo)
  const left = Object.entries(before?.namespaces ?? {}).filter(
    ([node, at]) => (status?.namespaces[node as NodeId] ?? at) !== at,
  )
  const superseded = [...(before?.superseded ?? []), ...left.map(([, at]) => at)].slice(-supersededMax)
  update(turn, {
    replicas: put(
      turn.state.replicas,
      repo,
      status && { ...status, superseded, announcedAt: before?.announcedAt ?? 0 },
    ),
  })
  if (changed.length > 0) markUnannounced(turn, repo, changed)
  return String(before?.audience) !== String(status?.audience)
}
