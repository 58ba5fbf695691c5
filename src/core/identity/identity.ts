/** How delegates evolve a repository's identity. The voters on a revision are the delegates of its parent. */
import * as HashMap from "effect/HashMap"
import * as Result from "effect/Result"
import { documentFact, embeddedFact, voteFact, yes } from "../cob/facts.ts"
import { timeOf } from "../cob/operation.ts"
import {
  applyEach,
  ignored,
  invalid,
  type Rejection,
  type Step,
  type Turn,
  unauthorized,
} from "../cob/reducer.ts"
import { type BuiltIn, type CobContext, itemOf, noted, ownTimeline, stateOf } from "../cob/state.ts"
import { didOf, type Oid } from "../ids.ts"
import { decoderOf } from "../json/shape.ts"
import { type ActionOf, IdentityAction } from "./action.ts"
import { isDelegate, majority, sameDoc } from "./doc.ts"
import {
  adopt,
  childrenOf,
  close,
  docOf,
  type IdentityHead,
  type IdentityRevision,
  type IdentityState,
  isActive,
  isCommitted,
  rejectCount,
  revisionAt,
  type RevisionState,
  withRevision,
} from "./revision-tree.ts"

/** The turn of one action. */
interface Act extends Turn<CobContext> {
  readonly index: number
}

type Checked<A> = Result.Result<A, Rejection>

const signs = ({ operation, index, context }: Act, blob: Oid): boolean =>
  context.fact(voteFact(operation.id, index, blob)) === yes

const badSignature = invalid("the signature of the document is wrong")
const notAVoter = unauthorized("only a delegate of the parent revision may propose or vote")

const proposed = (action: ActionOf<"revision">, { operation, context }: Act): Checked<IdentityRevision> => {
  const text = context.fact(documentFact(action.blob))
  if (text === undefined) return invalid(`the blob ${action.blob} is missing or is no valid document`)
  return Result.succeed({
    id: operation.id,
    position: 0,
    parent: action.parent ?? null,
    children: [],
    author: operation.author,
    timestamp: timeOf(operation),
    title: action.title,
    description: action.description ?? "",
    blob: action.blob,
    text,
    state: { status: "accepted" },
    verdicts: { [operation.author]: action.signature },
  })
}

const find = (identity: IdentityState, id: Oid | null | undefined): Checked<IdentityRevision> => {
  const revision = id ? itemOf(identity, id) : undefined
  return revision === undefined
    ? invalid(`there is no revision ${id ?? "named as its parent"}`)
    : Result.succeed(revision)
}

const stateUnder = (identity: IdentityState, parent: IdentityRevision): RevisionState => {
  const { status } = parent.state
  if (status === "rejected" || status === "redacted") return { status, cause: "parent" }
  const sibling = childrenOf(identity, parent.id).find((child) => child.state.status === "accepted")
  return sibling === undefined || status === "active"
    ? { status: "active" }
    : { status: "rejected", cause: "sibling", sibling: sibling.id }
}

const propose = (identity: IdentityState, action: ActionOf<"revision">, act: Act): Step<IdentityState> =>
  Result.gen(function* () {
    const revision = yield* proposed(action, act)
    const parent = yield* find(identity, action.parent)
    if (!isDelegate(docOf(parent), revision.author)) return yield* notAVoter
    if (sameDoc(docOf(parent), docOf(revision)))
      return yield* invalid("the document is the same as its parent's")
    if (!signs(act, revision.blob)) return yield* badSignature
    const state = stateUnder(identity, parent)
    const hasNoVote = state.status === "active" && isCommitted(identity, revision.author, parent.id)
    const added = withRevision(
      withRevision(identity, { ...parent, children: [...parent.children, revision.id] }),
      {
        ...revision,
        position: itemOf(identity, revision.id)?.position ?? HashMap.size(identity.items),
        state,
        verdicts: hasNoVote ? {} : revision.verdicts,
      },
    )
    return adopt(added, revision.id)
  })

