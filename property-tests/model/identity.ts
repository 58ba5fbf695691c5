/** The identity: a tree of revisions, each adopted by a majority of its parent's delegates. */
import { isDeepStrictEqual } from "node:util"
import { type Document, documentIn, embeddedBlob } from "./document.ts"
import { type Repository, textAt } from "./git.ts"
import { evaluate, type Evaluated, objectIds, type Outcome, type Turn } from "./history.ts"
import { blobOfRepository, didOf, fromBase58, signsId } from "./keys.ts"
import { actionIn, need, nullable, oid, optional, text } from "./values.ts"

export const identityType = "xyz.radicle.id"

export interface Revision {
  readonly id: string
  readonly blob: string
  title: string
  state:
    | "active"
    | "accepted"
    | { rejected: "Vote" | "Parent" | { Sibling: string } }
    | { redacted: "Author" | "Parent" }
  description: string
  readonly author: { readonly id: string }
  readonly doc: Document
  readonly timestamp: number
  readonly parent: string | null
  /** By node id. */
  readonly verdicts: Record<string, { Accept: string } | "Reject">
  readonly children: string[]
}

export interface Identity {
  current: string
  readonly root: string
  readonly revisions: Record<string, Revision>
  readonly timeline: string[]
}

const signature = (json: unknown): string => (need(fromBase58(text(json))?.length === 64), text(json))
const wording = { title: text, description: optional(text, "") }
const action = actionIn({
  revision: { ...wording, blob: oid, parent: nullable(oid), signature },
  "revision.accept": { revision: oid, signature },
  "revision.reject": { revision: oid },
  "revision.redact": { revision: oid },
  RevisionEdit: { revision: oid, ...wording },
})
type Action = ReturnType<typeof action>
type Proposal = Extract<Action, { type: "revision" }>

export const majorityOf = ({ delegates }: Document): number => Math.floor(delegates.length / 2) + 1

const childrenOf = ({ revisions }: Identity, { children }: Revision): Revision[] =>
  children.flatMap((id) => revisions[id] ?? [])

const activeChildren = (identity: Identity, parent: Revision): Revision[] =>
  childrenOf(identity, parent).filter(({ state }) => state === "active")

const accepts = ({ verdicts }: Revision): number =>
  Object.values(verdicts).filter((v) => v !== "Reject").length

const isCommitted = (identity: Identity, parent: Revision, node: string): boolean =>
  activeChildren(identity, parent).some(({ verdicts }) => typeof verdicts[node] === "object")

/** Its active descendants fall with it. */
const settle = (identity: Identity, revision: Revision, state: Exclude<Revision["state"], string>): void => {
  revision.state = state
  for (const child of activeChildren(identity, revision))
    settle(identity, child, "rejected" in state ? { rejected: "Parent" } : { redacted: "Parent" })
}

const tryToAdopt = (identity: Identity, revision: Revision): void => {
  const current = identity.revisions[identity.current] as Revision
  if (revision.state !== "active" || revision.parent !== current.id) return
  if (accepts(revision) < majorityOf(current.doc)) return
  revision.state = "accepted"
  identity.current = revision.id
  for (const sibling of activeChildren(identity, current))
    settle(identity, sibling, { rejected: { Sibling: revision.id } })
  for (const child of activeChildren(identity, revision)) tryToAdopt(identity, child)
}

const stateUnder = (identity: Identity, parent: Revision): Revision["state"] => {
  if (typeof parent.state === "object")
    return "rejected" in parent.state ? { rejected: "Parent" } : { redacted: "Parent" }
  const adopted = childrenOf(identity, parent).find(({ state }) => state === "accepted")
  return adopted ? { rejected: { Sibling: adopted.id } } : "active"
}

/** The revision, if its document is valid and its author has signed that. */
const proposed = ({ read }: Repository, proposal: Proposal, turn: Turn): Revision | undefined => {
  const { blob, title, description, parent } = proposal
  const doc = documentIn(textAt(read, blob))
  if (doc === undefined || !signsId(turn.author, blob, fromBase58(proposal.signature))) return undefined
  const made = { id: turn.id, author: { id: didOf(turn.author) }, timestamp: turn.timestamp }
  const verdicts = { [turn.author]: { Accept: proposal.signature } }
  return { ...made, blob, title, description, parent, doc, verdicts, state: "accepted", children: [] }
}

