/** Runs a rule of the core, and answers its questions about history from Git. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Asking } from "../../core/replication/ancestry.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { entryAt, readObject } from "../../protocol/read/read-documents.ts"

/** Two commits hold the same signed list if they hold the same signature. */
const holdsListOf = Effect.fnUntraced(function* (reader: ObjectReader, tip: Oid, other: Oid) {
  const signatureIn = (commit: Oid) =>
    Effect.flatMap(readObject(reader, commit, limits.metadataObjectSizeMaxBytes), (object) =>
      entryAt(reader, object, ["signature"]),
    )
  const signature = yield* signatureIn(other)
  for (const commit of (yield* reader.commits({ wants: [tip], haves: [other] })).reverse())
    if ((yield* signatureIn(commit)) === signature) return true
  return false
})

export const answer = Effect.fnUntraced(function* <A>(
  reader: ObjectReader,
  rule: Asking<A>,
): Effect.fn.Return<A, StorageFailed> {
  let step = rule.next()
  while (!step.done) {
    const { about, tip, commit } = step.value
    step = rule.next(
      yield* about === "commit" ? reader.isAncestor(commit, tip) : holdsListOf(reader, tip, commit),
    )
  }
  return step.value
})
