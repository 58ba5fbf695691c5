import * as Schema from "effect/Schema"
import { Did, NodeId, Oid } from "../core/ids.ts"
import { type Doc, DocFields } from "./document.ts"
import { IdInput, TitleInput } from "./input.ts"
import type { Call, Style, WithOptions } from "./style.ts"
import type { Capabilities, Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

/** The schema of a document that the engine gives out. */
export const VerifiedDoc = DocFields.pipe(Schema.brand("Doc"))

export const IdentityRevision = Schema.Struct({
  id: Oid,
  parent: Schema.NullOr(Oid),
  author: Did,
  createdAt: Schema.Number,
  title: Schema.String,
  description: Schema.String,
  doc: VerifiedDoc,
  /** The id of the document's blob, which is what the votes sign. */
  blob: Oid,
  state: Schema.Union([
    Schema.Struct({ status: Schema.Literals(["active", "accepted"]) }),
    Schema.Struct({ status: Schema.Literal("rejected"), cause: Schema.Literals(["vote", "parent"]) }),
    Schema.Struct({ status: Schema.Literal("rejected"), cause: Schema.Literal("sibling"), sibling: Oid }),
    Schema.Struct({ status: Schema.Literal("redacted"), cause: Schema.Literals(["author", "parent"]) }),
  ]),
  verdicts: Schema.Array(
    Schema.Union([
      Schema.Struct({ delegate: Did, verdict: Schema.Literal("accept"), signature: Schema.String }),
      Schema.Struct({ delegate: Did, verdict: Schema.Literal("reject") }),
    ]),
  ),
  /** A majority of its parent's delegates. */
  votesNeeded: Schema.Number,
})
export type IdentityRevision = typeof IdentityRevision.Type

export const Identity = Schema.Struct({
  /** The current document. */
  doc: VerifiedDoc,
  current: IdentityRevision,
  root: IdentityRevision,
  /** Oldest first, without the redacted ones. */
  revisions: Schema.Array(IdentityRevision),
  /** For each current delegate, the latest revision that they accept, if it is open or adopted. */
  heads: Schema.Record(Schema.String, Oid),
})
export type Identity = typeof Identity.Type

export const RevisionText = Schema.Struct({ title: TitleInput, description: Schema.optional(Schema.String) })
export type RevisionText = typeof RevisionText.Encoded

export const Adoption = Schema.Struct({
  /** Adopts the document even if a canonical ref diverges under it, as with a new delegate whose branch has. */
  force: Schema.optional(Schema.Boolean),
})
export type Adoption = typeof Adoption.Encoded

export const Proposal = Schema.Struct({
  ...RevisionText.fields,
  ...Adoption.fields,
  doc: Schema.Unknown,
  parent: Schema.optional(IdInput),
})

export interface Proposal extends RevisionText, Adoption {
  readonly doc: Doc
  /** The revision that `doc` was edited from. The default is the current one. */
  readonly parent?: string
}

/** A document that nobody has proposed yet, or a revision. */
export type AdoptionQuery = { readonly doc: Doc } | { readonly revision: string }

/** How adopting a document would harm a canonical ref. */
export const RefUpset = Schema.Struct({
  name: Schema.String,
  /** One that `moves-back` drops commits. One that `diverges` or `loses-quorum` stands still until voters push. */
  effect: Schema.Literals(["diverges", "moves-back", "loses-quorum"]),
  from: Oid,
  to: Oid,
  /** Where those who would vote on it point. */
  votes: Schema.Array(Schema.Struct({ node: NodeId, target: Oid })),
})
export type RefUpset = typeof RefUpset.Type

/** Wherever the id of a revision is asked for, a unique prefix will do. */
export interface IdentityCalls<S extends Style = "promise"> {
  get(): Call<S, Identity>
  /** Also finds a redacted revision. */
  revision(id: string): Call<S, IdentityRevision>
  /** The latest revision that someone proposed and did not redact. */
  latestBy(did: string): Call<S, IdentityRevision | null>
  /**
   * Out of `accept`, `reject`, `edit` and `redact`, with the revision's own transactions. Without a revision, they are
   * for the current one, with the transactions of the whole identity.
   */
  capabilities(revision?: string): Call<S, Capabilities>
  /** The canonical refs that would suffer if it were adopted now. It changes nothing, and anyone may ask. */
  previewAdoption(query: AdoptionQuery): Call<S, RefUpset[]>

  /** Proposes a document, with this node's vote. A sole delegate's proposal is adopted at once. */
  propose(proposal: Proposal & WriteOptions): Call<S, IdentityRevision & Write<S>>
  accept: WithOptions<[revision: string], Adoption & WriteOptions, Call<S, Write<S>>>
  reject: WithOptions<[revision: string], WriteOptions, Call<S, Write<S>>>
  edit(revision: string, text: RevisionText & WriteOptions): Call<S, Write<S>>
  redact: WithOptions<[revision: string], WriteOptions, Call<S, Write<S>>>
}
