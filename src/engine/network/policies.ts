import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checked, checkedRepoId, NodeIdInput, RepoIdInput } from "../../api/input.ts"
import type { NodePolicy, Policies, SeedingPolicy } from "../../api/network.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Input } from "../../core/gossip/protocol.ts"
import { NodeId, type RepoId } from "../../core/ids.ts"
import { isAlias } from "../../core/wire/message.ts"
import type { Log } from "../log/log.ts"
import { nodePolicies, seedingPolicies } from "./events.ts"

export const checkedNode = checked(NodeIdInput, "node id")
const checkedScope = checked(
  Schema.Struct({ scope: Schema.optional(Schema.Literals(["all", "followed"])) }),
  "scope",
)
const checkedEither = checked(Schema.Union([NodeIdInput, RepoIdInput]), "repository or node id")
const checkedAlias = checked(
  Schema.Struct({
    alias: Schema.optional(
      Schema.String.check(
        Schema.makeFilter((text) => isAlias(text) || "Expected 1 to 32 bytes with no spaces"),
      ),
    ),
  }),
  "alias",
)

const isNode = Schema.is(NodeId)

/** `tell` passes a change on to the gossip reducer, once it is durable. */
export const makePolicies = (
  log: Log,
  defaultPolicy: SeedingPolicy,
  tell: (input: Input) => Effect.Effect<void>,
): Policies<"effect"> => {
  const changing = (change: Effect.Effect<Input | undefined, StorageFailed>) =>
    Effect.uninterruptible(
      Effect.flatMap(change, (input) => Effect.as(input ? tell(input) : Effect.void, input !== undefined)),
    )

  const setRepo = (repo: RepoId, next: (present: SeedingPolicy | undefined) => SeedingPolicy | undefined) =>
    changing(
      log.transact(
        Effect.fnUntraced(function* (transaction) {
          const present = yield* seedingPolicies.get(transaction.rows, [repo])
          const policy = next(present)
          if (policy === present) return undefined
          yield* transaction.emit({ _tag: "SeedingPolicySet", repo, policy: policy ?? null })
          return { type: "seeding", repo, policy } as const
        }),
      ),
    )

  const setNode = (
    node: NodeId,
    next: (present: NodePolicy | undefined) => Omit<NodePolicy, "node"> | undefined,
  ) =>
    changing(
      log.transact(
        Effect.fnUntraced(function* (transaction) {
          const present = yield* nodePolicies.get(transaction.rows, [node])
          const { policy, alias } = next(present) ?? {}
          if (policy === present?.policy && alias === present?.alias) return undefined
          yield* transaction.emit({
            _tag: "NodePolicySet",
            node,
            policy: policy ?? null,
            alias: alias ?? null,
          })
          return { type: "following", node, policy } as const
        }),
      ),
    )

  return {
    seed: Effect.fnUntraced(function* (id, options = {}) {
      const [repo, { scope }] = [yield* checkedRepoId(id), yield* checkedScope(options)]
      return yield* setRepo(
        repo,
        (present = defaultPolicy) => scope ?? (present === "block" ? "all" : present),
      )
    }),
    unseed: (id) =>
      Effect.flatMap(checkedRepoId(id), (repo) =>
        setRepo(repo, (present) => (present === "block" ? present : undefined)),
      ),
    follow: Effect.fnUntraced(function* (id, options = {}) {
      const [node, { alias }] = [yield* checkedNode(id), yield* checkedAlias(options)]
      return yield* setNode(node, (present) => ({ policy: "follow", alias: alias ?? present?.alias ?? null }))
    }),
    unfollow: (id) =>
      Effect.flatMap(checkedNode(id), (node) =>
        setNode(node, (present) => (present?.policy === "block" ? present : undefined)),
      ),
    block: (input) =>
      Effect.flatMap(checkedEither(input), (id) =>
        isNode(id)
          ? setNode(id, (present) => ({ policy: "block", alias: present?.alias ?? null }))
          : setRepo(id, () => "block"),
      ),
    unblock: (input) =>
      Effect.flatMap(checkedEither(input), (id) =>
        isNode(id)
          ? setNode(id, (present) => (present?.policy === "block" ? undefined : present))
          : setRepo(id, (present) => (present === "block" ? undefined : present)),
      ),
    repos: () =>
      Effect.map(seedingPolicies.entries(log.rows, []), (all) =>
        all.map(([repo, policy]) => ({ repo: repo as RepoId, policy })),
      ),
    nodes: () => nodePolicies.values(log.rows, []),
    of: (id) =>
      Effect.flatMap(checkedRepoId(id), (repo) =>
        Effect.map(seedingPolicies.get(log.rows, [repo]), (policy) => policy ?? defaultPolicy),
      ),
  }
}
