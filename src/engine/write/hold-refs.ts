/** Keeps other programs off the refs that a write moves, from just before its commit until they are in place. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../core/errors.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import { hasMovedOn } from "../../core/replication/overtaking.ts"
import type { Event } from "../events.ts"
import { answer } from "../repository/answer.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import { refsOnDisk } from "../repository/refs-on-disk.ts"
import type { Basis } from "./rejoin.ts"

// Past this many, to list the namespace costs less than to read each.
const refsReadSinglyMax = 64

/** Gives false if one of them is no longer where the write found it, so that the write must be made again. */
export const holdRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  events: readonly Event[],
  basis: Basis,
): Effect.fn.Return<boolean, StorageFailed, Scope.Scope> {
  const { git, shared } = repository
  if (git.lockRefs === undefined || !events.some(({ _tag }) => _tag === "RefsSigned")) return true
  const inFull = (name: string) => namespaced(shared.signer.id, name)
  const moved = new Map<string, Oid | null>(
    events.flatMap((event) => (event._tag === "RefsChanged" ? Object.entries(event.refs) : [])),
  )
  // No other program knows the id of an object that is only now being made.
  const contestable = [...moved].filter(([name, target]) => !name.endsWith(`/${target}`))
  const kept = contestable.flatMap(([name, target]) => (target === null ? [] : [name]))
  yield* git.lockRefs([signedRefsRef, ...kept].map(inFull))

  const listed =
    contestable.length > refsReadSinglyMax ? yield* refsOnDisk(repository, shared.signer.id) : undefined
  for (const name of [signedRefsRef, ...contestable.map(([ref]) => ref)]) {
    const stored = listed ? listed.get(name) : yield* git.ref(inFull(name))
    const expected = name === signedRefsRef ? basis.signed : basis.refs.get(name)
    if (yield* answer(git, hasMovedOn(expected, stored))) return false
  }
  return true
})
