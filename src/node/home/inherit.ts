/** What Heartwood's databases hold, as events. */
import * as Effect from "effect/Effect"
import type { Notification } from "../../api/inbox.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import type { Inheritance } from "../../engine/engine.ts"
import { type HeartwoodState, readHeartwoodState } from "./heartwood-databases.ts"

const notificationsOf = ({ inbox }: HeartwoodState): Notification[] =>
  inbox
    .toSorted((a, b) => a.number - b.number)
    .flatMap(({ number, repo, node, ref, from, to, receivedAtMs, readAtMs }) =>
      node === undefined
        ? []
        : [
            {
              id: number,
              repo,
              from: node,
              ref,
              object: parseCobRef(ref) ?? null,
              old: from ?? null,
              new: to ?? null,
              receivedAt: receivedAtMs,
              readAt: readAtMs ?? null,
            },
          ],
    )

const networkEventsOf = ({ seeding, following, nodes }: HeartwoodState): Inheritance["network"] => [
  ...seeding.map(
    ({ repo, policy, scope }) =>
      ({ _tag: "SeedingPolicySet", repo, policy: policy === "allow" ? scope : policy }) as const,
  ),
  ...following.map(
    ({ node, policy, alias = null }) =>
      ({ _tag: "NodePolicySet", node, policy: policy === "allow" ? "follow" : policy, alias }) as const,
  ),
  ...nodes.map(
    ({ node, alias = null, addresses }) =>
      ({
        _tag: "NodeLearned",
        node,
        alias,
        addresses: addresses.map((place) => `${node}@${place}`),
      }) as const,
  ),
]

export const inheritFrom = (home: string): Effect.Effect<Inheritance> =>
  Effect.map(
    Effect.suspend(() => readHeartwoodState(home)),
    (state) => ({
      network: networkEventsOf(state),
      notifications: notificationsOf(state),
      notices: state.unreadable.map(
        ({ message }) => `${message} Its policies or notifications were not taken in.`,
      ),
    }),
  )
