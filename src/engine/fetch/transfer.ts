/** One fetch in progress, and how it asks the peer for objects. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { FetchPlan, Remote } from "../network/replicas.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import type { RepositoryRow } from "../views/repositories.ts"

export interface Transfer {
  readonly repository: OpenRepository
  /** Reads the quarantine, and storage behind it. */
  readonly source: Source
  readonly quarantine: Quarantine
  readonly remote: Remote
  readonly plan: FetchPlan
  readonly self: NodeId
  /** The repository as it was stored when the fetch began. Nothing for a clone. */
  readonly row: RepositoryRow | undefined
  /** What each stranger would add, once the data is here. */
  readonly charges?: ReadonlyMap<NodeId, number>
}

/** Asks for those of `tips` that are not here whole. An object may be present while what it leads to is not. */
export const requestObjects = Effect.fnUntraced(function* (
  { quarantine, remote }: Transfer,
  tips: Iterable<Oid>,
  haves: Iterable<Oid> = [],
): Effect.fn.Return<void, SapwoodError> {
  const wanted = [...new Set(tips)]
  const infos = yield* quarantine.info(wanted)
  const present = wanted.filter((_, index) => infos[index] !== undefined)
  const isWhole = present.length === 0 || (yield* quarantine.isComplete(present))
  const wants = isWhole ? wanted.filter((_, index) => infos[index] === undefined) : wanted
  if (wants.length === 0) return
  yield* quarantine.receive(remote.pack({ wants, haves: [...new Set(haves)].slice(0, limits.havesMax) }))
})
