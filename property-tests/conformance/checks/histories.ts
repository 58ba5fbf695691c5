/** Generated identities, and issues and patches under their revisions, fetched by the node and held against the model. */
import { isDeepStrictEqual } from "node:util"
import fc from "fast-check"
import { cobRef, identityRef } from "../../../src/core/git/ref-name.ts"
import type { Oid } from "../../../src/core/ids.ts"
import type { Resource } from "../../histories/discussion.ts"
import { alice, bob, carol, dave, epochSeconds, eve, type Forged, person } from "../../histories/forge.ts"
import { identityPlaybook, identityScripts } from "../../histories/identities.ts"
import { issuePlaybook, issueScripts } from "../../histories/issues.ts"
import { patchPlaybook, patchScripts } from "../../histories/patches.ts"
import { code, firstDocument, founding } from "../../histories/project.ts"
import { chooser, endsOf, type Playbook, type Script, tangle } from "../../histories/script.ts"
import { inAnyOrder } from "../../model/difference.ts"
import type { Repository } from "../../model/git.ts"
import { evaluate } from "../../model/history.ts"
import { identityType } from "../../model/identity.ts"
import { type Model, modelOf } from "../../model/index.ts"
import { issueRules, issueType } from "../../model/issue.ts"
import { patchRules, patchType } from "../../model/patch.ts"
import { type Rights, rightsIn } from "../../model/rights.ts"
import { shownIdentity, shownIssue, shownPatch } from "../../model/shown.ts"
import { Shelf } from "../../shelf.ts"
import {
  type Draft,
  draftOf,
  linesOf,
  plainerDrafts,
  signAgain,
  shorterDrafts,
  under,
} from "../cases/drafts.ts"
import {
  type ServedRepository,
  type Expected,
  serveAndCompare,
  repositoryVector,
} from "../cases/served-repository.ts"
import { foundProject, main, objectsIn, type Project, refsIn, signNamespace } from "../cases/repository.ts"
import { credulousRights, departures } from "../departures.ts"
import { type Batch, type Staged } from "../family.ts"
import { generated } from "../generated.ts"

interface Case {
  /** All but its root, which each repository has anew. */
  readonly identity: readonly Draft[]
  /** An issue or a patch. Without one, the case is about the identity. */
  readonly object: readonly Draft[]
}

const release = "refs/heads/release"

/** They lie on one line, so that every document has a default branch. */
const branches = [
  [alice, { [main]: code.joined }],
  [bob, { [main]: code.joined, [release]: code.left }],
  [carol, { [main]: code.left }],
  [dave, { [main]: code.left, [release]: code.joined }],
  [eve, { [main]: code.base }],
] as const

const branchLines = [
  "The code: left and right follow base, joined merges them, and apart follows base",
  ...branches.map(
    ([{ id }, refs]) =>
      `${id} has ${Object.entries(refs)
        .map((ref) => ref.join(" at "))
        .join(" and ")}`,
  ),
]

/** Who carries an operation plays no part in its effect, so bystanders do: one for each loose end, and the root. */
const carriersOf = (project: Project, histories: readonly (readonly Forged[])[]) => {
  const carried: Record<string, Oid>[] = []
  for (const operations of histories) {
    const [root] = operations
    if (root === undefined) continue
    const name = cobRef(root.forgery.type, root.id)
    for (const [at, end] of [...new Set([root.id, ...endsOf(operations)])].entries())
      (carried[at] ??= {})[name] = end
  }
  return carried.map((refs, at) => signNamespace(project, person(100 + at), refs))
}

const stateOf = (repository: Repository, rights: Rights, { id, forgery: { type } }: Forged): unknown => {
  const issue = type === issueType && evaluate(repository, type, id, issueRules(rights))
  const patch = type === patchType && evaluate(repository, type, id, patchRules(repository, rights))
  return inAnyOrder(issue ? shownIssue(issue.state) : patch ? shownPatch(patch.state) : null)
}

