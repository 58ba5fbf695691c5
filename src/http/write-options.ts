/** Hands a request's `Idempotency-Key` and `Written-At` to the write that its route makes. */
import { declarationOf } from "../api/call-table.ts"
import { type AnyCall, mapCalls } from "../api/handle.ts"
import type { NodeCalls } from "../api/node.ts"
import type { WriteOptions } from "../api/write-options.ts"
import { InvalidInput } from "../core/errors.ts"
import { isRead } from "./guard.ts"
import { isSignedIn } from "./site.ts"
import type { Answer } from "./versions.ts"

/** Without a zone, the date would depend on where the server stands. */
const datePattern = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/

const timeOf = (header: string): number => {
  const time = datePattern.test(header) ? Date.parse(header) : NaN
  if (time >= 0) return time
  throw new InvalidInput({ message: "Give Written-At as a date from 1970 on, such as 2019-05-04T12:30:00Z." })
}

const writingWith = (node: NodeCalls, options: WriteOptions): NodeCalls => {
  const wrap =
    (call: AnyCall, path: string): AnyCall =>
    (...parameters) => {
      if (declarationOf(path).isWrite) return call(...parameters, options as never)
      const result = call(...parameters)
      return result instanceof Promise ? result.then((value) => mapCalls(value, wrap)) : result
    }
  return mapCalls(node, wrap) as NodeCalls
}

export const passingWriteOptions =
  (answer: Answer): Answer =>
  async (visit) => {
    const idempotencyKey = visit.headers["idempotency-key"]?.toString()
    const date = visit.headers["written-at"]?.toString()
    if ((idempotencyKey ?? date) === undefined || isRead(visit.method) || !isSignedIn(visit))
      return answer(visit)
    const writtenAt = date === undefined ? undefined : timeOf(date)
    return answer({ ...visit, node: writingWith(visit.node, { idempotencyKey, writtenAt }) })
  }
