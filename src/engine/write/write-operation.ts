/** Writes one operation: on all the tips, only if the reducer accepts it, and in the bytes that Heartwood would write. */
import * as Effect from "effect/Effect"
import type { TransactionMessage } from "../../api/transactions.ts"
import { sortedSet } from "../../core/bytes.ts"
import { builtInOrOpaque, isBuiltIn, needsResource } from "../../core/cob/built-in.ts"
import { type ChangeHeader, makeChangeCommit, misreadingOf } from "../../core/cob/change-commit.ts"
import { makeChangeTree } from "../../core/cob/change-tree.ts"
import { encodeActions, refusal } from "../../core/cob/encode-actions.ts"
import type { Facts } from "../../core/cob/facts.ts"
import type { CodeLocation } from "../../core/cob/fields.ts"
import { unsoundRange } from "../../core/cob/location.ts"
import type { Operation } from "../../core/cob/operation.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { applyOperation } from "../../core/cob/reducer.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { formatPerson } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { cobRef, identityRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { gatherFacts } from "../../protocol/read/gather-facts.ts"
import { inquiryOf } from "../repository/read-news.ts"
import { contextFor, objectRow, type ObjectRow, prunedOperations, sliceFor } from "../views/objects.ts"
import type { WriteContext } from "./write-context.ts"

export interface OperationSpec {
  readonly type: string
  /** Without this, the operation is a root. */
  readonly object?: Oid | undefined
  readonly message: string
  readonly actions: readonly unknown[]
  readonly embeds?: ReadonlyMap<string, Oid> | undefined
  /** The default is the object's tips. */
  readonly parents?: readonly Oid[] | undefined
  /** By default, an operation that would do nothing is refused like one that would be pruned. */
  readonly mayBeIgnored?: boolean
}

const noEmbeds: ReadonlyMap<string, Oid> = new Map()

interface Made {
  readonly operation: Operation
  readonly actions: unknown[]
  /** The object before the operation. */
  readonly stored: ObjectRow | undefined
}

const requireCommits = Effect.fnUntraced(function* ({ source }: WriteContext, commits: readonly Oid[]) {
  const missing = (yield* source.reader.info(commits)).findIndex((info) => info?.type !== "commit")
  if (missing >= 0)
    return yield* new NotFound({ message: `The repository holds no commit ${commits[missing]}.` })
})

/** A reaction can be taken back wherever it was made. */
const checkLocations = Effect.fnUntraced(function* (writeContext: WriteContext, actions: readonly unknown[]) {
  for (const { location, active } of actions as { location?: CodeLocation | null; active?: boolean }[]) {
    if (!location || active === false) continue
    const fault = unsoundRange(location)
    if (fault !== undefined) return yield* new InvalidInput({ message: `Invalid location: ${fault}.` })
    yield* requireCommits(writeContext, [location.commit])
  }
})

const commitAt = (
  { user, time }: WriteContext,
  change: ChangeHeader,
  message: string,
  seconds: number,
): GitObject => {
  const person = formatPerson(user.name, user.email, {
    seconds,
    offsetMinutes: time.offsetMinutes,
  })
  return makeChangeCommit(change, person, message)
}

const misreadings = {
  "too-large": `its commit is over ${limits.metadataObjectSizeMaxBytes} bytes. Shorten the message, or name fewer commits.`,
  "related-parent": "it names the operation before it as a related commit. Leave that one out.",
  message:
    "its message hides its trailers, or poses as some. Begin with a word, and leave out trailers, NUL and lines that begin with ---.",
}

const operationOf = (
  id: Oid,
  { parents, related, resource, author }: ChangeHeader,
  time: number,
  typeName: string,
  actions: readonly string[],
): Operation => ({
  id,
  parents,
  related,
  resource,
  author,
  seconds: String(time),
  signed: true,
  typeName,
  version: 1,
  actions,
})

/** Signs an operation and stages its objects. */
export const makeOperation = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  { type, object, message, actions, embeds = noEmbeds, parents: chosen }: OperationSpec,
): Effect.fn.Return<Made, SapwoodError> {
  const { repository, rows, self: author } = writeContext
  const { texts, decoded, related } = yield* Effect.fromResult(encodeActions(type, actions))
  if (related.length > 0) yield* requireCommits(writeContext, related)
  if (type === patchType.name) yield* checkLocations(writeContext, decoded)
  const stored = object && (yield* objectRow(rows, [repository.id, type, object]))
  const parents = sortedSet(chosen ?? stored?.frontier.tips ?? [])
  const resource = needsResource(type) ? (yield* writeContext.row).current : null
  const { tree, objects } = makeChangeTree(type, texts, embeds)
  const signature = yield* repository.shared.signer.sign(oidBytes(tree))
  const change = { tree, parents, related, resource, author, signature }

  let { seconds } = writeContext.time
  let commit = commitAt(writeContext, change, message, seconds)
  // Two equal objects made in one second would have one id, and the second would be lost.
  while (object === undefined && (yield* objectRow(rows, [repository.id, type, commit.oid])) !== undefined)
    commit = commitAt(writeContext, change, message, ++seconds)
  const misreading = misreadingOf(commit, change, message)
  if (misreading !== undefined)
    return yield* new InvalidInput({
      message: `Other nodes could not read this operation: ${misreadings[misreading]}`,
    })
  writeContext.store(objects.concat(commit))
  return { operation: operationOf(commit.oid, change, seconds, type, texts), actions: decoded, stored }
})

