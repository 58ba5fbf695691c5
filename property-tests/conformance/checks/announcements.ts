/** Generated runs of announcements, and which of them a node keeps to replay. */
import fc from "fast-check"
import { toHex } from "../../../src/core/bytes.ts"
import { makeObject } from "../../../src/core/git/object.ts"
import { didOf } from "../../../src/core/ids.ts"
import { keyPairFromSeed } from "../../../src/core/signature.ts"
import type { Announcement } from "../../../src/core/wire/message.ts"
import { sampleRepo } from "../../acceptance/git-samples.ts"
import { epochSeconds } from "../../histories/forge.ts"
import { differenceIn } from "../cases/difference.ts"
import { type Batch, omissions, type Staged } from "../family.ts"
import { generated } from "../generated.ts"
import { aboutNode, announce, inventory } from "../peer/messages.ts"
import { Peer } from "../peer/peer.ts"

interface Said {
  readonly author: "one" | "another"
  readonly type: "node" | "inventory"
  /** From a few values, so that times tie and run backwards. */
  readonly second: number
}

const runs: fc.Arbitrary<Said[]> = fc.array(
  fc.record({
    author: fc.constantFrom("one", "another"),
    type: fc.constantFrom("node", "inventory"),
    second: fc.nat(3),
  }),
  { minLength: 1, maxLength: 10 },
)

/** The places in the run of those that stay: the first with the latest time, once its author has announced itself. */
const keptOf = (run: readonly Said[]): number[] => {
  const kept = new Map<string, { at: number; second: number }>()
  for (const [at, { author, type, second }] of run.entries()) {
    const isKnown = type === "node" || kept.has(`${author} node`)
    if (isKnown && second > (kept.get(`${author} ${type}`)?.second ?? -1))
      kept.set(`${author} ${type}`, { at, second })
  }
  return [...kept.values()].map(({ at }) => at).sort((a, b) => a - b)
}

const keyFor = (name: string) => {
  const seed = Buffer.from(makeObject("blob", name).oid.slice(0, 32))
  const key = keyPairFromSeed(seed)
  return { ...key, seed, did: didOf(key.id) }
}

const stage = ({ cases, salt }: Batch<Said[]>): Staged => {
  const runsAt = (now: number): Announcement[][] =>
    cases.map(({ it, slot }) =>
      it.map(({ author, type, second }, at) => {
        const timestamp = now - 60_000 + 1000 * second
        const statement =
          type === "node" ? aboutNode(timestamp, `step-${at}`) : inventory([sampleRepo(`${at}`)], timestamp)
        return announce(keyFor(`${salt} ${slot} ${author}`), statement)
      }),
    )
  return {
    run: async (bench) => {
      const now = Date.now()
      const sent = runsAt(now)
      // A replay goes from the oldest to the newest, so this marks its end.
      const newest = announce(keyFor(`${salt} newest`), aboutNode(now))
      await (await Peer.dial(bench, keyFor(`${salt} speaker`))).say(...sent.flat(), newest)
      const listener = await Peer.join(bench, keyFor(`${salt} listener`))
      await listener.until("replay what it has heard", () => listener.hasHeard(newest))
      await listener.say()
      return cases.map(({ it }, index) => {
        const replayed = sent[index]?.flatMap((one, at) => (listener.hasHeard(one) ? [at + 1] : []))
        const kept = keptOf(it).map((at) => at + 1)
        return differenceIn("The steps that are replayed", kept.join(", "), replayed?.join(", "))
      })
    },
    story: (index) =>
      cases[index]?.it.map(
        ({ author, type, second }, at) =>
          `${at + 1}. ${type} announcement by ${author} node, at second ${second}`,
      ) ?? [],
    vector: () => ({
      kind: "gossip",
      now: epochSeconds * 1000,
      runs: runsAt(epochSeconds * 1000).map((run, index) => ({
        messages: run.map(({ bytes }) => toHex(bytes)),
        kept: keptOf(cases[index]?.it ?? []),
      })),
    }),
  }
}

export const announcementCheck = generated<Said[]>({
  name: "gossip: the newest announcement of each kind is kept, once its author is known",
  generate: (seed) => fc.sample(fc.noBias(runs), { seed, numRuns: 40 }),
  batchSizeMax: 40,
  stage,
  stepsIn: (run) => run.length,
  smaller: (run) => omissions(run).filter((shorter) => shorter.length > 0),
})
