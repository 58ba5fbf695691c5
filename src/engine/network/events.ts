/** The events about policies and other nodes, and their views. A later event on a subject supersedes the earlier one. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { fromBase64 } from "../../core/bytes.ts"
import type { NodePolicy, SeedingPolicy } from "../../api/network.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { NodeId, RepoId } from "../../core/ids.ts"
import { memoize } from "../../core/memo.ts"
import { type Announcement, decodeMessage, type Statement } from "../../core/wire/message.ts"
import type { InNode, Projections } from "../log/projection.ts"
import { nodeTable } from "../log/table.ts"

/** Which announcement: its type, its repository if it is of refs, and its author. */
const Subject = Schema.Tuple([Schema.Literals(["node", "inventory", "refs"]), Schema.String, NodeId])
export type Subject = typeof Subject.Type

export const NetworkEvent = Schema.TaggedUnion({
  SeedingPolicySet: { repo: RepoId, policy: Schema.NullOr(Schema.Literals(["all", "followed", "block"])) },
  NodePolicySet: {
    node: NodeId,
    policy: Schema.NullOr(Schema.Literals(["follow", "block"])),
    alias: Schema.NullOr(Schema.String),
  },
  /** A verified announcement, as the base64 of its message. */
  AnnouncementHeard: { message: Schema.String, isFromLocalPeer: Schema.Boolean },
  AnnouncementsExpired: { subjects: Schema.Array(Subject) },
  /** What is known of a node other than from its announcement: where it was reached, or what Heartwood had on file. */
  NodeLearned: { node: NodeId, alias: Schema.NullOr(Schema.String), addresses: Schema.Array(Schema.String) },
  /** Our announcements may bear timestamps up to this. `beforeLeap` is where they stood before they last leapt. */
  TimestampsReserved: { until: Schema.Number, beforeLeap: Schema.optionalKey(Schema.Number) },
})
export type NetworkEvent = typeof NetworkEvent.Type

export interface AnnouncementRow {
  readonly sequence: number
  readonly subject: Subject
  readonly timestamp: number
  readonly heardAt: number
  readonly message: string
  readonly isFromLocalPeer: boolean
}

export interface LearnedRow {
  readonly sequence: number
  readonly alias: string | null
  readonly addresses: readonly string[]
}

export const seedingPolicies = nodeTable<[RepoId], SeedingPolicy>("seeding")
export const nodePolicies = nodeTable<[NodeId], NodePolicy>("following")
export const announcements = nodeTable<Subject, AnnouncementRow>("heard")
export const announcementsByTime = nodeTable<
  readonly [timestamp: number, ...Subject],
  readonly [number, ...Subject]
>("heard-at")
export const inventoried = nodeTable<[RepoId, NodeId], 1>("route")
export const learnedNodes = nodeTable<[NodeId], LearnedRow>("learned")
export const tallies = nodeTable<["nodes" | "routes"], number>("tally")
export const reservation = nodeTable<
  ["own"],
  { readonly sequence: number; readonly until: number; readonly beforeLeap?: number }
>("reserved")

export const subjectOf = ({ author, statement }: Announcement): Subject => [
  statement.type,
  statement.type === "refs" ? statement.repo : "-",
  author,
]

// A copy, because each one that is remembered would keep a whole slab of Node's buffer pool alive.
const decodeAnnouncement = (message: string): Announcement =>
  Result.getOrThrow(decodeMessage(fromBase64(message) ?? new Uint8Array())) as Announcement

// One is read when it is logged, for each duplicate, and when it is replaced. Long ones would take much memory.
const rememberedLengthMax = 1024
const decodeShort = memoize(4096, decodeAnnouncement)

export const announcementIn = ({ message }: { readonly message: string }): Announcement =>
  (message.length <= rememberedLengthMax ? decodeShort : decodeAnnouncement)(message)

const reposIn = (statement: Statement | undefined): Set<RepoId> =>
  new Set(statement?.type === "inventory" ? statement.repos : [])

const count = ({ rows }: InNode, name: "nodes" | "routes", change: number) =>
  change === 0
    ? Effect.void
    : Effect.map(tallies.get(rows, [name]), (tally = 0) =>
        tallies.set(rows, [name], tally + change || undefined),
      )

const replaceAnnouncement = Effect.fnUntraced(function* (
  at: InNode,
  subject: Subject,
  row?: AnnouncementRow,
  statement?: Statement,
): Effect.fn.Return<void, StorageFailed> {
  const { rows } = at
  const [type, , author] = subject
  const before = yield* announcements.get(rows, subject)
  if (before !== undefined) {
    at.supersede(before.sequence)
    announcementsByTime.set(rows, [before.timestamp, ...subject], undefined)
  }
  announcements.set(rows, subject, row)
  if (row !== undefined)
    announcementsByTime.set(rows, [row.timestamp, ...subject], [row.timestamp, ...subject])
  if (type === "node") yield* count(at, "nodes", Number(row !== undefined) - Number(before !== undefined))
  if (type !== "inventory") return
  const [was, is] = [reposIn(before && announcementIn(before).statement), reposIn(statement)]
  for (const repo of was) if (!is.has(repo)) inventoried.set(rows, [repo, author], undefined)
  for (const repo of is) if (!was.has(repo)) inventoried.set(rows, [repo, author], 1)
  yield* count(at, "routes", is.size - was.size)
})

export const networkProjections: Projections<NetworkEvent, InNode> = {
  SeedingPolicySet: ({ repo, policy }, { rows }) =>
    Effect.sync(() => seedingPolicies.set(rows, [repo], policy ?? undefined)),

  NodePolicySet: ({ node, policy, alias }, { rows }) =>
    Effect.sync(() => nodePolicies.set(rows, [node], policy === null ? undefined : { node, policy, alias })),

  AnnouncementHeard: ({ message, isFromLocalPeer }, at) => {
    const announcement = announcementIn({ message })
    const [subject, { statement }] = [subjectOf(announcement), announcement]
    const row = {
      sequence: at.sequence,
      subject,
      timestamp: statement.timestamp,
      heardAt: at.time,
      message,
      isFromLocalPeer,
    }
    return replaceAnnouncement(at, subject, row, statement)
  },

  AnnouncementsExpired: Effect.fnUntraced(function* ({ subjects }, at) {
    for (const subject of subjects) yield* replaceAnnouncement(at, subject)
    at.supersede(at.sequence)
  }),

  NodeLearned: ({ node, alias, addresses }, { rows, sequence, supersede }) =>
    Effect.map(learnedNodes.get(rows, [node]), (before) => {
      if (before !== undefined) supersede(before.sequence)
      learnedNodes.set(rows, [node], { sequence, alias, addresses })
    }),

  TimestampsReserved: ({ _tag, ...reserved }, { rows, sequence, supersede }) =>
    Effect.map(reservation.get(rows, ["own"]), (before) => {
      if (before !== undefined) supersede(before.sequence)
      reservation.set(rows, ["own"], { sequence, ...reserved })
    }),
}
