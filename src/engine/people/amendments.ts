/** One change to one identity, as the calls of orgs make them. */
import * as Effect from "effect/Effect"
import { Doc, type RawDoc } from "../../api/document.ts"
import { asWrite } from "../../api/handle.ts"
import type { Adoption, IdentityRevision } from "../../api/identity.ts"
import type { RepoInfo, Repos } from "../../api/repos.ts"
import type { Transactions, Write } from "../../api/transactions.ts"
import { type InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Did } from "../../core/ids.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export interface Amendment extends Adoption {
  readonly to: RepoInfo
  readonly title: string
  readonly change: (raw: RawDoc) => void
}

export type Proposed = IdentityRevision & Write<"effect">

/** What this node can do about an amendment. Nothing has been written yet. */
export type Plan =
  | { readonly part: "ready"; readonly write: Call<Proposed> }
  | { readonly part: "outsider" | "voted" | "busy"; readonly refusal: WriteRefused }

export const nameOf = ({ project, id }: RepoInfo): string => project?.name ?? id

export const openRevisions = (repos: Repos<"effect">, { id }: RepoInfo): Call<IdentityRevision[]> =>
  repos.get(id).pipe(
    Effect.flatMap(({ identity }) => identity.get()),
    Effect.map(({ revisions }) => revisions.filter(({ state }) => state.status === "active")),
  )

const unable = (part: "outsider" | "voted" | "busy", message: string): Plan => ({
  part,
  refusal: new WriteRefused({ reason: "unauthorized", message }),
})

export const makePlanner = (
  self: Did,
  repos: Repos<"effect">,
  transactions: Transactions<"effect">,
): ((amendment: Amendment) => Call<Plan>) =>
  Effect.fnUntraced(function* ({ to, title, change, force }) {
    if (!Doc.isDelegate(to.doc, self))
      return unable(
        "outsider",
        `This node may not propose a change to ${nameOf(to)}: it is no delegate there.`,
      )
    const [doc, blob] = yield* Effect.try({
      try: () => {
        const edited = Doc.withEdits(to.doc, change)
        return [edited, Doc.encode(edited).oid] as const
      },
      catch: (error) => error as InvalidInput,
    })
    const open = (yield* openRevisions(repos, to)).filter(({ parent }) => parent === to.revision)
    const verdictOn = ({ verdicts }: IdentityRevision) =>
      verdicts.find(({ delegate }) => delegate === self)?.verdict
    const backed = open.find((revision) => verdictOn(revision) === "accept")
    if (backed !== undefined) {
      const which = `the revision ${backed.id} of ${nameOf(to)}, "${backed.title}"`
      return backed.blob === blob
        ? unable("voted", `This node has voted for that already. It waits for more votes on ${which}.`)
        : unable("busy", `This node already accepts ${which}. Wait for it to settle, or redact it.`)
    }
    const { identity } = yield* repos.get(to.id)
    // A second proposal of the same document would split the vote, and neither might ever pass.
    const same = open.find((revision) => revision.blob === blob && verdictOn(revision) === undefined)
    const second = Effect.fnUntraced(function* ({ id }: IdentityRevision) {
      const { transaction } = yield* identity.accept(id, { force })
      return asWrite({ ...(yield* identity.revision(id)), transaction }, transactions)
    })
    // Naming the parent refuses the proposal if the identity has moved since it was read.
    const write = same
      ? second(same)
      : Effect.suspend(() => identity.propose({ title, doc, parent: to.revision, force }))
    return { part: "ready", write }
  })
