import type { Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { historyReader } from "../git-rules.ts"
import type { Walk } from "./repository-data.ts"

const objectsPerStep = 1024

function* inSteps<A>(oids: readonly Oid[], read: (oid: Oid) => A): Steps<A[]> {
  const answers: A[] = []
  for (let start = 0; start < oids.length; start += objectsPerStep) {
    const some = oids.slice(start, start + objectsPerStep)
    yield some
    answers.push(...some.map(read))
  }
  return answers
}

export const readerOver = (walk: Walk): ObjectReader => ({
  ...historyReader(walk),
  read: (oids, sizeMaxBytes) =>
    walk((source) => inSteps(oids, (oid) => source.read(oid, sizeMaxBytes)), {
      reads: ({ sizeBytes }) => sizeBytes <= sizeMaxBytes,
    }),
  info: (oids) => walk((source) => inSteps(oids, source.info), { reads: () => false }),
})
