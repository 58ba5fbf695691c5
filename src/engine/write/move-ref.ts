/** Moves one branch or tag in our own namespace, if the rules of a push allow it. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { foldersOf } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import {
  notPushed,
  type PushFacts,
  type RefPush,
  refusalOfName,
  refusalOfPush,
  refusalOfVote,
} from "../../core/replication/push.ts"
import { answer } from "../repository/answer.ts"
import { currentDoc, refs } from "../views/repositories.ts"
import { tallyOf } from "./ref-change.ts"
import type { WriteContext } from "./write-context.ts"

const neighbourOf = Effect.fnUntraced(function* (context: WriteContext, name: string) {
  const { repository, rows, self } = context
  return (
    foldersOf(name).find((folder) => context.ownRef(folder)) ??
    (yield* refs.entries(rows, [repository.id, self], { startingWith: `${name}/`, limit: 1 }))[0]?.[0]
  )
})

const factsAbout = Effect.fnUntraced(function* (
  context: WriteContext,
  { name, target }: RefPush,
): Effect.fn.Return<PushFacts, SapwoodError> {
  const old = context.ownRef(name) ?? null
  const [info] = target === null ? [] : yield* context.source.reader.info([target])
  return {
    doc: currentDoc(yield* context.row),
    pusher: context.self,
    old,
    targetType: info?.type,
    neighbour: old === null ? yield* neighbourOf(context, name) : undefined,
  }
})

/** Gives the ref's old value. */
export const moveRef = Effect.fnUntraced(function* (
  context: WriteContext,
  push: RefPush,
): Effect.fn.Return<Oid | null, SapwoodError> {
  const { name, target } = push
  const refusal =
    refusalOfName(name) ??
    (yield* answer(context.source.reader, refusalOfPush(push, yield* factsAbout(context, push))))
  if (refusal !== undefined) return yield* notPushed(name, refusal)

  const old = context.ownRef(name) ?? null
  yield* context.setRefs({ [name]: target })
  if (old === target) return old
  const badVote = target === null ? undefined : refusalOfVote((yield* tallyOf(context, name)).lost)
  if (badVote !== undefined) return yield* notPushed(name, badVote)
  context.note({ kind: "ref", name, target })
  return old
})
