/** Others' announcements, kept in memory. A node keeps them in its views. */
import * as HashMap from "effect/HashMap"
import type { AnnouncementFacts } from "../../core/gossip/protocol.ts"
import { lookUp } from "../../core/gossip/turn.ts"
import type { NodeId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Announcement } from "../../core/wire/message.ts"
import { isAuthentic } from "../wire.ts"

export interface Heard {
  readonly bySubject: HashMap.HashMap<string, Announcement>
  readonly nodeCount: number
  readonly routeCount: number
}

export const nothingHeard: Heard = { bySubject: HashMap.empty(), nodeCount: 0, routeCount: 0 }

const subjectOf = ({ author, statement }: Announcement): string =>
  `${statement.type === "refs" ? statement.repo : statement.type} ${author}`

const introductionOf = ({ bySubject }: Heard, node: NodeId) => lookUp(bySubject, `node ${node}`)

const routesIn = (announcement: Announcement | undefined): number =>
  announcement?.statement.type === "inventory" ? new Set(announcement.statement.repos).size : 0

export const factsAbout = (heard: Heard, announcement: Announcement): AnnouncementFacts => ({
  isAuthentic: isAuthentic(announcement),
  previous: lookUp(heard.bySubject, subjectOf(announcement)),
  isAuthorKnown: introductionOf(heard, announcement.author) !== undefined,
  isAddressBookFull: heard.nodeCount >= limits.knownNodesMax,
  isRoutingTableFull: heard.routeCount >= limits.knownRoutesMax,
})

export const remember = ({ bySubject, nodeCount, routeCount }: Heard, announcement: Announcement): Heard => {
  const previous = lookUp(bySubject, subjectOf(announcement))
  return {
    bySubject: HashMap.set(bySubject, subjectOf(announcement), announcement),
    nodeCount: nodeCount + Number(announcement.statement.type === "node" && previous === undefined),
    routeCount: routeCount + routesIn(announcement) - routesIn(previous),
  }
}

/** Oldest first. An inventory counts for nothing until its author is known, whose announcement may be older. */
export const heardBetween = (heard: Heard, since: number, until: number): Announcement[] =>
  HashMap.toValues(heard.bySubject)
    .filter(({ statement }) => statement.timestamp >= since && statement.timestamp < until)
    .sort((a, b) => a.statement.timestamp - b.statement.timestamp)
    .flatMap((announcement) => {
      const author = announcement.statement.type === "inventory" && introductionOf(heard, announcement.author)
      return author && author.statement.timestamp < since ? [author, announcement] : [announcement]
    })
