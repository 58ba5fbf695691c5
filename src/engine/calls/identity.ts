import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { Adoption, type IdentityCalls, Proposal, RevisionText } from "../../api/identity.ts"
import { checked, checkedId, DidInput, IdInput } from "../../api/input.ts"
import { refusal } from "../../core/cob/encode-actions.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { IdentityAction } from "../../core/identity/action.ts"
import { type Doc, verified } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import {
  currentAfter,
  docOf,
  type IdentityRevision,
  type IdentityState,
  isActive,
  isCommitted,
  revisionAt,
  revisionsInOrder,
} from "../../core/identity/revision-tree.ts"
import { withShortDefaultBranch, writableDoc } from "../../core/identity/writable-doc.ts"
import { didOf, encodeMultibase, oidBytes } from "../../core/ids.ts"
import { divergenceBy, divergenceRefusal } from "../../core/replication/divergence.ts"
import { shortfallOf } from "../../core/replication/threshold.ts"
import { signatureSizeBytes } from "../../core/signature.ts"
import { upsetsUnder } from "../repository/upsets.ts"
import { invalidDocument, proposalOf } from "../write/create.ts"
import { changeSince } from "../write/ref-change.ts"
import type { OperationSpec } from "../write/make-operation.ts"
import { writeOperation } from "../write/write-operation.ts"
import type { WriteContext } from "../write/write-context.ts"
import { canonicalRefs, currentDoc } from "../views/repositories.ts"
import { acceptedSamples, capabilitiesBy, identityOf } from "./capabilities.ts"
import type { RepoContext } from "./context.ts"
import { theOnly } from "./lookup.ts"
import { listedRevisions, presentIdentity, presentIdentityRevision } from "../../protocol/present.ts"

const type = identityType.name

const checkedProposal = checked(Proposal, "proposal")
const checkedText = checked(RevisionText, "edit")
const checkedAdoption = checked(Adoption, "options")
const checkedQuery = checked(
  Schema.Union([Schema.Struct({ revision: IdInput }), Schema.Struct({ doc: Schema.Unknown })]),
  "document or revision",
)
const checkedDid = checked(DidInput, "DID")

const findRevision = (identity: IdentityState, id: string) =>
  Effect.flatMap(checkedId(id), (prefix) => theOnly("identity revision", prefix, revisionsInOrder(identity)))

const storedForm = (raw: unknown, current: Doc) =>
  Result.mapError(
    Result.flatMap(verified(raw), (doc) => writableDoc(withShortDefaultBranch(doc, current))),
    invalidDocument,
  )

/** An operation that adopts a document changes who votes on the canonical refs, and so can make one diverge. */
const writeUnlessDiverging = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  spec: OperationSpec<IdentityAction>,
  { force }: Adoption,
) {
  const { current } = yield* writeContext.row
  const tallies = force ? [] : yield* canonicalRefs.values(writeContext.rows, [writeContext.repository.id])
  const id = yield* writeOperation(writeContext, spec)
  if ((yield* writeContext.row).current === current) return id
  for (const before of tallies.filter(({ target }) => target !== null)) {
    const change = yield* changeSince(writeContext, before.name, before)
    const divergence = change && divergenceBy(change)
    const refused = "Without force, the document is not adopted: a canonical ref would diverge under it."
    if (divergence !== undefined) return yield* divergenceRefusal(refused, before.name, divergence)
  }
  return id
})

/** A document that not even a delegate could fetch would never leave this node. */
const checkFetchable = Effect.fnUntraced(function* (writeContext: WriteContext, doc: Doc) {
  const { namespaces } = yield* writeContext.row
  const shortfall = shortfallOf(
    doc,
    "fetch-by-delegate",
    (node) => node === writeContext.self || node in namespaces,
  )
  if (shortfall === undefined) return
  return yield* refusal({
    kind: "invalid",
    reason: `nobody could fetch the repository at a threshold of ${doc.threshold}, since it holds no refs of ${shortfall.absent.join(", ")}. They must write to it first`,
  })
})

