/** What to fetch, from whom and when. Fetches take turns in the order that they came, but a slow one holds nobody up for long. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { NodeId, RepoId } from "../ids.ts"
import { limits } from "../limits.ts"
import { isInScope, type NamespaceScope } from "../replication/scope.ts"
import type { RefsAt } from "../wire/message.ts"
import type { Input } from "./protocol.ts"
import type { State, Want } from "./state.ts"
import { markUnsettled } from "./sweep.ts"
import { after, isDue, lookUp, sessionWith, type Turn, update, updateSession } from "./turn.ts"
import { hasNamed, isBlocked, isCutShort, isHidden, scopeOf } from "./visibility.ts"

/** How long a fetch keeps others waiting. A second clone beside a slow one wastes much, so it waits longer. */
const turnMs = 30_000
const cloneTurnMs = 10 * 60_000

/** Asking again soon would give the same answer. The next round of reconciling does ask. */
const lastingFailures = new Set(["not-offered", "too-large", "wrong-repository", "diverged"])

/** The announced namespaces that are in scope and that we may lack. Our own count too: news of them is a fork. */
export const newsIn = (state: State, repo: RepoId, refs: RefsAt): RefsAt => {
  const replica = lookUp(state.replicas, repo)
  // Until we have the repository, anyone may be a delegate.
  const scope: NamespaceScope = {
    self: state.settings.self,
    delegates: { has: (node) => replica?.delegates.includes(node) ?? true },
    followed:
      scopeOf(state, repo) === "all"
        ? "everyone"
        : { has: (node) => lookUp(state.following, node) === "follow" },
  }
  return refs
    .filter(([node, at]) => replica?.namespaces[node] !== at && !replica?.superseded.includes(at))
    .filter(([node]) => isInScope(scope, node) && !isBlocked(state, node))
}

export const wantCount = ({ wants }: State, peer: NodeId): number =>
  wants.filter((queued) => queued.peer === peer).length

const joined = (older: RefsAt | undefined, newer: RefsAt | undefined): RefsAt | undefined => {
  const refs = older && newer && [...new Map([...older, ...newer])]
  return refs && refs.length <= limits.announcedRefsMax ? refs : undefined
}

const enqueue = (turn: Turn, next: Want): void => {
  const { wants } = turn.state
  const index = wants.findIndex(
    ({ repo, peer, ticket }) => repo === next.repo && peer === next.peer && ticket === undefined,
  )
  const same = wants[index]
  if (same !== undefined) {
    const refs = next.attempts > 0 ? joined(next.refs, same.refs) : joined(same.refs, next.refs)
    update(turn, { wants: wants.with(index, { ...same, refs, dueAt: Math.min(same.dueAt, next.dueAt) }) })
  } else if (wantCount(turn.state, next.peer) < limits.queuedFetchesPerPeerMax)
    update(turn, { wants: [...wants, next] })
}

export const want = (turn: Turn, repo: RepoId, peer: NodeId, refs?: RefsAt): void =>
  enqueue(turn, { repo, peer, refs, ticket: undefined, attempts: 0, dueAt: turn.now })

export const wantForCaller = (
  turn: Turn,
  { repo, peer, ticket }: Extract<Input, { type: "fetch" }>,
): void => {
  const [asked, others] = [true, false].map((isAsked) =>
    turn.state.wants.filter((queued) => (queued.ticket !== undefined) === isAsked),
  )
  update(turn, {
    wants: [
      ...(asked ?? []),
      { repo, peer, refs: undefined, ticket, attempts: 0, dueAt: 0 },
      ...(others ?? []),
    ],
  })
}

/** A missing repository is asked for each minute, but not of a peer that sent too much, or was asked on a guess. */
const noteAskedInVain = (turn: Turn, { repo, peer }: Want, failure: string): void =>
  updateSession(turn, peer, (session) => {
    const isInVain = failure === "too-large" || (isCutShort(session) && !hasNamed(session, repo))
    return isInVain ? { askedInVain: HashSet.add(session.askedInVain, repo) } : {}
  })

export const finishFetch = (
  turn: Turn,
  { want: done, failure }: Extract<Input, { type: "fetched" }>,
): void => {
  update(turn, {
    fetching: turn.state.fetching.filter(({ repo, peer }) => repo !== done.repo || peer !== done.peer),
  })
  if (failure === undefined) return
  if (lastingFailures.has(failure)) return noteAskedInVain(turn, done, failure)
  const { fetchRetriesMax, fetchRetryDelayMs } = turn.state.settings.tuning
  if (done.ticket !== undefined || done.attempts >= fetchRetriesMax)
    return markUnsettled(turn, done, done.repo)
  // Too few delegates among the announced namespaces may be enough among all of them.
  const refs = failure === "below-threshold" ? undefined : done.refs
  enqueue(turn, {
    ...done,
    refs,
    attempts: done.attempts + 1,
    dueAt: after(turn, fetchRetryDelayMs * 2 ** done.attempts),
  })
}

/** A peer can make a transfer last as long as it likes, so past its turn a fetch counts against that peer alone. */
const hasRoom = (turn: Turn, { repo, peer, ticket }: Want): boolean => {
  const { fetching, replicas, settings } = turn.state
  const fromPeer = fetching.filter((running) => running.peer === peer)
  if (fromPeer.length >= settings.fetchesPerPeerMax || fromPeer.some((running) => running.repo === repo))
    return false
  const repoTurnMs = ticket === undefined && !HashMap.has(replicas, repo) ? cloneTurnMs : turnMs
  return (
    fetching.every((running) => running.repo !== repo || isDue(turn, running.startedAt + repoTurnMs)) &&
    (fetching.length < limits.fetchesAtOnceMax ||
      fetching.filter(({ startedAt }) => !isDue(turn, startedAt + turnMs)).length < limits.fetchesAtOnceMax)
  )
}

/** Starts the fetches that can start, and drops those that there is no longer a reason or a peer for. */
export const startFetches = (turn: Turn): void => {
  if (turn.state.wants.length === 0) return
  const waiting = turn.state.wants.filter((next) => {
    const { state } = turn
    const { repo, refs, ticket } = next
    const session = sessionWith(state, next.peer)
    if (session === undefined || isHidden(state, session, repo)) {
      if (ticket !== undefined) turn.actions.push({ type: "abandon", ticket })
      return false
    }
    if (!isDue(turn, next.dueAt) || !hasRoom(turn, next)) return true
    const news = refs && newsIn(state, repo, refs)
    if (ticket === undefined && (scopeOf(state, repo) === undefined || news?.length === 0)) return false
    update(turn, { fetching: [...state.fetching, { ...next, startedAt: turn.now }] })
    turn.actions.push({ type: "fetch", link: session, want: next, news })
    return false
  })
  update(turn, { wants: waiting })
}
