/** `git push --dry-run`. As with a Git server, it shows what would be sent, and not what the other side's rules say. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { storagePath } from "../environment.ts"
import { besideStorage } from "../git/run-git.ts"
import { commitAt, isAncestor } from "../git/working-copy.ts"
import type { Pushing, Refspec } from "./batch.ts"
import { pushableRefs } from "./list.ts"

/** Git leaves it to us to refuse a ref whose stored commit it does not have. */
export const refusalsInDryRun = Effect.fnUntraced(function* (
  { url, self, options }: Pushing,
  refspecs: readonly Refspec[],
): Effect.fn.Return<Map<Refspec, string>, SapwoodError> {
  const stored = new Map(yield* pushableRefs(url.repo, self))
  const isBehind = ({ source, name, force }: Refspec) => {
    const old = stored.get(name)
    if (source === null || old === undefined || force || options.leases.has(name)) return false
    const head = commitAt(source)
    return head === undefined || !isAncestor(old, head, besideStorage(storagePath(url.repo)))
  }
  return new Map(refspecs.filter(isBehind).map((refspec) => [refspec, "fetch first"]))
})