const stage = ({ cases, salt }: Batch<Case>): Staged => {
  const project = foundProject(salt, { delegates: firstDocument.delegates, threshold: 2 })
  const ids = new Map([[founding.id, project.root]])
  const identity = [project.founding, ...signAgain(cases[0]?.it.identity ?? [], ids)]
  // Each root has a time of its own, so that no two cases are one object.
  const objects = cases.map(({ it, slot }) =>
    signAgain(
      it.object.map((draft, at) => (at > 0 ? draft : { ...draft, seconds: epochSeconds - 1 - slot })),
      new Map(ids),
    ),
  )
  const namespaces = [
    ...branches.map(([owner, refs]) => signNamespace(project, owner, refs)),
    ...carriersOf(project, [identity, ...objects]),
  ]
  const refs = refsIn(namespaces)
  const shelf = new Shelf().put(
    Object.entries(refs),
    objectsIn([project, ...identity, ...objects.flat(), ...namespaces]),
  )
  const repository = shelf.contents(project.id)
  const model = modelOf(repository) as Model
  const current = model.identity.state.current as Oid
  const rights = rightsIn(repository, model.identity.state)
  const ofIdentity: Expected = {
    states: [
      { type: identityType, id: project.root, state: inAnyOrder(shownIdentity(model.identity.state)) },
    ],
    refs: {
      [identityRef]: current,
      [main]: model.canonicalRefs.find(({ name }) => name === main)?.target as Oid,
    },
  }
  const expected = objects.map(([root]): Expected =>
    root
      ? { states: [{ type: root.forgery.type, id: root.id, state: stateOf(repository, rights, root) }] }
      : ofIdentity,
  )
  const offered: ServedRepository = {
    repository: project.id,
    objects: [...shelf.objects.values()],
    fetches: [{ served: { [identityRef]: current, ...refs }, expected }],
  }
  const standing = ({ id }: Forged) => {
    const state = model.identity.state.revisions[id]?.state
    return state === undefined ? [] : [`  (in the end this revision is ${JSON.stringify(state)})`]
  }
  return {
    run: (bench) => serveAndCompare(bench, offered),
    vector: () => repositoryVector(offered),
    story: (at) => {
      const object = objects[at] ?? []
      const hasMerge = object.some(({ forgery }) =>
        JSON.stringify(forgery.actions).includes('"type":"merge"'),
      )
      return [
        ...(hasMerge || object.length === 0 ? branchLines : []),
        "The identity:",
        ...identity.flatMap((operation) => [...linesOf(operation), ...standing(operation)]),
        ...object.slice(0, 1).map(({ forgery }) => `The ${forgery.type.split(".").at(-1)}:`),
        ...object.flatMap(linesOf),
      ]
    },
    explain: (at, { found }) => {
      const root = objects[at]?.[0]
      if (!root || !isDeepStrictEqual(found, stateOf(repository, credulousRights(shelf.read), root)))
        return undefined
      const cause = "The node judges rights by an identity revision that was never accepted."
      return { departure: departures.rights, cause }
    },
  }
}

/** An operation embeds one document, so only its last proposal is kept. */
const withOneProposal = (draft: Draft): Draft => {
  const proposals = draft.actions.filter((action) => (action as { type?: string }).type === "revision")
  return { ...draft, actions: draft.actions.filter((action) => !proposals.slice(0, -1).includes(action)) }
}

const identities = (stepsMax: number) =>
  identityScripts(stepsMax).map((script) => {
    const { operations, made } = tangle(identityPlaybook, script)
    const revisions = made.flatMap(({ id, document }): Resource[] => (document ? [{ id, ...document }] : []))
    return { identity: operations.slice(1).map(draftOf).map(withOneProposal), revisions }
  })

const objectsPerIdentity = 12

/** Each object is written under the root and one revision more, whatever became of that. */
const discussions = <Kind>(
  scripts: fc.Arbitrary<Script<Kind>>,
  playbook: (under: Resource[]) => Playbook<Kind>,
) =>
  fc
    .tuple(
      identities(8),
      fc.array(fc.tuple(scripts, fc.nat()), { minLength: objectsPerIdentity, maxLength: objectsPerIdentity }),
    )
    .map(([{ identity, revisions }, planned]) =>
      planned.map(([script, dice]): Case => {
        const resources = [...revisions.slice(0, 1), chooser(dice)(revisions)]
        return { identity, object: tangle(playbook(resources), script).operations.map(draftOf) }
      }),
    )

const smaller = ({ identity, object }: Case): Case[] => [
  ...shorterDrafts(object, 1).map((shorter) => ({ identity, object: shorter })),
  ...shorterDrafts(identity, 0).map((shorter) => ({ identity: shorter, object: under(shorter, object) })),
  ...plainerDrafts(object).map((plainer) => ({ identity, object: plainer })),
  ...plainerDrafts(identity).map((plainer) => ({ identity: plainer, object })),
]

const historyCheck = (subject: string, repositories: fc.Arbitrary<Case[]>, count: number) =>
  generated<Case>({
    name: `histories: ${subject} is what the model says`,
    generate: (seed) => fc.sample(fc.noBias(repositories), { seed, numRuns: count }).flat(),
    batchSizeMax: 16,
    batchKeyOf: ({ identity }) => identity,
    stage,
    stepsIn: ({ identity, object }) => 1 + identity.length + object.length,
    smaller,
  })

export const historyChecks = [
  historyCheck(
    "an identity",
    identities(30).map(({ identity }) => [{ identity, object: [] }]),
    40,
  ),
  historyCheck("a patch", discussions(patchScripts(60), patchPlaybook), 18),
  historyCheck("an issue", discussions(issueScripts(24), issuePlaybook), 8),
]
