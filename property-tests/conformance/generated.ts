/**
 * A check of generated cases. A trial costs a few processes, so cases are tried in batches, and so are the smaller
 * forms of one that fails.
 */
import type { Bench } from "./bench.ts"
import { sentenceOf } from "./cases/difference.ts"
import { type Check, type Conditions, type Fault, faultOf, type Sampling, vectorOf } from "./check.ts"
import type { Batch, Explanation, Family, Placed } from "./family.ts"

/** A long run must not fill a node's tables, whose size the protocol leaves open. */
const batchesPerNodeMax = 10
/** Far enough that the later runs of one seed are not the first runs of the next. */
const seedStride = 1_000_003

interface Finding<Case> extends Placed<Case> {
  readonly salt: string
  readonly message: string
  readonly explanation?: Explanation | undefined
  readonly isCutShort?: boolean
}

/** Gives a case of the batch that fails in the way that is being hunted. */
type Trial<Case> = (batch: Batch<Case>) => Promise<Finding<Case> | undefined>

const batchesOf = <Case>(family: Family<Case>, cases: readonly Case[], salt: string): Batch<Case>[] => {
  const open = new Map<unknown, Placed<Case>[]>()
  const batches: Batch<Case>[] = []
  for (const it of cases) {
    const key = family.batchKeyOf?.(it)
    let placed = open.get(key)
    if (placed === undefined || placed.length === family.batchSizeMax) {
      open.set(key, (placed = []))
      batches.push({ cases: placed, salt: `${salt}.${batches.length}` })
    }
    placed.push({ it, slot: placed.length })
  }
  return batches
}

/** One run is generated at a time, so that many need no more memory than one. */
function* sampleOf<Case>(family: Family<Case>, { seed, runs }: Sampling): Generator<Batch<Case>, void> {
  for (let run = 0; run < runs; run++) {
    const own = (seed + run * seedStride) % 2 ** 31
    yield* batchesOf(family, family.generate(own), String(own))
  }
}

const alone = <Case>({ it, slot, salt }: Finding<Case>): Batch<Case> => ({ cases: [{ it, slot }], salt })

/** The cases in which the node's answer is wrong. It rejects if the node gives none. */
const attempt = async <Case>(
  family: Family<Case>,
  batch: Batch<Case>,
  bench: Bench,
): Promise<Finding<Case>[]> => {
  const { run, explain } = family.stage(batch)
  const differences = await run(bench)
  return batch.cases.flatMap((placed, at) => {
    const difference = differences[at]
    if (difference === undefined) return []
    return {
      ...placed,
      salt: batch.salt,
      message: sentenceOf(difference),
      explanation: explain?.(at, difference),
    }
  })
}

const shortest = <Case>({ stepsIn }: Family<Case>, findings: readonly Finding<Case>[]) =>
  findings.toSorted((a, b) => stepsIn(a.it) - stepsIn(b.it))[0]

const shrink = async <Case>(
  family: Family<Case>,
  found: Finding<Case>,
  trial: Trial<Case>,
  deadline: number,
) => {
  let best = found
  for (let round = 1, last; best !== last; round++) {
    last = best
    for (const batch of batchesOf(family, family.smaller(best.it), `${found.salt}/${round}`)) {
      if (best !== last) break
      if (performance.now() > deadline) return { ...best, isCutShort: true }
      best = (await trial(batch)) ?? best
    }
  }
  return best
}

const faultFrom = <Case>(
  family: Family<Case>,
  failing: number,
  found: Finding<Case>,
  shrunk: Finding<Case>,
): Fault => {
  const { message, explanation, isCutShort = false } = shrunk
  const { story, vector } = family.stage(alone(shrunk))
  return {
    message: explanation ? `${message} ${explanation.cause}` : message,
    story: story(0),
    ...(explanation && { departure: explanation.departure }),
    generated: {
      failing,
      steps: family.stepsIn(found.it),
      shrunkSteps: family.stepsIn(shrunk.it),
      isCutShort,
    },
    vector: vectorOf(family.name, vector()),
  }
}

/**
 * A smaller case counts only if it has the same explanation, or lack of one. Otherwise a new fault could shrink into a
 * known departure, and be overlooked.
 */
const wrongAnswer = async <Case>(family: Family<Case>, alike: Finding<Case>[], conditions: Conditions) => {
  const found = shortest(family, alike) as Finding<Case>
  if (conditions.shrinkMs === 0) return faultFrom(family, alike.length, found, { ...found, isCutShort: true })
  const shrunk = await conditions.withBench(async (bench) => {
    const deadline = performance.now() + conditions.shrinkMs
    const trial: Trial<Case> = async (batch) => {
      const findings = await attempt(family, batch, bench).catch(() => [])
      return shortest(
        family,
        findings.filter(({ explanation }) => explanation?.cause === found.explanation?.cause),
      )
    }
    if (await trial(alone(found))) return shrink(family, found, trial, deadline)
    return { ...found, message: `${found.message} It failed beside other cases, and not when tried alone.` }
  })
  return faultFrom(family, alike.length, found, shrunk)
}

/** A node that crashes or hangs fails a whole batch. The case at fault is found by halves, each on a new node. */
const breakdown = async <Case>(
  family: Family<Case>,
  batch: Batch<Case>,
  { shrinkMs, withBench }: Conditions,
) => {
  const deadline = performance.now() + shrinkMs
  const trial: Trial<Case> = async ({ cases, salt }) => {
    const [first] = cases
    if (first === undefined || performance.now() >= deadline) return undefined
    const message = await withBench((bench) =>
      attempt(family, { cases, salt }, bench).then(
        () => undefined,
        (error) => faultOf(error).message,
      ),
    )
    if (message === undefined) return undefined
    if (cases.length === 1) return { ...first, salt, message }
    const [left, right] = [cases.slice(0, cases.length >> 1), cases.slice(cases.length >> 1)]
    return (await trial({ cases: left, salt })) ?? trial({ cases: right, salt })
  }
  const found = await trial(batch)
  return found && faultFrom(family, 1, found, await shrink(family, found, trial, deadline))
}

const runFamily = async <Case>(family: Family<Case>, conditions: Conditions) => {
  const waiting = sampleOf(family, conditions)
  const [findings, faults] = [[] as Finding<Case>[], [] as Fault[]]
  let cases = 0
  let next = waiting.next()
  while (!next.done && faults.length === 0) {
    const broken = await conditions.withBench(async (bench) => {
      for (let count = 0; !next.done && count < batchesPerNodeMax; count++, next = waiting.next()) {
        const batch = next.value
        cases += batch.cases.length
        try {
          findings.push(...(await attempt(family, batch, bench)))
        } catch (error) {
          const vector = vectorOf(family.name, family.stage(batch).vector())
          return { batch, fault: { ...faultOf(error, bench.story), vector } }
        }
      }
      return undefined
    })
    if (broken) faults.push((await breakdown(family, broken.batch, conditions)) ?? broken.fault)
  }
  for (const cause of new Set(findings.map(({ explanation }) => explanation?.cause))) {
    const alike = findings.filter(({ explanation }) => explanation?.cause === cause)
    faults.push(await wrongAnswer(family, alike, conditions))
  }
  return { cases, faults }
}

export const generated = <Case>(family: Family<Case>): Check => ({
  name: family.name,
  run: (conditions) => runFamily(family, conditions),
  *vectors(sampling) {
    for (const batch of sampleOf(family, sampling)) yield family.stage(batch).vector()
  },
})
