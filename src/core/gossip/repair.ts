/**
 * Reconciling with connected seeds, on connecting and from time to time, so that convergence rests on no single
 * message. It uses only what Heartwood understands: a fresh announcement, and a fetch.
 */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { RepoId } from "../ids.ts"
import { limits } from "../limits.ts"
import { announceTo, greet, setDoubt } from "./announce.ts"
import { want, wantCount } from "./fetches.ts"
import { hasSpareCredit } from "./outbox.ts"
import type { Session, State } from "./state.ts"
import { takeSweep } from "./sweep.ts"
import { after, allSessions, isDue, lookUp, sessionWith, type Turn, update, updateSession } from "./turn.ts"
import { hasNamed, isCutShort, isInterested, offered, offeredRepos, scopeOf } from "./visibility.ts"

/** The first rounds come sooner, in case part of the greeting was lost. */
const firstRoundDelaysMs = [60_000, 5 * 60_000]
const missingIntervalMs = 60_000
/** A peer's subscription follows its inventory, and reconciling needs both. */
const subscriptionWaitMs = 1000

/** All peers together get this many repositories in each interval, so that repair stays in the background. */
const backlogPerInterval = 64
const backlogIntervalMs = 250
const queuedByRepairMax = 8

/** The wait for the next round with a peer, after so many. */
export const roundDelayOf = ({ settings }: State, rounds: number): number =>
  Math.min(firstRoundDelaysMs[rounds] ?? Infinity, settings.tuning.roundIntervalMs)

export const mayHold = (session: Session, repo: RepoId): boolean =>
  hasNamed(session, repo) || isCutShort(session)

/** A seed that the user picked, and not just someone who called and claimed its id. */
const isChosen = ({ chosen }: State, { peer, direction, isSecure }: Session): boolean =>
  HashSet.has(chosen, peer) && (direction === "outbound" || isSecure)

/**
 * A repository that we lack may be private, and to ask for it is to name it. So the peer must name it first, or be a
 * seed of the user's choice with more than it can list. Heartwood never names a private one, so a user who vouches for
 * insecure links lets us ask over those.
 */
export const mayBeAskedForMissing = (state: State, session: Session, repo: RepoId): boolean =>
  hasNamed(session, repo) ||
  (isCutShort(session) && isChosen(state, session)) ||
  (state.settings.trustsInsecurePeers && !session.isSecure)

export const addToBacklog = (turn: Turn, { peer }: Session, repos: Iterable<RepoId>): void => {
  const seeded = [...repos].filter((repo) => scopeOf(turn.state, repo) !== undefined)
  if (seeded.length > 0)
    updateSession(turn, peer, ({ backlog }) => ({
      backlog: [...new Set([...backlog, ...seeded])].slice(0, limits.backlogReposMax),
    }))
}

/** What we hold and the peer is to hear of, though it does not list it: private repositories, and those that it lacks. */
export const unlistedInterests = (state: State, session: Session): RepoId[] =>
  offeredRepos(
    state,
    (replica) =>
      !session.inventory?.has(replica.repo) &&
      offered(state, session, replica.repo) !== undefined &&
      isInterested(session, replica),
  )

const missingRepos = ({ seeding, replicas }: State): RepoId[] =>
  HashMap.toEntries(seeding).flatMap(([repo, policy]) =>
    policy === "block" || HashMap.has(replicas, repo) ? [] : [repo],
  )

const reconcile = (turn: Turn, session: Session, repo: RepoId): void => {
  const replica = lookUp(turn.state.replicas, repo)
  if (replica === undefined) {
    if (mayBeAskedForMissing(turn.state, session, repo)) want(turn, repo, session.peer)
    return
  }
  const isSeed = replica.audience !== null || mayHold(session, repo)
  const isListedWhole = session.isSapwood && Object.keys(replica.namespaces).length < limits.announcedRefsMax
  if (announceTo(turn, session, repo) && isSeed && isListedWhole && !HashMap.has(session.doubts, repo)) {
    setDoubt(turn, session, repo, { namespaces: [], attempts: 0 })
  }
  // Heartwood announces only what has just changed, so it has to be asked for the rest.
  if (isSeed && !isListedWhole) want(turn, repo, session.peer)
}

export const workOffBacklogs = (turn: Turn): void => {
  const busy = allSessions(turn.state).filter(
    ({ backlog, filter, since }) =>
      backlog.length > 0 && (filter !== undefined || isDue(turn, since + subscriptionWaitMs)),
  )
  if (busy.length === 0 || !isDue(turn, turn.state.backlogAt)) return
  const share = Math.ceil(backlogPerInterval / busy.length)
  let done = 0
  for (const session of busy.filter((candidate) => hasSpareCredit(turn, candidate))) {
    let count = 0
    for (const repo of session.backlog.slice(0, share)) {
      if (wantCount(turn.state, session.peer) >= queuedByRepairMax) break
      reconcile(turn, sessionWith(turn.state, session.peer) ?? session, repo)
      count++
    }
    updateSession(turn, session.peer, ({ backlog }) => ({ backlog: backlog.slice(count) }))
    done += count
  }
  if (done > 0)
    update(turn, { backlogAt: after(turn, Math.ceil((backlogIntervalMs * done) / backlogPerInterval)) })
}

const sharedWith = (state: State, session: Session): RepoId[] => [
  ...(session.inventory ?? []),
  ...unlistedInterests(state, session),
]

export const reconcileAll = (turn: Turn, session: Session): void =>
  addToBacklog(turn, session, sharedWith(turn.state, session))

export const beginRound = (turn: Turn, session: Session): void => {
  if (!isDue(turn, session.roundAt)) return
  const rounds = session.rounds + 1
  updateSession(turn, session.peer, () => ({
    rounds,
    roundAt: after(turn, roundDelayOf(turn.state, rounds)),
    answeredAt: HashMap.empty(),
    askedInVain: HashSet.empty(),
  }))
  // Heartwood says again what it has announced since then. A relay would add all that it has heard, which is too much.
  const isAskedToRepeat = !session.isSapwood && !session.isRelay
  greet(
    turn,
    session,
    turn.wallClock - (isAskedToRepeat ? 2 * turn.state.settings.tuning.roundIntervalMs : 0),
  )
  // The round on connecting was only a minute before the first of these.
  if (rounds === 1) return
  if (session.isSapwood) reconcileAll(turn, session)
  else addToBacklog(turn, session, takeSweep(turn, session, sharedWith(turn.state, session)))
}

/** Asks again for the repositories that are seeded and not stored. */
export const seekMissing = (turn: Turn): void => {
  if (HashMap.isEmpty(turn.state.sessions) || !isDue(turn, turn.state.missingAt)) return
  const missing = missingRepos(turn.state)
  update(turn, { missingAt: missing.length > 0 ? after(turn, missingIntervalMs) : Infinity })
  for (const session of allSessions(turn.state)) {
    const worthAsking = missing.filter((repo) => !HashSet.has(session.askedInVain, repo))
    addToBacklog(turn, session, worthAsking)
  }
}
