/**
 * Which repositories a round takes up with Heartwood. Each costs it a run of Git, and an announcement that it may
 * relay, so a round takes those with something unsettled, and so few of the rest that all have a turn once a day.
 */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { RepoId } from "../ids.ts"
import { limits } from "../limits.ts"
import type { Session } from "./state.ts"
import { sessionWith, type Turn, updateSession } from "./turn.ts"
import { scopeOf } from "./visibility.ts"

const roundsPerSweep = 48

/** One of us has announced the repository, or a fetch was given up. A message about it may have been lost. */
export const markUnsettled = (turn: Turn, { peer }: Pick<Session, "peer">, repo: RepoId): void => {
  const session = sessionWith(turn.state, peer)
  if (session === undefined || session.isSapwood || scopeOf(turn.state, repo) === undefined) return
  if (HashSet.size(session.unsettled) < limits.backlogReposMax && !HashSet.has(session.unsettled, repo))
    updateSession(turn, peer, ({ unsettled }) => ({ unsettled: HashSet.add(unsettled, repo) }))
}

export const takeSweep = (turn: Turn, session: Session, shared: readonly RepoId[]): RepoId[] => {
  const sorted = shared.filter((repo) => scopeOf(turn.state, repo) !== undefined).sort()
  const start = Math.max(
    0,
    sorted.findIndex((repo) => repo > session.sweptTo),
  )
  const quiet = [...sorted, ...sorted].slice(start, start + Math.ceil(sorted.length / roundsPerSweep))
  updateSession(turn, session.peer, () => ({ sweptTo: quiet.at(-1) ?? "", unsettled: HashSet.empty() }))
  return [...session.unsettled, ...HashMap.keys(session.news), ...quiet]
}
