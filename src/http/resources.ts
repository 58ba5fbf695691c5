/** What the REST API gives: the engine's own schemas, with capabilities added. The page is typed by these too. */
import * as Schema from "effect/Schema"
import { Comment } from "../api/discussion.ts"
import { Identity, IdentityRevision, VerifiedDoc } from "../api/identity.ts"
import { Notification } from "../api/inbox.ts"
import { Issue, IssueSummary } from "../api/issues.ts"
import { SeedingPolicy } from "../api/network.ts"
import { Org } from "../api/orgs.ts"
import { Patch, PatchRevision, PatchSummary } from "../api/patches.ts"
import { RepoInfo } from "../api/repos.ts"
import { Capabilities, CommentCapabilities, Transaction } from "../api/transactions.ts"
import { Did, NodeId, Oid, RepoId } from "../core/ids.ts"
import { Commit, Diff } from "./source/shapes.ts"

const { String: Text, Int, Struct, Array: List, NullOr } = Schema

export const TransactionResource = Transaction.annotate({ identifier: "Transaction" })

const capabilityFields = { ...Capabilities.fields, transactions: List(TransactionResource) }

const capable = <const Fields extends Schema.Struct.Fields>(identifier: string, fields: Fields) =>
  Struct({ ...fields, ...capabilityFields }).annotate({ identifier })

export const ProjectResource = capable("Project", {
  id: RepoId,
  name: Text,
  description: Text,
  defaultBranch: NullOr(Text),
  head: RepoInfo.fields.head,
  doc: VerifiedDoc,
  revision: Oid,
  namespaces: RepoInfo.fields.namespaces,
  forked: Schema.Boolean,
  /** Only if both identities say so. */
  org: NullOr(RepoId),
  policy: SeedingPolicy,
  /** How many nodes are known to seed it. */
  seeds: Int,
  issues: Struct({ open: Int, closed: Int }),
  patches: Struct({ open: Int, draft: Int, archived: Int, merged: Int }),
})
export type ProjectResource = typeof ProjectResource.Type

export const OrgResource = capable("Org", Org.fields)
export type OrgResource = typeof OrgResource.Type

export const IssueItem = capable("IssueSummary", IssueSummary.fields)
export type IssueItem = typeof IssueItem.Type

export const IssueResource = capable("Issue", { ...Issue.fields, commentCapabilities: CommentCapabilities })
export type IssueResource = typeof IssueResource.Type

export const PatchItem = capable("PatchSummary", PatchSummary.fields)
export type PatchItem = typeof PatchItem.Type

export const PatchRevisionResource = capable("PatchRevision", PatchRevision.fields)
export type PatchRevisionResource = typeof PatchRevisionResource.Type

export const PatchResource = capable("Patch", {
  ...Patch.fields,
  revisions: List(PatchRevisionResource),
  commentCapabilities: CommentCapabilities,
  /** Where the redacted comments stood that others have answered. */
  redacted: List(Struct({ id: Oid, replyTo: Comment.fields.replyTo, location: Comment.fields.location })),
})
export type PatchResource = typeof PatchResource.Type

export const RevisionResource = capable("IdentityRevision", IdentityRevision.fields)
export type RevisionResource = typeof RevisionResource.Type

export const IdentityResource = capable("Identity", { ...Identity.fields, revisions: List(RevisionResource) })
export type IdentityResource = typeof IdentityResource.Type

/** A branch by its short name. `head` is `null` if it is not canonical. */
export const Branch = Struct({
  id: Text,
  head: NullOr(Oid),
  nodes: List(Struct({ node: NodeId, head: Oid })),
})
export type Branch = typeof Branch.Type

export const NamedCommit = Struct({
  /** `main` if it is canonical, and `<node id>/main` for one node's. A tag with a branch's name is `refs/tags/…`. */
  id: Text,
  kind: Schema.Literals(["branch", "tag", "commit"]),
  name: Text,
  node: NullOr(NodeId),
  commit: Oid,
  /** The message of an annotated tag. */
  message: NullOr(Text),
})
export type NamedCommit = typeof NamedCommit.Type

export const Location = Struct({ ...NamedCommit.fields, path: Text })
export type Location = typeof Location.Type

export const CommitResource = Struct({ ...Commit.fields, diff: Diff })
export type CommitResource = typeof CommitResource.Type

export const Comparison = Struct({ diff: Diff, commits: List(Commit) })
export type Comparison = typeof Comparison.Type

/** A kind of thing that a peer did to an issue, a patch or an identity. */
const Deed = Schema.Literals([
  "opened",
  "commented",
  "edited",
  "redacted",
  "reacted",
  "labelled",
  "assigned",
  "assigned-you",
  "closed",
  "solved",
  "reopened",
  "drafted",
  "archived",
  "revised",
  "reviewed",
  "accepted",
  "rejected",
  "resolved",
  "unresolved",
  "merged",
  "proposed",
])
export type Deed = typeof Deed.Type

/** `title` is that of the issue or patch. */
export const InboxItem = Struct({ ...Notification.fields, title: NullOr(Text), deeds: List(Deed) })
export type InboxItem = typeof InboxItem.Type

const Usage = List(Struct({ id: Text, alias: NullOr(Text), count: Int }))

/** What issues or patches can be filtered by. A label has no alias. */
export const Facets = Struct({ labels: Usage, authors: Usage, assignees: Usage })
export type Facets = typeof Facets.Type

export const Contact = Struct({ id: Did, alias: NullOr(Text) })
export type Contact = typeof Contact.Type

export const Session = Struct({ signedIn: Schema.Boolean, did: Did, alias: Text, addresses: List(Text) })
export type Session = typeof Session.Type

export const Written = Struct({
  /** What was made: the issue, comment, revision or other operation. */
  id: Oid,
  transaction: TransactionResource,
}).annotate({ identifier: "Written" })
export type Written = typeof Written.Type
