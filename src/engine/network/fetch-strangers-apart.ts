/**
 * Under a quota, strangers come in a transfer of their own, after everyone else. So what they would add can be told
 * from what the delegates bring, and they never use up the room that a delegate's update needs.
 */
import * as Effect from "effect/Effect"
import type { FetchReport } from "../../api/sync.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { type Attempt, type Skip, takeOthers } from "./fetch-in-parts.ts"

/** Signed refs that were too large, with why. They are not asked for again while their node is a stranger. */
export type Refused = Map<`${NodeId} ${Oid}`, Skip>

/** `inParts` makes a whole fetch of such attempts. */
export const fetchStrangersApart = Effect.fnUntraced(function* (
  attempt: Attempt,
  inParts: (attempt: Attempt) => Effect.Effect<FetchReport, SapwoodError>,
  followed: ReadonlySet<NodeId>,
  refused: Refused,
  onCutShort: () => void,
): Effect.fn.Return<FetchReport, SapwoodError> {
  const [strangers, refusedBefore] = [new Map<NodeId, Oid>(), new Map<NodeId, Skip>()]
  const onOutOfScope = (node: NodeId, tip: Oid) => {
    if (followed.has(node)) return
    const skip = refused.get(`${node} ${tip}`)
    if (skip) refusedBefore.set(node, skip)
    else strangers.set(node, tip)
  }
  const first = yield* inParts((part) => attempt({ followed, onOutOfScope, ...part }))
  const onOversized = (namespace: NodeId, message: string) => {
    if (refused.size < limits.namespacesMax)
      refused.set(`${namespace} ${strangers.get(namespace) as Oid}`, {
        namespace,
        reason: "too-large",
        message,
      })
  }
  const { reports, skipped } = yield* takeOthers(attempt, [...strangers.keys()], onOversized, onCutShort)
  const all = [first, ...reports]
  return {
    ...first,
    updated: all.flatMap(({ updated }) => updated),
    skipped: [...all.flatMap((report) => report.skipped), ...skipped, ...refusedBefore.values()],
  }
})
