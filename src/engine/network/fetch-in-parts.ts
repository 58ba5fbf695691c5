/**
 * Anyone can add a namespace to a repository, and one that is oversized or malformed spoils every pack that it is
 * in. So a refused fetch is made again in parts: the delegates, and then the others, halved until the fault is alone.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { FetchReport } from "../../api/sync.ts"
import type { FetchFailed, SapwoodError } from "../../core/errors.ts"
import type { ReplicaStatus } from "../../core/gossip/state.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { askingAfresh, type FetchPlan, type Wanted } from "./replicas.ts"

/** One fetch on a stream of its own. `part` narrows its plan. */
export type Attempt = (
  part: Pick<FetchPlan, "wanted" | "admits"> & Partial<Pick<FetchPlan, "followed" | "onOutOfScope">>,
) => Effect.Effect<FetchReport, SapwoodError>

/** Signed refs that were too large, how often, and until when they are not asked for. */
export type Oversized = Map<`${NodeId} ${Oid}`, { readonly count: number; readonly untilMs: number }>

/** One flipped bit can make a pack look too large, so they are asked for again, ever more seldom. */
const restMsAfter = (count: number): number => 10 * 60_000 * 8 ** (count - 1)

export type Skip = FetchReport["skipped"][number]

const skipReasons: Partial<Record<FetchFailed["reason"], Skip["reason"]>> = {
  "too-large": "too-large",
  protocol: "invalid",
  incomplete: "incomplete",
}

/** Nothing unless one namespace could have caused the error. */
const skipReasonOf = (error: SapwoodError): Skip["reason"] | undefined =>
  error._tag === "FetchFailed" ? skipReasons[error.reason] : undefined

/** What has been taken stays, so a failure here ends in skipped namespaces and not in an error. */
export const takeOthers = Effect.fnUntraced(function* (
  attempt: Attempt,
  others: readonly NodeId[],
  onOversized: (namespace: NodeId, message: string) => void,
  onCutShort: () => void,
) {
  const [reports, skipped, parts] = [[] as FetchReport[], [] as Skip[], others.length > 0 ? [others] : []]
  const skip = (namespaces: readonly NodeId[], reason: Skip["reason"], message: string) => {
    for (const namespace of namespaces) skipped.push({ namespace, reason, message })
  }
  for (let count = 0; parts.length > 0 && count < limits.fetchPartsMax; count++) {
    const namespaces = parts.pop() as readonly NodeId[]
    const members = new Set(namespaces)
    const outcome = yield* Effect.result(
      attempt({ wanted: { type: "named", namespaces }, admits: (node) => members.has(node) }),
    )
    if (Result.isSuccess(outcome)) {
      reports.push(outcome.success)
      continue
    }
    const [reason, half] = [skipReasonOf(outcome.failure), Math.ceil(namespaces.length / 2)]
    if (reason === undefined) {
      skip([namespaces, ...parts.splice(0)].flat(), "incomplete", outcome.failure.message)
      onCutShort()
    } else if (namespaces.length > 1) parts.push(namespaces.slice(0, half), namespaces.slice(half))
    else {
      skip(namespaces, reason, outcome.failure.message)
      if (reason === "too-large") onOversized(namespaces[0] as NodeId, outcome.failure.message)
    }
  }
  skip(parts.flat(), "incomplete", `it was not reached in ${limits.fetchPartsMax} transfers`)
  return { reports, skipped }
})

/** `onCutShort` is called if namespaces were left out through no fault of theirs, so that asking again may help. */
export const fetchInParts = Effect.fnUntraced(function* (
  attempt: Attempt,
  wanted: Wanted,
  stored: Effect.Effect<ReplicaStatus | undefined, SapwoodError>,
  oversized: Oversized,
  onCutShort: () => void,
): Effect.fn.Return<FetchReport, SapwoodError> {
  const nowMs = yield* Clock.currentTimeMillis
  const offered = new Map<NodeId, Oid>()
  const passedOver = new Map<NodeId, Skip>()
  const whole = yield* Effect.result(
    attempt({
      wanted,
      admits: (namespace, commit) => {
        const isOversized = nowMs < (oversized.get(`${namespace} ${commit}`)?.untilMs ?? 0)
        if (isOversized)
          passedOver.set(namespace, { namespace, reason: "too-large", message: "it was too large before" })
        else offered.set(namespace, commit)
        return !isOversized
      },
    }),
  )
  if (Result.isSuccess(whole))
    return { ...whole.success, skipped: [...whole.success.skipped, ...passedOver.values()] }

  // A clone does not know the delegates yet, but it needs at least one of them.
  const delegates = (yield* stored)?.delegates ?? [...offered.keys()].slice(0, 1)
  const hasOthers = [...offered.keys()].some((node) => !delegates.includes(node))
  if (!hasOthers || skipReasonOf(whole.failure) === undefined) return yield* whole.failure

  const tried = new Set<NodeId>()
  const first = yield* attempt({
    followed: new Set(),
    wanted: askingAfresh(wanted),
    admits: (node) => (tried.add(node), true),
  })
  const { reports, skipped } = yield* takeOthers(
    attempt,
    [...offered.keys()].filter((node) => !tried.has(node)),
    (node) => {
      const key = `${node} ${offered.get(node) as Oid}` as const
      const count = (oversized.get(key)?.count ?? 0) + 1
      if (count > 1 || oversized.size < limits.namespacesMax)
        oversized.set(key, { count, untilMs: nowMs + restMsAfter(count) })
    },
    onCutShort,
  )
  const all = [first, ...reports]
  return {
    ...first,
    updated: all.flatMap(({ updated }) => updated),
    skipped: [...all.flatMap((report) => report.skipped), ...skipped, ...passedOver.values()],
  }
})
