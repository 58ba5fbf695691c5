/** What the kit's peers say, and how it reads in a story. */
import type { NodeId, RepoId } from "../../../src/core/ids.ts"
import type { KeyPair } from "../../../src/core/signature.ts"
import { matchEverything } from "../../../src/core/wire/filter.ts"
import {
  type Announcement,
  encodeStatement,
  makeAnnouncement,
  type Message,
  seedFeature,
  type Statement,
} from "../../../src/core/wire/message.ts"

export const announce = (author: KeyPair, statement: Statement): Announcement => {
  const body = encodeStatement(statement)
  return makeAnnouncement(author.id, statement, body, author.sign(body))
}

/** It has no address, so a node that hears it has nothing to dial. */
export const aboutNode = (timestamp = Date.now(), alias = "peer", features = seedFeature): Statement => ({
  type: "node",
  timestamp,
  version: 1,
  features,
  alias,
  addresses: [],
  nonce: 0n,
  agent: "/conform/",
})

export const inventory = (repos: readonly RepoId[], timestamp = Date.now()): Statement => ({
  type: "inventory",
  timestamp,
  repos,
})

export const subscription = (filter = matchEverything(), since = 0, until = Infinity): Message => ({
  type: "subscribe",
  filter,
  since,
  until,
})

export const ping = (pongSizeBytes: number, sizeBytes = 0): Message => ({
  type: "ping",
  pongSizeBytes,
  sizeBytes,
})

export const summaryOf = (message: Message, node: NodeId): string => {
  if (message.type === "ping") return `ping for ${message.pongSizeBytes} bytes`
  if (message.type === "pong") return `pong of ${message.sizeBytes} bytes`
  if (message.type !== "announcement") return message.type
  const { author, statement } = message
  const by = `${statement.type} announcement by ${author === node ? "the node" : author}`
  if (statement.type === "node") return by
  return `${by}: ${statement.type === "refs" ? statement.repo : statement.repos.join(", ") || "nothing"}`
}
