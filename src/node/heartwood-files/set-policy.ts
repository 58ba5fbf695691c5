/** Heartwood has one entry for a repository or a node, be it allowed or blocked, and sets or removes it whole. */
import * as Effect from "effect/Effect"
import type { Policies } from "../../api/network.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { type NodeId, parseNodeId, type RepoId } from "../../core/ids.ts"
import type { Policy } from "./policy-tables.ts"

type Changed = Effect.Effect<boolean, SapwoodError>

export const removePolicy = (policies: Policies<"effect">, id: RepoId | NodeId): Changed =>
  Effect.zipWith(
    policies.unblock(id),
    parseNodeId(id) ? policies.unfollow(id) : policies.unseed(id),
    (unblocked, removed) => unblocked || removed,
  )

/** To follow with no alias clears the one before. */
export const setPolicy: (policies: Policies<"effect">, entry: Policy) => Changed = Effect.fnUntraced(
  function* (policies: Policies<"effect">, entry: Policy) {
    if (entry.policy === "block") return yield* policies.block("repo" in entry ? entry.repo : entry.node)
    if ("repo" in entry) return yield* policies.seed(entry.repo, { scope: entry.policy })
    const present = (yield* policies.nodes()).find(({ node }) => node === entry.node)
    if (entry.alias === null && present?.alias) yield* removePolicy(policies, entry.node)
    return yield* policies.follow(entry.node, { alias: entry.alias ?? undefined })
  },
  Effect.uninterruptible,
)