const propose = (identity: Identity, revision: Revision | undefined, { author }: Turn): Outcome => {
  const parent = identity.revisions[revision?.parent ?? ""]
  if (!revision || !parent?.doc.delegates.includes(didOf(author))) return "pruned"
  if (isDeepStrictEqual(revision.doc, parent.doc)) return "pruned"
  revision.state = stateUnder(identity, parent)
  if (revision.state === "active" && isCommitted(identity, parent, author)) delete revision.verdicts[author]
  identity.revisions[revision.id] = revision
  parent.children.push(revision.id)
  tryToAdopt(identity, revision)
  return "applied"
}

/** Without a signature it is a rejection. A verdict that replaces another is kept, though its operation is pruned. */
const vote = (identity: Identity, revision: Revision, voter: string, Accept: string | undefined): Outcome => {
  if (revision.state !== "active") return "ignored"
  const parent = identity.revisions[revision.parent ?? ""] as Revision
  if (!parent.doc.delegates.includes(didOf(voter))) return "pruned"
  if (Accept !== undefined && isCommitted(identity, parent, voter)) return "ignored"
  if (Accept !== undefined && !signsId(voter, revision.blob, fromBase58(Accept))) return "pruned"
  const hasVoted = voter in revision.verdicts
  revision.verdicts[voter] = Accept === undefined ? "Reject" : { Accept }
  if (hasVoted) return "pruned"
  const rejects = Object.keys(revision.verdicts).length - accepts(revision)
  if (Accept !== undefined) tryToAdopt(identity, revision)
  else if (rejects > parent.doc.delegates.length - majorityOf(parent.doc))
    settle(identity, revision, { rejected: "Vote" })
  return "applied"
}

const act = (repository: Repository, identity: Identity, next: Action, turn: Turn): Outcome => {
  if (next.type === "revision") return propose(identity, proposed(repository, next, turn), turn)
  const revision = identity.revisions[next.revision]
  if (revision === undefined) return "pruned"
  const [isAuthor, isActive] = [revision.author.id === didOf(turn.author), revision.state === "active"]
  switch (next.type) {
    case "revision.accept":
      return vote(identity, revision, turn.author, next.signature)
    case "revision.reject":
      return vote(identity, revision, turn.author, undefined)
    case "revision.redact":
      if (!isAuthor) return "pruned"
      if (!isActive) return "ignored"
      settle(identity, revision, { redacted: "Author" })
      return "applied"
    case "RevisionEdit":
      if (!isActive) return turn.concurrent().length > 0 ? "ignored" : "pruned"
      if (!isAuthor) return "pruned"
      Object.assign(revision, { title: next.title, description: next.description })
      return "applied"
  }
}

const identityAt = (repository: Repository, id: string): Evaluated<Identity> | undefined =>
  evaluate<Identity, Action>(repository, identityType, id, {
    action,
    create: ([first, ...others], turn) => {
      if (first?.type !== "revision" || first.parent !== null || others.length > 0) return undefined
      const root = proposed(repository, first, turn)
      const blobs = [first.blob, embeddedBlob(repository.read, id)]
      if (blobs.some((blob) => blob !== blobOfRepository(repository.id))) return undefined
      if (root?.doc.delegates[0] !== didOf(turn.author)) return undefined
      return [{ current: id, root: id, revisions: { [id]: root }, timeline: [id] }, []]
    },
    act: (identity, next, turn) => {
      const outcome = act(repository, identity, next, turn)
      if (outcome !== "pruned") identity.timeline.push(turn.id)
      return outcome
    },
  })

/** Of several roots that embed the first document, one that a namespace names as its root counts first. */
export const identityOf = (repository: Repository): Evaluated<Identity> | undefined => {
  const named = Object.entries(repository.refs).filter(([name]) => name.endsWith("/refs/rad/root"))
  const root = [...named.map(([, target]) => target), ...objectIds(repository, identityType)].find(
    (id) => embeddedBlob(repository.read, id) === blobOfRepository(repository.id),
  )
  return root === undefined ? undefined : identityAt(repository, root)
}

export const currentDocument = ({ revisions, current }: Identity): Document =>
  (revisions[current] as Revision).doc

/** Rights come only through a revision that this repository has accepted. */
export const acceptedDocument = ({ revisions }: Identity, id: string | undefined): Document | undefined => {
  const revision = revisions[id ?? ""]
  return revision?.state === "accepted" ? revision.doc : undefined
}
