/** Which announcements a node keeps, who may hear of what, and which refs are worth a fetch. */
import { isDeepStrictEqual } from "node:util"
import type { Link } from "./connections.ts"

type Refs = readonly (readonly [node: string, commit: string])[]

export type Statement = { readonly timestamp: number } & (
  | {
      readonly type: "node"
      readonly features: bigint
      readonly agent: string
      readonly addresses: readonly unknown[]
    }
  | { readonly type: "inventory"; readonly repos: readonly string[] }
  | { readonly type: "refs"; readonly repo: string; readonly refs: Refs }
)

export interface Announcement {
  readonly author: string
  readonly statement: Statement
}

export interface Peer {
  readonly link: Link
  readonly sinceMs: number
  isSapwood: boolean
  isRelay: boolean
  inventory: readonly string[]
  filter: readonly string[] | "everything" | undefined
  /** The nodes that it has lately heard from by another way, and until when. */
  readonly shortcuts: Map<string, number>
}

export interface Copy {
  readonly namespaces: Readonly<Record<string, string>>
  readonly delegates: readonly string[]
  /** `null` if it is public. */
  readonly audience: readonly string[] | null
}

/** All that a node knows. */
export interface Knowledge {
  readonly self: string
  readonly isRelay: boolean
  readonly defaultPolicy: string
  readonly trustsInsecurePeers: boolean
  readonly peers: Map<string, Peer>
  readonly copies: Map<string, Copy>
  /** By repository: the signed refs that its copy has moved past. */
  readonly superseded: Map<string, string[]>
  readonly seeding: Map<string, string | undefined>
  readonly following: Map<string, string | undefined>
  readonly kept: Map<string, Announcement>
}

const hourMs = 3_600_000

/** A node keeps one announcement for each subject. */
export const subjectOf = ({ author, statement }: Announcement): string =>
  `${author} ${statement.type === "refs" ? statement.repo : statement.type}`

export const scopeIn = (known: Knowledge, repo: string): string =>
  known.seeding.get(repo) ?? known.defaultPolicy

/** Whether the repository is held, and must not be named on that link. */
export const isSecret = (known: Knowledge, { peer, isSecure }: Link, repo: string): boolean => {
  const audience = known.copies.get(repo)?.audience
  return !!audience && !((isSecure || known.trustsInsecurePeers) && audience.includes(peer))
}

export const isOffered = (known: Knowledge, link: Link, repo: string): boolean =>
  known.copies.has(repo) && scopeIn(known, repo) !== "block" && !isSecret(known, link, repo)

export const mayHear = (
  known: Knowledge,
  { link, filter, inventory }: Peer,
  statement: Statement,
): boolean => {
  if (statement.type === "node") return true
  if (statement.type === "inventory") return statement.repos.every((repo) => !isSecret(known, link, repo))
  const { repo } = statement
  const isSubscribed = filter === "everything" || (!!filter && [...filter, ...inventory].includes(repo))
  return isOffered(known, link, repo) && (isSubscribed || known.copies.get(repo)?.audience !== null)
}

export const inventoryIn = (known: Knowledge): string[] =>
  [...known.copies]
    .flatMap(([repo, { audience }]) => (audience || scopeIn(known, repo) === "block" ? [] : [repo]))
    .sort()

export const newsIn = (known: Knowledge, repo: string, refs: Refs): Refs => {
  const copy = known.copies.get(repo)
  const isInScope = (node: string) =>
    scopeIn(known, repo) === "all" ||
    !copy ||
    [known.self, ...copy.delegates].includes(node) ||
    known.following.get(node) === "follow"
  const isKnown = (node: string, commit: string) =>
    copy?.namespaces[node] === commit || known.superseded.get(repo)?.includes(commit)
  return scopeIn(known, repo) === "block"
    ? []
    : refs.filter(
        ([node, commit]) =>
          isInScope(node) && known.following.get(node) !== "block" && !isKnown(node, commit),
      )
}

export interface Circumstances {
  readonly nowMs: number
  readonly isAuthentic: boolean
  readonly isAddressBookFull: boolean
  readonly isRoutingTableFull: boolean
}

export interface Reception {
  readonly refusal?: string
  readonly isKept?: true
  readonly relayedTo?: readonly string[]
  /** What to fetch from the author. */
  readonly news?: Refs
  /** The commit of this node's own refs that the author has confirmed. */
  readonly confirms?: string | undefined
}