/** A second verdict by one delegate prunes its operation, yet replaces the first. It settles nothing. */
const vote = (
  identity: IdentityState,
  action: ActionOf<"revision.accept" | "revision.reject">,
  act: Act,
): Step<IdentityState> =>
  Result.gen(function* () {
    const voter = act.operation.author
    const revision = yield* find(identity, action.revision)
    if (!isActive(revision) || revision.parent === null)
      return yield* ignored("the revision is no longer open")
    const voters = docOf(revisionAt(identity, revision.parent))
    if (!isDelegate(voters, voter)) return yield* notAVoter
    const verdict = action.type === "revision.accept" ? action.signature : null
    if (verdict !== null && isCommitted(identity, voter, revision.parent)) {
      return yield* ignored("this delegate already accepts an open revision with the same parent")
    }
    if (verdict !== null && !signs(act, revision.blob)) return yield* badSignature

    const voted = { ...revision, verdicts: { ...revision.verdicts, [voter]: verdict } }
    const next = withRevision(identity, voted)
    if (voter in revision.verdicts)
      return yield* invalid("this delegate has already voted on the revision", next)
    if (verdict !== null) return adopt(next, revision.id)
    const isLost = rejectCount(voted) > voters.delegates.length - majority(voters)
    return isLost ? close(next, voted, { status: "rejected", cause: "vote" }) : next
  })

const edit = (identity: IdentityState, action: ActionOf<"RevisionEdit">, act: Act): Step<IdentityState> =>
  Result.flatMap(find(identity, action.revision), (revision) => {
    // An edit may have raced with the deciding vote. One that is concurrent with nothing cannot have.
    if (!isActive(revision))
      return (act.hasConcurrent?.() ? ignored : invalid)("the revision is no longer open")
    if (revision.author !== act.operation.author) return unauthorized("only its author may edit a revision")
    const { title, description = "" } = action
    return Result.succeed(withRevision(identity, { ...revision, title, description }))
  })

const redact = (
  identity: IdentityState,
  action: ActionOf<"revision.redact">,
  act: Act,
): Step<IdentityState> =>
  Result.flatMap(find(identity, action.revision), (revision) => {
    if (revision.author !== act.operation.author) return unauthorized("only its author may redact a revision")
    if (!isActive(revision)) return ignored("the revision is no longer open")
    return Result.succeed(close(identity, revision, { status: "redacted", cause: "author" }))
  })

const perform = (identity: IdentityState, action: IdentityAction, act: Act): Step<IdentityState> => {
  switch (action.type) {
    case "revision":
      return propose(identity, action, act)
    case "RevisionEdit":
      return edit(identity, action, act)
    case "revision.redact":
      return redact(identity, action, act)
    default:
      return vote(identity, action, act)
  }
}

/** The caller checks that the root's blob is the repository's id. */
export const identityType: BuiltIn<IdentityHead, IdentityRevision, IdentityAction> = {
  name: "xyz.radicle.id",
  decode: decoderOf(IdentityAction),
  voteIn: (action, operation) =>
    action.type === "revision"
      ? { revision: operation }
      : action.type === "revision.accept"
        ? { revision: action.revision }
        : undefined,
  create: ([action, ...others], turn) =>
    Result.gen(function* () {
      if (action?.type !== "revision" || action.parent || others.length > 0) {
        return yield* invalid("an identity must begin with one revision that has no parent")
      }
      const act = { ...turn, index: 0 }
      const root = yield* proposed(action, act)
      if (turn.context.fact(embeddedFact(root.id)) !== root.blob) {
        return yield* invalid("the first revision does not embed its document")
      }
      if (docOf(root).delegates[0] !== didOf(root.author)) {
        return yield* unauthorized("the founder must be the first delegate")
      }
      if (!signs(act, root.blob)) return yield* badSignature
      return noted(stateOf({ id: root.id, current: root.id }, [[root.id, root]]), ownTimeline, root.id)
    }),
  apply: (before, actions, turn) =>
    applyEach(before, actions, (identity, action, index) => {
      const step = perform(identity, action, { ...turn, index })
      const note = (state: IdentityState) => noted(state, ownTimeline, turn.operation.id)
      if (Result.isSuccess(step)) return Result.succeed(note(step.success))
      return step.failure.kind === "ignored" ? ignored(step.failure.reason, note(identity)) : step
    }),
}
