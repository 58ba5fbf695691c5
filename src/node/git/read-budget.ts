import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { Steps } from "../../core/git/steps.ts"
import { runPaced } from "../pacing.ts"

// About as long as Git takes to start. Past that, it is the faster.
const usualReadsMax = 600

/** Enough for a few commits on top of one that the walk stops at. */
export const directReadsMax = 32

const spent = new Error("The walk has used up its reads.")

/** Runs a walk in this process if it proves small, and otherwise gives nothing. */
export const ifSmall = async <A>(
  source: ObjectSource,
  walk: (source: ObjectSource) => Steps<A>,
  readsMax: number = usualReadsMax,
): Promise<{ readonly result: A } | undefined> => {
  let reads = 0
  const counted = (): ObjectSource => {
    if (++reads > readsMax) throw spent
    return source
  }
  try {
    const steps = walk({
      read: (oid, sizeMaxBytes) => counted().read(oid, sizeMaxBytes),
      info: (oid) => counted().info(oid),
    })
    return { result: await runPaced(steps) }
  } catch (error) {
    if (error === spent) return undefined
    throw error
  }
}