const isWorthKeeping = (
  known: Knowledge,
  { author, statement }: Announcement,
  before: Statement | undefined,
  given: Circumstances,
) => {
  const isFamiliar = known.kept.has(`${author} node`) || known.peers.has(author)
  if (statement.type === "node")
    return statement.features % 2n === 1n && (isFamiliar || !given.isAddressBookFull)
  if (!isFamiliar) return false
  if (statement.type === "refs") return known.copies.has(statement.repo) && statement.refs.length > 0
  if (statement.repos.length === 0) return before !== undefined || known.peers.has(author)
  return (
    !given.isRoutingTableFull ||
    statement.repos.length <= (before?.type === "inventory" ? before.repos.length : 0)
  )
}

const contentOf = (statement: Statement | undefined): Set<string> | undefined =>
  statement?.type === "refs"
    ? new Set(statement.refs.map(String))
    : statement?.type === "inventory"
      ? new Set(statement.repos)
      : undefined

const audienceOf = (
  known: Knowledge,
  from: Peer,
  { author, statement }: Announcement,
  before: Statement | undefined,
  nowMs: number,
) => {
  const [now, earlier] = [contentOf(statement), contentOf(before)]
  const isOld = now !== undefined && nowMs - statement.timestamp > hourMs
  const isRepeat =
    now && isDeepStrictEqual(now, earlier) && statement.timestamp - (before?.timestamp ?? 0) < hourMs
  if (!known.isRelay || isOld || isRepeat || (now?.size === 0 && !before)) return []
  // Nobody fetches on relayed refs, so Sapwood needs them only to pass them on, or to learn who holds its own.
  const hasUse = ({ link, isSapwood, isRelay, shortcuts }: Peer) => {
    if (statement.type !== "refs" || !isSapwood || known.copies.get(statement.repo)?.audience) return true
    const isOwner = statement.refs.some((ref) => ref[0] === link.peer && !earlier?.has(String(ref)))
    return (isRelay || isOwner) && (shortcuts.get(author) ?? 0) <= nowMs
  }
  const others = [...known.peers.values()].filter((peer) => peer !== from && peer.link.peer !== author)
  return others
    .filter((peer) => mayHear(known, peer, statement) && hasUse(peer))
    .map(({ link }) => link.peer)
    .sort()
}

/** Changes what is known. */
export const receive = (
  known: Knowledge,
  from: Peer,
  announcement: Announcement,
  given: Circumstances,
): Reception => {
  const [{ author, statement }, { nowMs }] = [announcement, given]
  if (!given.isAuthentic) return { refusal: "bad-signature" }
  if (author === known.self || known.following.get(author) === "block") return {}
  if (statement.timestamp > nowMs + hourMs) return { refusal: "future-timestamp" }
  const before = known.kept.get(subjectOf(announcement))?.statement
  const isFresh = statement.timestamp > (before?.timestamp ?? 0)
  const speaker = isFresh || author === from.link.peer ? known.peers.get(author) : undefined
  if (speaker && statement.type === "inventory") speaker.inventory = statement.repos
  if (speaker && statement.type === "node") {
    speaker.isSapwood = statement.agent.startsWith("/sapwood:")
    speaker.isRelay ||= statement.addresses.length > 0
  }
  if (author !== from.link.peer) {
    const isLive = statement.timestamp <= nowMs && statement.timestamp > Math.max(nowMs - 5000, from.sinceMs)
    from.isRelay = true
    if (!isFresh && statement.type === "refs" && isLive && known.peers.has(author))
      from.shortcuts.set(author, nowMs + 60_000)
  }

  const news = speaker && statement.type === "refs" ? newsIn(known, statement.repo, statement.refs) : []
  const confirms =
    statement.type === "refs" ? statement.refs.find(([node]) => node === known.self)?.[1] : undefined
  if (!isFresh) {
    // Heartwood's timestamps go back with its clock, and what it then says itself is still its latest word.
    const lastMs = before?.timestamp ?? 0
    const isSetBack = statement.timestamp < lastMs && lastMs - Math.min(statement.timestamp, nowMs) > 60_000
    return speaker && isSetBack ? { news, confirms } : {}
  }
  if (!isWorthKeeping(known, announcement, before, given)) return { news }
  known.kept.set(subjectOf(announcement), announcement)
  return { isKept: true, news, confirms, relayedTo: audienceOf(known, from, announcement, before, nowMs) }
}
