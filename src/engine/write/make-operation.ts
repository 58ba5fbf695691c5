/** Makes one operation: signed, on all the tips of its object, and in the bytes that Heartwood would write. */
import * as Effect from "effect/Effect"
import { sortedSet } from "../../core/bytes.ts"
import { needsResource } from "../../core/cob/built-in.ts"
import { type ChangeHeader, makeChangeCommit, misreadingOf } from "../../core/cob/change-commit.ts"
import { makeChangeTree } from "../../core/cob/change-tree.ts"
import { encodeActions } from "../../core/cob/encode-actions.ts"
import { sizeRefusal } from "../../core/cob/object-size.ts"
import type { Operation } from "../../core/cob/operation.ts"
import type { ActionCodec } from "../../core/cob/state.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { formatPerson } from "../../core/git/commit.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { objectRow } from "../views/objects.ts"
import type { WriteContext } from "./write-context.ts"

export interface OperationSpec<Action> {
  readonly type: ActionCodec<Action>
  /** Without this, the operation is a root. */
  readonly object?: Oid | undefined
  readonly message: string
  readonly actions: readonly NoInfer<Action>[]
  readonly embeds?: ReadonlyMap<string, Oid> | undefined
  /** The default is the object's tips. */
  readonly parents?: readonly Oid[] | undefined
  /** Names the current identity revision, although the type does not require it. */
  readonly namesIdentity?: boolean
  /** By default, an operation that would do nothing is refused like one that would be pruned. */
  readonly mayBeIgnored?: boolean
}

const misreadings = {
  "too-large": `its commit is over ${limits.metadataObjectSizeMaxBytes} bytes. Shorten the message, or name fewer commits.`,
  "related-parent": "it names the operation before it as a related commit. Leave that one out.",
  message:
    "its message hides its trailers, or poses as some. Begin with a word, and leave out trailers, NUL and lines that begin with ---.",
}

const requireCommits = Effect.fnUntraced(function* ({ source }: WriteContext, commits: readonly Oid[]) {
  const missing = (yield* source.reader.info(commits)).findIndex((info) => info?.type !== "commit")
  if (missing >= 0)
    return yield* new NotFound({ message: `The repository holds no commit ${commits[missing]}.` })
})

/** Signs the operation, and stages its Git objects. */
export const makeOperation = Effect.fnUntraced(function* <Action>(
  context: WriteContext,
  {
    type,
    object,
    message,
    actions,
    embeds = new Map(),
    parents: chosen,
    namesIdentity,
  }: OperationSpec<Action>,
): Effect.fn.Return<Operation, SapwoodError> {
  const { repository, rows, self: author, user, time } = context
  const rowOf = (id: Oid) => objectRow(rows, [repository.id, type.name, id])
  const { texts, related, mentioned } = yield* Effect.fromResult(encodeActions(type, actions))
  if (mentioned.length > 0) yield* requireCommits(context, mentioned)
  const row = object && (yield* rowOf(object))
  const tooLarge = sizeRefusal(
    row?.textLength ?? 0,
    texts.reduce((sum, { length }) => sum + length, 0),
  )
  if (tooLarge) return yield* tooLarge
  const parents = sortedSet(chosen ?? row?.frontier.tips ?? [])
  const resource = namesIdentity || needsResource(type.name) ? (yield* context.row).current : null
  const { tree, objects } = makeChangeTree(type.name, texts, embeds)
  const signature = yield* repository.shared.signer.sign(oidBytes(tree))
  const header: ChangeHeader = { tree, parents, related, resource, author, signature }

  const commitAt = (seconds: number) =>
    makeChangeCommit(header, formatPerson(user.name, user.email, { ...time, seconds }), message)
  let { seconds } = time
  let commit = commitAt(seconds)
  // Two equal objects made in one second would have one id, and the second would be lost.
  while (object === undefined && (yield* rowOf(commit.oid)) !== undefined) commit = commitAt(++seconds)
  const misreading = misreadingOf(commit, header, message)
  if (misreading !== undefined)
    return yield* new InvalidInput({
      message: `Other nodes could not read this operation: ${misreadings[misreading]}`,
    })
  context.store([...objects, commit])
  return {
    id: commit.oid,
    parents,
    related,
    resource,
    author,
    seconds: String(seconds),
    signed: true,
    typeName: type.name,
    version: 1,
    actions: texts,
  }
})
