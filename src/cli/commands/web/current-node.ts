/**
 * The node behind `rad web`, which outlives `rad node start` and `rad node stop`. While none runs it stands in for
 * one: it keeps the home open offline and serves the control socket, so other commands keep working.
 */
import * as Effect from "effect/Effect"
import type { NodeCalls, NodeOptions } from "../../../api/node.ts"
import type { SapwoodError } from "../../../core/errors.ts"
import { attachNode, openNode } from "../../../index.ts"
import { isOnline, makeWaySignal, standIn } from "../../stand-in.ts"
import { closing, promised } from "../../promised.ts"

/** The node that asked for the home takes it within this time, or else asks again. */
const handOverMs = 1000

const untilClosed = (node: NodeCalls) =>
  Effect.ignore(
    promised(async (signal) => {
      for await (const _ of node.changes({ after: await node.cursor(), signal }));
    }),
  )

/** Never ends by itself. `onNode` is told of each node that takes over, the first included. */
export const followNodes = (
  options: NodeOptions,
  onNode: (node: NodeCalls, isOnline: boolean) => void,
): Effect.Effect<never, SapwoodError> =>
  Effect.suspend(() => {
    let makeWay = () => {}
    // It stays for good: without a listener, a late signal would end the process.
    process.on(makeWaySignal, () => makeWay())
    const standingIn = Effect.gen(function* () {
      onNode(yield* closing(() => openNode({ ...options, about: standIn })), false)
      yield* Effect.callback<void>((resume) => void (makeWay = () => resume(Effect.void)))
    })
    const attached = Effect.gen(function* () {
      const node = yield* closing(() => attachNode(options))
      if (node.owner === null) return
      onNode(node, isOnline(node))
      yield* untilClosed(node)
    })
    return Effect.scoped(standingIn).pipe(
      Effect.andThen(Effect.sleep(handOverMs)),
      Effect.catchTag("HomeLocked", () => Effect.scoped(attached)),
      Effect.forever,
    )
  })

/** One object that always has the members of the node of the moment, also for code that lists them. */
export const forwardingTo = (current: () => NodeCalls): NodeCalls =>
  new Proxy({} as NodeCalls, {
    get: (_, name) => current()[name as keyof NodeCalls],
    ownKeys: () => Reflect.ownKeys(current()),
    // A proxy may not call a member fixed that its target lacks.
    getOwnPropertyDescriptor: (_, name) => {
      const member = Reflect.getOwnPropertyDescriptor(current(), name)
      return member && { ...member, configurable: true }
    },
  })
