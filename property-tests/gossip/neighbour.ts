/** A node beside one seed, as the laws of repeating and catching up begin. */
import type { RepoId } from "../../src/core/ids.ts"
import { commitAt, type GossipBench, minuteMs, nodeAt, repoAt, secondMs, self } from "./bench.ts"

export const [peer, other, repo] = [nodeAt(1), nodeAt(2), repoAt(0)]
export const patientWaitsMs = [5000, 20_000, 80_000]
export const [usual, settledMs] = [{ [self]: commitAt(0) }, 2 * minuteMs]

/** Connected to a seed of the repository, with all that follows from the greeting over. */
export const beside = (bench: GossipBench, isSapwood: boolean, inventory: readonly RepoId[] = [repo]) => {
  bench.found(...inventory)
  const link = bench.meet(peer, { isSapwood, inventory })
  bench.wait(5 * secondMs)
  for (const one of inventory) bench.say(link, { type: "refs", repo: one, refs: [[self, commitAt(0)]] })
  bench.wait(settledMs - bench.nowMs, link)
  return link
}

export const fetchesSince = (bench: GossipBench, sinceMs: number) =>
  bench.all("fetch", sinceMs).map(({ afterMs }) => afterMs)
