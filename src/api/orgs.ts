/** An org is a repository: its delegates are its members, and a payload of its identity lists its projects. */
import * as Schema from "effect/Schema"
import { Did, Oid, RepoId } from "../core/ids.ts"
import { type RawDoc, Visibility } from "./document.ts"
import { Adoption, type IdentityRevision } from "./identity.ts"
import { DidInput } from "./input.ts"
import type { NewRepo } from "./repos.ts"
import type { Call, Style, WithOptions } from "./style.ts"
import type { Capabilities, Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

/** The payload of an org's document: `{ projects: [repository id] }`. */
export const orgPayload = "sapwood.org"
/** The payload by which a project names its org: `{ org: repository id }`. */
export const ownerPayload = "sapwood.owner"

export const Org = Schema.Struct({
  id: RepoId,
  name: Schema.String,
  description: Schema.String,
  visibility: Visibility,
  members: Schema.Array(Did),
  /** How many members must agree to a change. */
  votesNeeded: Schema.Number,
  /** Those that the org lists and that name the org in turn. */
  projects: Schema.Array(RepoId),
  /** Those that only one side vouches for. `fetch` means that this node does not store the project. */
  claims: Schema.Array(Schema.Struct({ id: RepoId, waitsFor: Schema.Literals(["org", "project", "fetch"]) })),
})
export type Org = typeof Org.Type

export const NewOrg = Schema.Struct({
  name: Schema.String,
  description: Schema.optional(Schema.String),
  visibility: Schema.optional(Schema.Literals(["public", "private"])),
})
export type NewOrg = typeof NewOrg.Encoded

export const MemberChange = Schema.Struct({
  ...Adoption.fields,
  add: Schema.optional(Schema.Array(DidInput)),
  remove: Schema.optional(Schema.Array(DidInput)),
})
export type MemberChange = typeof MemberChange.Encoded

/** Adding wins over removing, and the threshold stays within reach. */
export const changeMembersIn = (raw: RawDoc, { add = [], remove = [] }: MemberChange): void => {
  const staying = raw.delegates.filter((did) => add.includes(did) || !remove.includes(did))
  raw.delegates = [...new Set([...staying, ...add])]
  raw.threshold = Math.max(1, Math.min(raw.threshold, raw.delegates.length))
}

/** Each identity names the other, so a public one would reveal a private one. */
export const mayBeTied = (org: Pick<Visibility, "type">, project: Pick<Visibility, "type">): boolean =>
  org.type === project.type

/** What was proposed to tie a project to an org, or to part them: at most one revision in each identity. */
export const ProjectLink = Schema.Struct({
  project: RepoId,
  revisions: Schema.Array(
    Schema.Struct({ repo: RepoId, id: Oid, transaction: Schema.String, adopted: Schema.Boolean }),
  ),
})
export type ProjectLink = typeof ProjectLink.Type

/** Members vote through `(await node.repos.get(org)).identity`, and join by cloning the org like any repository. */
export interface Orgs<S extends Style = "promise"> {
  get(id: string): Call<S, Org>
  /** The stored ones, by id. */
  list(): Call<S, Org[]>
  /** Out of `members.change`, `project.create`, `project.add` and `project.remove`. */
  capabilities(id: string): Call<S, Capabilities>

  /** Makes an org with this node as its one member. */
  create(org: NewOrg & WriteOptions): Call<S, Org & Omit<Write<S>, "id">>
  /** Proposes the change, with this node's vote. Here and below, if the same is proposed already, it votes for that. */
  changeMembers(id: string, change: MemberChange & WriteOptions): Call<S, IdentityRevision & Write<S>>
  /** Makes a project that names the org and is as visible as it, and proposes that the org list it. */
  createProject(id: string, project: NewRepo & WriteOptions): Call<S, ProjectLink & Write<S>>
  /** Proposes the tie in each of the two identities that lacks it and has this node as a delegate. Refuses another org's. */
  addProject: WithOptions<[id: string, project: string], WriteOptions, Call<S, ProjectLink & Write<S>>>
  /**
   * A member proposes it to the org, and the project stays until that is adopted. A delegate of the project who is no
   * member proposes to the project that it leave.
   */
  removeProject: WithOptions<[id: string, project: string], WriteOptions, Call<S, ProjectLink & Write<S>>>
}
