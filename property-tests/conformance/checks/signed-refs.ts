/** Generated histories of signed refs, each in the namespace of one who is no delegate. */
import fc from "fast-check"
import { identityRef, signedRefsRef } from "../../../src/core/git/ref-name.ts"
import { alice, person } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"
import { believedRefs } from "../../model/signed-refs.ts"
import { Shelf } from "../../shelf.ts"
import { type ServedRepository, serveAndCompare, repositoryVector } from "../cases/served-repository.ts"
import { foundProject, main, objectsIn, refsIn, signNamespace, within } from "../cases/repository.ts"
import { type Link, links, signedHistory } from "../cases/signed-history.ts"
import { type Batch, omissions, type Staged } from "../family.ts"
import { generated } from "../generated.ts"

/** The commits that are there at the first fetch, and those that are added before the second. */
type Case = readonly [first: readonly Link[], added: readonly Link[]]

const link = fc.constantFrom<Link>(
  "parent",
  "parent",
  "root",
  "root",
  "replay",
  ...(Object.keys(links) as Link[]),
)
const histories = fc.noBias(
  fc.tuple(fc.array(link, { maxLength: 3 }), fc.array(link, { minLength: 1, maxLength: 2 })),
)

const stage = ({ cases, salt }: Batch<Case>): Staged => {
  const [project, other] = [foundProject(salt), foundProject("another")]
  const before = signNamespace(project, alice, { [main]: code.base })
  const founders = [before, signNamespace(project, alice, { [main]: code.left }, before)]
  const namespaces = cases.map(({ it: [first, added], slot }) => {
    const [owner, whole] = [person(1000 + slot), [...first, ...added]]
    const commits = signedHistory(owner, whole, { own: project.root, foreign: other.root })
    const absent = Object.fromEntries(Object.keys(within(owner, refsIn(commits))).map((name) => [name, null]))
    const source = new Shelf().put([], objectsIn([project, other, ...commits])).contents(project.id)
    const tips = [commits[first.length - 1], commits.at(-1)]
    const [stored = -1, offered = -1] = tips.map((tip) => {
      const sound = tip && believedRefs(source, owner.id, tip.commit)
      return commits.findIndex(({ commit }) => commit === sound?.commit)
    })
    // What is refused, or stands for an older list, leaves the stored one in place.
    const believed = [stored, Math.max(stored, offered)]
    const atFetch = tips.map((tip, fetch) => ({
      refs: tip ? within(owner, { ...tip.refs, [signedRefsRef]: tip.commit }) : {},
      held: { ...absent, ...within(owner, commits[believed[fetch] ?? -1]?.refs ?? {}) },
    }))
    return { atFetch, objects: objectsIn(commits) }
  })
  const offered: ServedRepository = {
    repository: project.id,
    objects: objectsIn([project, other, ...founders, ...namespaces]),
    fetches: founders.map((founder, fetch) => {
      const now = namespaces.flatMap(({ atFetch }) => atFetch[fetch] ?? [])
      return {
        served: { [identityRef]: project.root, ...refsIn([founder, ...now]) },
        // The founder's refs show that the fetch took place, even where the case is one to refuse.
        expected: now.map(({ held }) => ({ refs: { ...founder.refs, ...held } })),
      }
    }),
  }
  return {
    run: (bench) => serveAndCompare(bench, offered),
    vector: () => repositoryVector(offered),
    story: (at) => {
      const [first = [], added = []] = cases[at]?.it ?? []
      const lines = [...first, ...added].map((kind, index) => `Signed list ${index + 1} ${links[kind]}`)
      return [...lines.toSpliced(first.length, 0, "Fetch 1"), "Fetch 2"]
    },
  }
}

export const signedRefsCheck = generated<Case>({
  name: "signed refs: only a sound list is believed",
  generate: (seed) => fc.sample(histories, { seed, numRuns: 150 }),
  batchSizeMax: 75,
  stage,
  stepsIn: (it) => it.flat().length,
  smaller: ([first, added]) =>
    [
      ...omissions(first).map((shorter): Case => [shorter, added]),
      ...omissions(added).map((shorter): Case => [first, shorter]),
    ].filter((it) => it.flat().length > 0),
})
