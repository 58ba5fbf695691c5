/** What nodes must agree on, read through the public API. */
import { isDeepStrictEqual } from "node:util"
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

export const stateOf = Effect.fnUntraced(function* (
  repo: Repo<"effect">,
  types: readonly AnyCobType[],
): Effect.fn.Return<RepoState, SapwoodError> {
  const cobs: Record<string, Cob<unknown>[]> = {}
  for (const type of types) cobs[type.name] = yield* repo.cobs.of(type as CobType<unknown, unknown>).list()
  return {
    identity: yield* repo.identity.get(),
    issues: yield* Effect.forEach(yield* repo.issues.list({ sort: "id" }), ({ id }) => repo.issues.get(id)),
    patches: yield* Effect.forEach(yield* repo.patches.list({ sort: "id" }), ({ id }) =>
      repo.patches.get(id),
    ),
    canonical: (yield* repo.canonicalRefs())
      .filter(({ votes }) => votes.length > 0)
      .map((ref) => (ref.lost === null ? ref : { ...ref, target: null })),
    cobs,
  }
})

export const short = (oid: string): string => oid.slice(0, 7)

const isNested = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null

const shown = (value: unknown): string =>
  JSON.stringify(value, (_, part: unknown) => (typeof part === "bigint" ? String(part) : part))?.slice(
    0,
    120,
  ) ?? "nothing"

/** The first place where two values differ, with what each has there. */
export const differenceOf = (left: unknown, right: unknown, path = "state"): string | undefined => {
  if (isDeepStrictEqual(left, right)) return undefined
  if (isNested(left) && isNested(right)) {
    for (const key of Object.keys({ ...left, ...right })) {
      const inner = differenceOf(left[key], right[key], `${path}.${key}`)
      if (inner !== undefined) return inner
    }
  }
  return `${path} is ${shown(left)} against ${shown(right)}`
}