export const makeIdentity = (context: RepoContext): IdentityCalls<"effect"> => {
  const stored = Effect.flatMap(context.open, ({ row }) => identityOf(context.rows, row))
  const drafted = (writeContext: WriteContext) =>
    Effect.flatMap(writeContext.row, (row) => identityOf(writeContext.rows, row))

  const act = (
    id: string,
    message: string,
    action: (revision: IdentityRevision) => Effect.Effect<IdentityAction, SapwoodError>,
    options: Adoption = {},
  ) =>
    context.write(
      Effect.fnUntraced(function* (writeContext) {
        const identity = yield* drafted(writeContext)
        const revision = yield* findRevision(identity, id)
        const actions = [yield* action(revision)]
        const spec = { type: identityType, object: identity.head.id, message, actions }
        return yield* writeUnlessDiverging(writeContext, spec, yield* checkedAdoption(options))
      }),
    )

  return {
    get: () => Effect.map(stored, presentIdentity),

    revision: (id) =>
      Effect.flatMap(stored, (identity) =>
        Effect.map(findRevision(identity, id), (found) => presentIdentityRevision(identity, found)),
      ),

    latestBy: Effect.fnUntraced(function* (who) {
      const [did, identity] = [yield* checkedDid(who), yield* stored]
      const latest = listedRevisions(identity).findLast(({ author }) => didOf(author) === did)
      return latest === undefined ? null : presentIdentityRevision(identity, latest)
    }),

    capabilities: Effect.fnUntraced(function* (id) {
      const identity = yield* stored
      const { id: revision } = yield* findRevision(identity, id ?? identity.head.current)
      const samples = {
        accept: {
          type: "revision.accept",
          revision,
          signature: encodeMultibase(new Uint8Array(signatureSizeBytes)),
        },
        reject: { type: "revision.reject", revision },
        edit: { type: "RevisionEdit", revision, title: "title" },
        redact: { type: "revision.redact", revision },
      }
      const key = [context.id, type, identity.head.id] as const
      return yield* capabilitiesBy(
        context,
        { key, revision: id === undefined ? undefined : revision },
        (under) => acceptedSamples(context, key, samples, under),
      )
    }),

    previewAdoption: Effect.fnUntraced(function* (input) {
      const [query, { repository, row }, identity] = [
        yield* checkedQuery(input),
        yield* context.open,
        yield* stored,
      ]
      const doc =
        "doc" in query
          ? (yield* Effect.fromResult(storedForm(query.doc, currentDoc(row)))).doc
          : docOf(currentAfter(identity, yield* findRevision(identity, query.revision)))
      return yield* upsetsUnder(repository, context.rows, doc)
    }),

    propose: (input) =>
      context.submit({
        run: Effect.fnUntraced(function* (writeContext) {
          const { doc: raw, parent: wanted, force, ...text } = yield* checkedProposal(input)
          const { blob, doc } = yield* Effect.fromResult(storedForm(raw, currentDoc(yield* writeContext.row)))
          yield* checkFetchable(writeContext, doc)
          const identity = yield* drafted(writeContext)
          const parent = yield* findRevision(identity, wanted ?? identity.head.current)
          if (parent.id !== identity.head.current && !isActive(parent)) {
            return yield* refusal({
              kind: "ignored",
              reason: `the identity has moved on from ${parent.id}. Edit the current document`,
            })
          }
          if (isCommitted(identity, writeContext.self, parent.id)) {
            return yield* refusal({
              kind: "ignored",
              reason: "this node already accepts an open revision. Wait for it to settle, or redact it",
            })
          }
          const proposal = yield* proposalOf(writeContext, blob, { ...text, parent: parent.id })
          const spec = { ...proposal, object: identity.head.id, message: "Propose revision" }
          const id = yield* writeUnlessDiverging(writeContext, spec, { force })
          const after = yield* drafted(writeContext)
          return presentIdentityRevision(after, revisionAt(after, id))
        }),
      }),

    accept: (id: string, options?: Adoption) =>
      act(
        id,
        "Accept revision",
        ({ id: revision, blob }) =>
          Effect.map(context.registry.signer.sign(oidBytes(blob)), (signature) => ({
            type: "revision.accept",
            revision,
            signature: encodeMultibase(signature),
          })),
        // As a callback of `map`, it is given an index here.
        typeof options === "number" ? undefined : options,
      ),

    reject: (id) =>
      act(id, "Reject revision", ({ id: revision }) => Effect.succeed({ type: "revision.reject", revision })),

    edit: (id, input) =>
      act(id, "Edit revision", ({ id: revision }) =>
        Effect.map(checkedText(input), ({ title, description }) => ({
          type: "RevisionEdit",
          revision,
          title,
          description: description || undefined,
        })),
      ),

    redact: (id) =>
      act(id, "Redact revision", ({ id: revision }) => Effect.succeed({ type: "revision.redact", revision })),
  }
}
