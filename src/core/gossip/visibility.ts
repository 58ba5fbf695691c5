/** Who may hear of what. Every message about a repository, and every Git stream, passes one of these. */
import * as HashMap from "effect/HashMap"
import * as HashSet from "effect/HashSet"
import type { NodeId, RepoId } from "../ids.ts"
import { limits } from "../limits.ts"
import { filterMatches } from "../wire/filter.ts"
import type { Statement } from "../wire/message.ts"
import type { Link, Replica, Scope, Session, State } from "./state.ts"
import { lookUp } from "./turn.ts"

/** Nothing if the repository is not seeded. */
export const scopeOf = (state: State, repo: RepoId): Scope | undefined => {
  const policy = lookUp(state.seeding, repo) ?? state.settings.defaultPolicy
  return policy === "block" ? undefined : policy
}

export const isBlocked = (state: State, node: NodeId): boolean => lookUp(state.following, node) === "block"

/** An id that is only claimed earns nothing, unless the user has secured the link by other means. */
export const isBelieved = (state: State, link: Link): boolean =>
  link.isSecure || state.settings.trustsInsecurePeers

export const maySee = (state: State, link: Link, { audience }: Replica): boolean =>
  audience === null || (isBelieved(state, link) && audience.includes(link.peer))

/** The repository, if we store it, seed it, and may show it on this link. */
export const offered = (state: State, link: Link, repo: RepoId): Replica | undefined => {
  const replica = lookUp(state.replicas, repo)
  return replica && scopeOf(state, repo) && maySee(state, link, replica) ? replica : undefined
}

export const offeredRepos = (state: State, isShown: (replica: Replica) => boolean): RepoId[] =>
  HashMap.toValues(state.replicas)
    .filter((replica) => scopeOf(state, replica.repo) && isShown(replica))
    .map(({ repo }) => repo)
    .sort()

/** Whether a repository is one that we hold and must not name on this link. */
export const isHidden = (state: State, link: Link, repo: RepoId): boolean => {
  const replica = lookUp(state.replicas, repo)
  return replica !== undefined && !maySee(state, link, replica)
}

export const hasNamed = ({ inventory, unlisted }: Session, repo: RepoId): boolean =>
  inventory?.has(repo) === true || HashSet.has(unlisted, repo)

/** An inventory that is full may have left repositories out. */
export const isCutShort = ({ inventory }: Session): boolean =>
  (inventory?.size ?? 0) >= limits.inventoryReposMax

export const isSubscribed = ({ filter, inventory }: Session, repo: RepoId): boolean =>
  filter !== undefined && (inventory?.has(repo) === true || filterMatches(filter, repo))

/** No filter holds a repository that its node has yet to clone, and no inventory lists a private one. */
export const isInterested = (session: Session, { repo, audience }: Replica): boolean =>
  audience !== null || isSubscribed(session, repo)

/** Whether a statement may go to a peer. An inventory that is out of date can still name what has turned private. */
export const mayHear = (state: State, session: Session, statement: Statement): boolean => {
  if (statement.type === "node") return true
  if (statement.type === "inventory") return !statement.repos.some((repo) => isHidden(state, session, repo))
  const replica = offered(state, session, statement.repo)
  return replica !== undefined && isInterested(session, replica)
}
