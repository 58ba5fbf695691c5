/** Takes in the refs of a program that has overtaken a write of ours, and signs them together with that write. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { cobRef, identityRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { lostSignedRefs } from "../../core/replication/fork.ts"
import type { Join } from "../../core/replication/join.ts"
import { rejoinOf } from "../../core/replication/overtaking.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { answer } from "../repository/answer.ts"
import { refsOnDisk, signedTipsOf } from "../repository/refs-on-disk.ts"
import { namespaceRefs } from "../views/repositories.ts"
import { joinObject, moveTo } from "./catch-up.ts"
import type { WriteContext } from "./write-context.ts"

/** What a write takes storage to hold of our namespace. */
export interface Basis {
  readonly signed: Oid | undefined
  readonly refs: Pick<Refs, "get">
}

/** The log has it there already, so this only has it written to storage again. */
const restore = ({ transaction, repository, self }: WriteContext, name: string, ours: Oid) =>
  transaction.emit({
    _tag: "RefsChanged",
    repo: repository.id,
    namespace: self,
    origin: "local",
    refs: { [name]: ours },
    notify: false,
  })

const joinBoth = Effect.fnUntraced(function* (
  context: WriteContext,
  name: string,
  { ours, theirs, refuge }: Extract<Join, { outcome: "diverged" }>,
) {
  const joining = context.attempt((inner) => joinObject(inner, name, theirs))
  if (yield* Effect.catchTag(joining, "WriteRefused", () => Effect.succeed(false))) return
  yield* Effect.logWarning(
    `${context.repository.id}: another program wrote over ${name}. Its version is kept as ${refuge}.`,
  )
  yield* moveTo(context, { [refuge]: theirs })
  yield* restore(context, name, ours)
})

export const rejoin = Effect.fnUntraced(function* (
  context: WriteContext,
): Effect.fn.Return<Basis, SapwoodError> {
  const { repository, self, source } = context
  const row = yield* context.row
  const tips = yield* signedTipsOf(repository, row, self)
  const [ours, stored] = [
    yield* namespaceRefs(context.rows, repository.id, self),
    yield* refsOnDisk(repository, self),
  ]
  const hasParted = (yield* answer(source.reader, lostSignedRefs(tips))) !== undefined
  const taken: Record<string, Oid | null> = {}
  const contested = new Map<string, Join>()
  for (const [name, theirs] of Object.entries(refChanges(ours, stored))) {
    const join = yield* answer(source.reader, rejoinOf(name, ours.get(name), theirs, hasParted))
    if (join.outcome === "take-theirs") taken[name] = theirs
    else contested.set(name, join)
  }
  // The identity ref follows the identity's object.
  if (contested.has(cobRef(identityType.name, row.identity))) delete taken[identityRef]
  yield* moveTo(context, taken)
  for (const [name, join] of contested)
    yield* join.outcome === "diverged"
      ? joinBoth(context, name, join)
      : restore(context, name, context.ownRef(name) as Oid)
  // Peers may hold what we signed, and have been shown nothing of the other program's.
  yield* context.sign(hasParted ? tips.inLog : tips.inGit)
  return { signed: tips.inGit, refs: stored }
})
