/** Documents, signed refs and canonical refs are what the model says. */
import fc from "fast-check"
import { namespaced } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import { defaultBranchName } from "../../src/core/refs/default-branch.ts"
import { NoQuorum } from "../../src/core/refs/quorum.ts"
import { decideQuorum, Doc, judgeSignedRefs } from "../../src/protocol/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { adoptionOf, documentTexts, mostly, refNames } from "../histories/documents.ts"
import { alice, people } from "../histories/forge.ts"
import { projectObjects, repoId } from "../histories/project.ts"
import { listScripts, signedLists } from "../histories/signed-lists.ts"
import { commits, strays, tags, targetObjects } from "../histories/targets.ts"
import { canonicalRulesOf } from "../model/canonical-rules.ts"
import { type Document, documentIn, mayLearnOf, projectOf } from "../model/document.ts"
import { canBeStored } from "../model/fetch.ts"
import { attempt } from "../model/git.ts"
import { majorityOf } from "../model/identity.ts"
import { canonicalRefsOf, quorumOf } from "../model/quorum.ts"
import { believedRefs } from "../model/signed-refs.ts"
import { withReplica } from "../replica.ts"
import { Shelf } from "../shelf.ts"
import { agrees, law, type LawOptions } from "./law.ts"

const targets = fc.oneof({ weight: 3, arbitrary: mostly(commits, strays, 30) }, fc.constantFrom(...tags))
const ballots = fc.oneof(
  ...[targets, mostly([...tags, ...commits.slice(0, 1)], commits)].map((target) =>
    fc.array(fc.tuple(fc.constantFrom(...people), target), { maxLength: 7 }),
  ),
)

const readingOf = (text: string) => {
  const doc = attempt(() => Doc.parse(text))
  const { rules, symbolic = [] } = (doc && attempt(() => Doc.canonicalRefs(doc))) ?? {}
  return (
    doc && {
      doc,
      project: attempt(() => Doc.project(doc)),
      branchName: defaultBranchName({ doc, project: attempt(() => Doc.project(doc)) ?? null }),
      majority: Doc.majority(doc),
      readers: people.map(({ did }) => Doc.isVisibleTo(doc, did)),
      canonical: rules && {
        rules,
        symbolic: Object.fromEntries(symbolic),
        defaultBranch: Doc.defaultBranch(doc),
      },
    }
  )
}

const modelledReading = (doc: Document) => {
  const canonical = canonicalRulesOf(doc)
  const rules = canonical?.rules.map(({ pattern, allow, threshold }) => ({ pattern, allow, threshold }))
  return {
    doc: { version: 1, ...doc },
    project: projectOf(doc),
    branchName: projectOf(doc)?.defaultBranch ?? canonical?.defaultBranch?.match(/^refs\/heads\/(.+)/)?.[1],
    majority: majorityOf(doc),
    readers: people.map(({ did }) => mayLearnOf(doc, did)),
    canonical: canonical && { ...canonical, rules },
  }
}

const hasRules = (text: string): boolean => {
  const doc = documentIn(text)
  return doc !== undefined && (canonicalRulesOf(doc)?.rules.length ?? 0) > 1
}

const refMoves = fc.tuple(
  fc.constantFrom(...refNames),
  fc.option(targets, { freq: 8 }),
  fc.subarray([...people]),
)
const clash = (one: string, other: string): boolean =>
  one.startsWith(`${other}/`) || other.startsWith(`${one}/`)

export const refLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a document is valid, and lays down its rules and its readers, as the model says",
    documentTexts,
    { runs: 1500, reaches: ["invalid", "no rules", "a HEAD of its own"], ...options },
    (text, reach) => {
      const doc = documentIn(text)
      agrees(readingOf(text), doc && modelledReading(doc), "document")
      reach(
        !doc ? "invalid" : !canonicalRulesOf(doc) ? "no rules" : projectOf(doc) ? "" : "a HEAD of its own",
      )
    },
  ),

  law(
    "a quorum is where the model says, and counts each voter once",
    fc.tuple(ballots, fc.integer({ min: 1, max: 3 })),
    {
      runs: 1000,
      reaches: ["commit", "tag", ...NoQuorum.literals],
      ...options,
    },
    ([cast, threshold], reach) => {
      const { read } = new Shelf().put([], [...projectObjects, ...targetObjects])
      const { target, lost } = decideQuorum({
        votes: cast.map(([{ id }, it]) => ({ node: id, target: it })),
        threshold,
        read,
      })
      agrees({ target, lost }, quorumOf(read, [...new Map(cast).values()], threshold), "quorum")
      reach(lost ?? read(target ?? "")?.type ?? "")
    },
  ),

  law(
    "a canonical ref follows the votes that its rule counts, keeps its value without them, and keeps others out of its way",
    fc.tuple(documentTexts.filter(hasRules), fc.array(refMoves, { maxLength: 24, size: "max" })),
    { runs: 40, reaches: ["decided", "kept", "obstructed"], ...options },
    ([text, moves], reach) => {
      const [doc, { objects, refs }] = [documentIn(text) as Document, adoptionOf(text)]
      const { symbolic = {} } = canonicalRulesOf(doc) ?? {}
      const links = Object.keys(symbolic)
      const endOf = (name: string): string => (symbolic[name] ? endOf(symbolic[name]) : name)
      return withReplica(
        { objects: [...objects, ...targetObjects], refs },
        async ({ repo, deliver, contents, resolve }) => {
          const values = new Map<string, string>()
          for (const [name, target, movers] of moves) {
            const held = Object.keys(contents().refs)
            const mine = movers
              .map(({ id }) => namespaced(id, name))
              .filter((it) => !held.some((other) => clash(it, other)))
            await deliver(mine.map((it) => [it, target as Oid | null]))
            const due = canonicalRefsOf(contents(), doc).find((ref) => ref.name === name)
            const isObstructed = [...links, ...values.keys()].some((other) => clash(name, other))
            if (due?.target && !isObstructed) values.set(name, due.target)
            const found = await repo.canonicalRefs()
            const valued = found.flatMap((ref) => (ref.target ? [[ref.name, ref.target] as const] : []))
            agrees(Object.fromEntries(valued), Object.fromEntries(values), "canonical refs")
            for (const ref of [...links, ...values.keys()])
              agrees(resolve(ref), values.get(endOf(ref)), `${ref} in Git`)
            const voted = found.find((ref) => ref.name === name && ref.votes.length > 0)
            if (!isObstructed) agrees(voted, due && { ...due, target: values.get(name) ?? null }, name)
            if (due)
              reach(isObstructed ? "obstructed" : due.target ? "decided" : values.has(name) ? "kept" : "")
          }
        },
      )
    },
  ),

  law(
    "signed refs are believed as the model says",
    listScripts(6),
    { runs: 500, reaches: ["refused", "replayed", "none", "root", "parent"], ...options },
    (script, reach) => {
      const { commits: tips, objects } = signedLists(alice, script, {})
      const { read } = new Shelf().put([], [...projectObjects, ...objects])
      for (const commit of tips) {
        const sound = believedRefs({ id: repoId, read }, alice.id, commit)
        const believed =
          sound && canBeStored({ ...sound.refs, "refs/rad/sigrefs": commit }) ? sound : undefined
        const { signed } = judgeSignedRefs({ id: repoId, node: alice.id, commit, read })
        agrees(
          signed,
          believed && { commit: believed.commit, level: believed.level, refs: believed.refs },
          "signed refs",
        )
        reach(!believed ? "refused" : believed.commit === commit ? believed.level : "replayed")
      }
    },
  ),
]
