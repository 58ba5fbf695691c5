import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { RepoId } from "../../core/ids.ts"
import type { Projections } from "../journal/projection.ts"
import { table } from "../journal/table.ts"

export const NetworkEvent = Schema.TaggedStruct("SeedingPolicySet", {
  repo: RepoId,
  policy: Schema.NullOr(Schema.Literals(["all", "followed", "block"])),
})
export type NetworkEvent = typeof NetworkEvent.Type

export const seedingPolicies = table<[RepoId], NonNullable<NetworkEvent["policy"]>>("seeding")

export const networkProjections: Projections<NetworkEvent> = {
  SeedingPolicySet: ({ repo, policy }, { rows }) =>
    Effect.sync(() => seedingPolicies.set(rows, [repo], policy ?? undefined)),
}
