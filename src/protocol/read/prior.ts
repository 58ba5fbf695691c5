import * as Effect from "effect/Effect"
import type { Facts } from "../../core/cob/facts.ts"
import type { Entry } from "../../core/cob/operation.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { NodeId, Oid } from "../../core/ids.ts"

type Known<A> = Effect.Effect<A, StorageFailed>

/** What is known of a repository before a reading, which then passes over it. A node answers from its views. */
export interface Prior {
  readonly isStored: Known<boolean>
  readonly object: (
    type: string,
    id: Oid,
  ) => Known<{ readonly heads: Readonly<Record<NodeId, Oid>>; readonly facts: Facts } | undefined>
  readonly entry: (type: string, id: Oid, commit: Oid) => Known<Entry | undefined>
  /** A map of the caller's own. */
  readonly entries: (type: string, id: Oid) => Known<Map<Oid, Entry>>
  readonly ref: (namespace: NodeId, name: string) => Known<Oid | undefined>
}

export const nothingPrior: Prior = {
  isStored: Effect.succeed(false),
  object: () => Effect.undefined,
  entry: () => Effect.undefined,
  entries: () => Effect.succeed(new Map()),
  ref: () => Effect.undefined,
}
