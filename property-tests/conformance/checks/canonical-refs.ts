/** Generated polls against the model. Many share a repository, each under a prefix of its own. */
import fc from "fast-check"
import { identityRef } from "../../../src/core/git/ref-name.ts"
import type { Oid } from "../../../src/core/ids.ts"
import { people } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"
import { modelOf } from "../../model/index.ts"
import { Shelf } from "../../shelf.ts"
import { type ServedRepository, serveAndCompare, repositoryVector } from "../cases/served-repository.ts"
import {
  ancestryOf,
  candidatesOf,
  contests,
  delegates,
  overlaps,
  type Poll,
  smallerPolls,
  withAncestors,
} from "../cases/polls.ts"
import { foundProject, main, type Namespace, objectsIn, refsIn, signNamespace } from "../cases/repository.ts"
import { departures, miscountedQuorum } from "../departures.ts"
import { type Batch, type Placed, type Staged } from "../family.ts"
import { generated } from "../generated.ts"

const miscounts = [
  { countsTwice: true, followsIds: false, cause: "The node counts a voter more than once." },
  {
    countsTwice: false,
    followsIds: true,
    cause: "The node's result depends on the order of the commits' ids.",
  },
  {
    countsTwice: true,
    followsIds: true,
    cause: "The node counts a voter more than once, and follows the order of ids.",
  },
]

/** A branch cannot be an annotated tag. */
const laidOut = ({ it, slot }: Placed<Poll>) => {
  const prefix = `refs/${it.votes.some(({ choice }) => choice.startsWith("tag")) ? "tags" : "heads"}/poll${slot}/`
  const rules = it.rules.map(({ pattern, allow, threshold }) => ({
    pattern: prefix + pattern,
    allow: allow === "delegates" ? allow : allow.map(({ did }) => did),
    threshold,
  }))
  return { name: prefix + it.name, rules, votes: it.votes, candidates: candidatesOf(it.edition) }
}

const storyOf = ({ name, rules, votes, candidates }: ReturnType<typeof laidOut>): string[] => [
  ...withAncestors(votes.map(({ choice }) => choice)).map(
    (it) => `${ancestryOf(it)}, with the id ${candidates[it].oid}`,
  ),
  ...rules.map(
    ({ pattern, allow, threshold }) =>
      `${pattern} needs ${threshold} of ${(allow === "delegates" ? delegates.map(({ id }) => id) : allow).join(", ")}`,
  ),
  ...votes.map(({ voter, choice, fetch }) => `Fetch ${fetch + 1}: ${voter.id} has ${name} at ${choice}`),
]

const stage = ({ cases, salt }: Batch<Poll>): Staged => {
  const polls = cases.map(laidOut)
  const rules = Object.fromEntries(
    polls.flatMap((poll) => poll.rules).map(({ pattern, ...rule }) => [pattern, rule]),
  )
  const project = foundProject(salt, { delegates, payload: { "xyz.radicle.crefs": { rules } } })
  const shelf = new Shelf().put(
    [],
    objectsIn([project, ...polls.flatMap((it) => Object.values(it.candidates))]),
  )
  const fetchCount = polls.some(({ votes }) => votes.some(({ fetch }) => fetch === 1)) ? 2 : 1
  let namespaces: Namespace[] = []
  const targets = new Map<string, Oid>()
  const fetches = Array.from({ length: fetchCount }, (_, index) => {
    namespaces = people.map((owner, at) => {
      const voted = polls.flatMap(({ name, votes, candidates }) =>
        votes
          .filter(({ voter, fetch }) => voter === owner && fetch <= index)
          .map(({ choice }) => [name, candidates[choice].oid] as const),
      )
      return signNamespace(
        project,
        owner,
        { [main]: code.base, ...Object.fromEntries(voted) },
        namespaces[at],
      )
    })
    const served = { [identityRef]: project.root, ...refsIn(namespaces) }
    const counted =
      modelOf(shelf.put(Object.entries(served), objectsIn(namespaces)).contents(project.id))?.canonicalRefs ??
      []
    // A ref that has lost its quorum keeps its last value.
    const before = new Map(targets)
    for (const { name, target } of counted) if (target !== null) targets.set(name, target as Oid)
    const expected = polls.map(({ name }) => ({
      refs: { [main]: code.base, [name]: targets.get(name) ?? null },
    }))
    return { served, expected, counted, before }
  })
  const offered: ServedRepository = { repository: project.id, objects: [...shelf.objects.values()], fetches }
  return {
    run: (bench) => serveAndCompare(bench, offered),
    vector: () => repositoryVector(offered),
    story: (at) => polls.slice(at, at + 1).flatMap(storyOf),
    explain: (at, { fetch = 0, found, place }) => {
      const { counted, before } = fetches[fetch] ?? {}
      const poll = counted?.find(({ name }) => name === polls[at]?.name)
      if (poll === undefined || !place.endsWith(poll.name)) return undefined
      const votes = poll.votes.map(({ target }) => target)
      const miscount = miscounts.find(
        (way) =>
          found ===
          (miscountedQuorum(shelf.read, votes, poll.threshold, way) ?? before?.get(poll.name) ?? null),
      )
      return miscount && { departure: departures.quorum, cause: miscount.cause }
    },
  }
}

const pollCheck = (rule: string, polls: fc.Arbitrary<Poll>, count: number) =>
  generated<Poll>({
    name: `canonical refs: ${rule}`,
    generate: (seed) => fc.sample(fc.noBias(polls), { seed, numRuns: count }),
    batchSizeMax: 100,
    stage,
    stepsIn: ({ votes, rules }) => votes.length + rules.length,
    smaller: smallerPolls,
  })

export const canonicalRefChecks = [
  pollCheck("a ref goes where a quorum of its voters has it", contests, 800),
  pollCheck("the most specific rule governs a ref", overlaps, 200),
]
