/** What a fetch adds to storage for each stranger, against the quota on that. */
import * as Effect from "effect/Effect"
import { byteSize } from "../../api/quantities.ts"
import { FetchFailed, type SapwoodError } from "../../core/errors.ts"
import { linksOf } from "../../core/git/reachable.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { isInScope } from "../../core/replication/scope.ts"
import { addedBytes } from "../views/repositories.ts"
import type { Verdict } from "./judge.ts"
import type { Transfer } from "./transfer.ts"

/** The size of the objects that `tips` lead to and storage lacks. It stops counting once that is over `enoughBytes`. */
const newBytes = Effect.fnUntraced(function* (
  { repository, quarantine }: Transfer,
  tips: readonly Oid[],
  enoughBytes: number,
) {
  const seen = new Set(tips)
  let sizeBytes = 0
  for (const pending = [...seen]; pending.length > 0 && sizeBytes <= enoughBytes;) {
    const oids = pending.splice(0)
    const [stored, received] = [yield* repository.git.info(oids), yield* quarantine.info(oids)]
    for (const [index, oid] of oids.entries()) {
      const info = stored[index] ? undefined : received[index]
      sizeBytes += info?.sizeBytes ?? 0
      if (info === undefined || info.type === "blob" || sizeBytes > enoughBytes) continue
      const [object] = yield* quarantine.read([oid], limits.structureSizeMaxBytes)
      for (const link of object ? linksOf(object) : [])
        if (!seen.has(link)) pending.push((seen.add(link), link))
    }
  }
  return sizeBytes
})

/** One quarantine holds the objects of all, so a stranger who is over the quota fails the whole transfer. */
export const chargesFor = Effect.fnUntraced(function* (
  transfer: Transfer,
  { moves, delegates }: Verdict,
): Effect.fn.Return<Map<NodeId, number>, SapwoodError> {
  const { repository, plan, self } = transfer
  const charges = new Map<NodeId, number>()
  if (plan.strangerQuota === undefined) return charges
  const { followed, sizeMaxBytes } = plan.strangerQuota
  for (const { namespace, signed, refs } of moves) {
    if (isInScope({ self, delegates, followed }, namespace)) continue
    const before = (yield* addedBytes.get(repository.shared.log.rows, [repository.id, namespace])) ?? 0
    const tips = [signed.commit, ...Object.values(refs).filter((oid) => oid !== null)]
    const added = yield* newBytes(transfer, tips, sizeMaxBytes - before)
    if (before + added > sizeMaxBytes) {
      const message =
        `${namespace} has added ${byteSize(before)} to this repository, and its new refs would pass the quota of ` +
        `${byteSize(sizeMaxBytes)} for a stranger. Follow that node, or raise the quota (\`sapwood.quota.perStranger\`).`
      return yield* new FetchFailed({ reason: "too-large", message })
    }
    charges.set(namespace, added)
  }
  return charges
})
