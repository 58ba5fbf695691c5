/** What nodes must agree on, read through the public API. */
import * as Effect from "effect/Effect"
import type { CobType } from "../../src/api/cob-type.ts"
import type { Cob } from "../../src/api/cobs.ts"
import type { Identity } from "../../src/api/identity.ts"
import type { Issue } from "../../src/api/issues.ts"
import type { Patch } from "../../src/api/patches.ts"
import type { CanonicalRef, Repo } from "../../src/api/repos.ts"
import type { SapwoodError } from "../../src/core/errors.ts"

/** A type made with `defineCob`, whatever its state and its actions. */
export interface AnyCobType {
  readonly name: string
  readonly initial: unknown
}

export interface RepoState {
  readonly identity: Identity
  readonly issues: readonly Issue[]
  readonly patches: readonly Patch[]
  /** Where quorum is lost, `target` is `null`: each node keeps the last value that it saw, and these may differ. */
  readonly canonical: readonly CanonicalRef[]
  /** By type name. */
  readonly cobs: Readonly<Record<string, readonly Cob<unknown>[]>>
}

/** The part of it that votes decide. */
export const authorityOf = Effect.fnUntraced(function* (
  repo: Repo<"effect">,
): Effect.fn.Return<Pick<RepoState, "identity" | "canonical">, SapwoodError> {
  return {
    identity: yield* repo.identity.get(),
    canonical: (yield* repo.canonicalRefs())
      .filter(({ votes }) => votes.length > 0)
      .map((ref) => (ref.lost === null ? ref : { ...ref, target: null })),
  }
})

export const stateOf = Effect.fnUntraced(function* (
  repo: Repo<"effect">,
  types: readonly AnyCobType[],
): Effect.fn.Return<RepoState, SapwoodError> {
  const cobs: Record<string, Cob<unknown>[]> = {}
  for (const type of types) cobs[type.name] = yield* repo.cobs.of(type as CobType<unknown, unknown>).list()
  return {
    ...(yield* authorityOf(repo)),
    issues: yield* Effect.forEach(yield* repo.issues.list({ sort: "id" }), ({ id }) => repo.issues.get(id)),
    patches: yield* Effect.forEach(yield* repo.patches.list({ sort: "id" }), ({ id }) =>
      repo.patches.get(id),
    ),
    cobs,
  }
})

export const short = (oid: string): string => oid.slice(0, 7)