const rejectionOf = Effect.fnUntraced(function* (
  { repository, rows, source }: WriteContext,
  type: string,
  id: Oid,
  { operation, stored }: Made,
) {
  const facts = yield* gatherFacts(inquiryOf(source, rows), type, id, [operation], stored?.facts)
  const context = yield* contextFor(rows, repository.id, Object.assign({}, stored?.facts, facts), [operation])
  const state = stored && (yield* sliceFor(rows, [repository.id, type, id], stored.head, [operation]))
  const { rejection } = applyOperation(builtInOrOpaque(type), state, {
    operation,
    context,
    concurrent: () => [],
  })
  return { facts, rejection }
})

type Vote = Extract<TransactionMessage, { kind: "operation" }>["vote"]

const voteIn = (type: string, operation: Oid, actions: readonly unknown[]): Vote => {
  for (const action of isBuiltIn(type) ? (actions as { type: string; revision: Oid; commit: Oid }[]) : []) {
    if (action.type === "merge") return { revision: action.revision, commit: action.commit }
    if (action.type === "revision.accept") return { revision: action.revision }
    if (action.type === "revision" && type === identityType.name) return { revision: operation }
  }
  return undefined
}

const extendIdentity = (writeContext: WriteContext, id: Oid, operation: Operation, facts: Facts) => {
  const ref = cobRef(identityType.name, id)
  // The founder's `refs/rad/id` follows their ref of the identity.
  const followed = writeContext.ownRef(identityRef)
  const isFollowed = id === operation.id || (followed !== undefined && followed === writeContext.ownRef(ref))
  return writeContext.setRefs({ [ref]: operation.id, ...(isFollowed && { [identityRef]: operation.id }) }, [
    {
      type: identityType.name,
      id,
      heads: { [writeContext.self]: operation.id },
      entries: [operation],
      facts,
    },
  ])
}

/** Moves our ref of the object to an operation that `makeOperation` made. */
export const submitOperation = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  spec: OperationSpec,
  made: Made,
): Effect.fn.Return<Oid, SapwoodError> {
  const { operation, actions } = made
  const { type, object: id = operation.id } = spec
  const { facts, rejection } = yield* rejectionOf(writeContext, type, id, made)
  if (rejection !== undefined && !(rejection.kind === "ignored" && spec.mayBeIgnored))
    return yield* refusal(rejection)

  yield* type === identityType.name
    ? extendIdentity(writeContext, id, operation, facts)
    : writeContext.extend(type, id, operation, facts)
  // Beside a pruned operation, the order of evaluation can turn out otherwise than the check above assumed.
  const key = [writeContext.repository.id, type, id] as const
  const { frontier } = (yield* objectRow(writeContext.rows, key)) ?? {}
  const standsLast = frontier?.last === operation.id && frontier.tips.includes(operation.id)
  const pruned = standsLast
    ? undefined
    : yield* prunedOperations.get(writeContext.rows, [...key, operation.id])
  if (pruned !== undefined) return yield* refusal({ kind: "invalid", reason: pruned.reason })

  const vote = voteIn(type, operation.id, actions)
  const note = {
    kind: "operation",
    type,
    object: id,
    operation: operation.id,
    summary: spec.message,
  } as const
  writeContext.note(vote ? { ...note, vote } : note)
  return operation.id
})

export const writeOperation = (
  writeContext: WriteContext,
  spec: OperationSpec,
): Effect.Effect<Oid, SapwoodError> =>
  Effect.flatMap(makeOperation(writeContext, spec), (made) => submitOperation(writeContext, spec, made))

/** Removes our own ref of an object. */
export const dropObject = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  type: string,
  id: Oid,
): Effect.fn.Return<Oid, SapwoodError> {
  const name = cobRef(type, id)
  if (type === identityType.name)
    return yield* refusal({ kind: "invalid", reason: "the identity cannot be deleted" })
  if (writeContext.ownRef(name) === undefined) {
    return yield* refusal({
      kind: "ignored",
      reason: `this node has no ref of ${id}, and can delete only its own`,
    })
  }
  yield* writeContext.setRefs({ [name]: null }, [
    { type, id, heads: { [writeContext.self]: null }, entries: [] },
  ])
  writeContext.note({ kind: "ref", name, target: null })
  return id
})
