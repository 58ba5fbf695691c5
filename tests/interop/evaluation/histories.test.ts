import { isDeepStrictEqual } from "node:util"
import fc from "fast-check"
import { expect, test } from "vitest"
import { alice, bob, carol, dave, epochSeconds, forge } from "../../../property-tests/histories/forge.ts"
import {
  identityKinds,
  identityPlaybook,
  identityScripts,
} from "../../../property-tests/histories/identities.ts"
import { issueKinds, issuePlaybook, issueScripts } from "../../../property-tests/histories/issues.ts"
import { patchKinds, patchPlaybook, patchScripts } from "../../../property-tests/histories/patches.ts"
import * as project from "../../../property-tests/histories/project.ts"
import { type History, type Script, tangle } from "../../../property-tests/histories/script.ts"
import { carriedRef, objectsOf, refsOf } from "../../../property-tests/replica.ts"
import { branchRef, namespaced } from "../../../src/core/git/ref-name.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { ourAnswers, theirStates } from "./oracle.ts"

/** `HISTORIES=5000 SEED=7` makes a longer and different run. */
const historiesPerType = Math.ceil(Number(process.env.HISTORIES ?? 300) / 3)
const seed = Number(process.env.SEED ?? 1)
const batchSize = 100

const { code, firstDocument, founding, releaseDocument } = project
const identity = { type: "xyz.radicle.id", id: founding.id }
const proposal = forge({
  ...identity,
  author: alice,
  parents: [founding.id],
  actions: [project.proposalOf(alice, releaseDocument.blob, founding.id)],
  document: releaseDocument.blob,
})
const signature = project.signatureOf(bob, releaseDocument.blob.oid)
const vote = forge({
  ...identity,
  author: bob,
  parents: [proposal.id],
  actions: [{ type: "revision.accept", revision: proposal.id, signature }],
})
const resources = [
  { id: founding.id, delegates: firstDocument.delegates },
  { id: proposal.id, delegates: releaseDocument.delegates },
]
const branches = [
  [alice, "main", code.joined],
  [bob, "main", code.joined],
  [carol, "main", code.left],
  [bob, "release", code.left],
  [dave, "release", code.joined],
] as const

const exhibitOf = (histories: readonly History[]) => ({
  objects: objectsOf([proposal, vote, ...histories.flatMap(({ operations }) => operations)]),
  refs: [
    [carriedRef(0, identity), vote.id] as const,
    ...branches.map(([{ id }, name, tip]) => [namespaced(id, branchRef(name)), tip] as const),
    ...histories.flatMap(refsOf),
  ],
})

/** Gives what was seen: each action that took effect, each reason for which one did not, and each status. */
const compare = async <Kind>(
  scripts: fc.Arbitrary<Script<Kind>>,
  build: (script: Script<Kind>, rootSeconds: number) => History,
) => {
  const heartwood = await heartwoodUser("oracle")
  const seen = new Set<string>()
  const sampled = fc.sample(scripts, { seed, numRuns: historiesPerType })
  for (let start = 0; start < sampled.length; start += batchSize) {
    // Each root has a time of its own, so that no two histories are one object.
    const secondsAt = (index: number) => epochSeconds - 1 - start - index
    const histories = sampled
      .slice(start, start + batchSize)
      .map((script, at) => build(script, secondsAt(at)))
    const ours = await ourAnswers(exhibitOf(histories), histories)
    const theirs = await theirStates(heartwood, exhibitOf(histories), histories)
    const differing = ours.findIndex(({ state }, index) => !isDeepStrictEqual(state, theirs[index]))
    if (differing >= 0) {
      const alone = fc.asyncProperty(scripts, fc.context(), async (script, context) => {
        const one = [build(script, secondsAt(differing))]
        const [answer] = await ourAnswers(exhibitOf(one), one)
        for (const explanation of answer.explanations) context.log(JSON.stringify(explanation))
        expect(answer.state).toEqual((await theirStates(heartwood, exhibitOf(one), one))[0])
      })
      await fc.assert(alone, { seed, path: String(start + differing), numRuns: 1 })
      expect(ours[differing].state).toEqual(theirs[differing])
    }
    for (const { state, explanations } of ours) {
      expect(state).not.toBeNull()
      const text = JSON.stringify(state)
      for (const [, status] of text.matchAll(/"(merged|conflicts|re(?:jec|dac)ted":\W+\w+)"/g))
        seen.add(status)
      for (const { operation, outcome, reason } of explanations) {
        if (outcome !== "applied") seen.add(`${outcome}: ${reason?.replaceAll(/[0-9a-f]{40}/g, "…")}`)
        else if (operation?.actions.length === 1) seen.add((operation.actions[0] as { type: string }).type)
      }
    }
  }
  return (wanted: readonly string[]) =>
    wanted.filter(
      (it) => !seen.has(it) && !(it.includes(" ") && [...seen].some((other) => other.startsWith(it))),
    )
}

const refusalsOfAnyType = [
  "pruned: its signature is wrong",
  "pruned: action 1 cannot be decoded: expected a key",
  "pruned: it descends from …, which was pruned",
  "pruned: it does not descend from the root",
  "pruned: it is no operation: it is not signed",
  "pruned: it is no operation: it has no valid manifest",
  "pruned: it is no operation: it has no action",
]

const refusalsInThreads = [
  "pruned: it names no readable identity document",
  "pruned: a comment cannot be empty",
  "pruned: there is no comment … to reply to",
  "pruned: there is no comment …",
  "ignored: the comment … was redacted",
]

const timeoutMs = 180_000 + historiesPerType * 1000

test(
  "tangled issues evaluate as Heartwood evaluates them",
  async () => {
    const missing = await compare(issueScripts(40), (script, seconds) =>
      tangle(issuePlaybook(resources), script, seconds),
    )
    expect(
      missing([
        ...issueKinds,
        ...refusalsOfAnyType,
        ...refusalsInThreads,
        "pruned: only its author or a delegate may edit, close or reopen an issue",
        "pruned: only its author or a delegate may edit or redact a comment",
        "pruned: only a delegate may assign an issue",
        "pruned: only a delegate may label an issue",
        "pruned: the description of an issue cannot be redacted",
      ]),
    ).toEqual([])
  },
  timeoutMs,
)

test(
  "tangled patches evaluate as Heartwood evaluates them",
  async () => {
    const missing = await compare(patchScripts(120), (script, seconds) =>
      tangle(patchPlaybook(resources), script, seconds),
    )
    expect(
      missing([
        ...patchKinds,
        ...refusalsOfAnyType,
        ...refusalsInThreads,
        "merged",
        "conflicts",
        "pruned: only its author or a delegate may edit a patch or change its state",
        "pruned: only its author or a delegate may edit or redact a revision",
        "pruned: only its author or a delegate may edit or redact a review",
        "pruned: only its author or a delegate may change that comment",
        "pruned: only the author of the comment, review or revision",
        "pruned: only a delegate may assign a patch",
        "pruned: only a delegate may label a patch",
        "pruned: only those whom the target branch's rule allows may merge",
        "pruned: the first revision cannot be redacted",
        "pruned: a review needs a summary or a verdict",
        "pruned: the commit … is not in the repository",
        "pruned: there is no revision …",
        "pruned: there is no review …",
        "ignored: the revision … was redacted",
        "ignored: the revision … was merged",
        "ignored: the revision … is unknown or was redacted",
        "ignored: the review … was redacted",
        "ignored: the comment … is unknown or was redacted",
        "ignored: its author has already reviewed that revision",
        "ignored: the patch is merged, or its merges conflict",
        "ignored: the merger's refs/heads/main does not contain …",
      ]),
    ).toEqual([])
  },
  timeoutMs,
)

test(
  "tangled identities evaluate as Heartwood evaluates them",
  async () => {
    const missing = await compare(identityScripts(40), (script, seconds) =>
      tangle(identityPlaybook, script, seconds),
    )
    expect(
      missing([
        ...identityKinds,
        ...refusalsOfAnyType,

        'rejected":"Vote',
        'rejected":"Parent',
        'rejected":{"Sibling',
        'redacted":"Author',
        'redacted":"Parent',
        "pruned: the blob … is missing or is no valid document",
        "pruned: there is no revision …",
        "pruned: only a delegate of the parent revision may propose or vote",
        "pruned: the document is the same as its parent's",
        "pruned: the signature of the document is wrong",
        "pruned: this delegate has already voted on the revision",
        "pruned: the revision is no longer open",
        "pruned: only its author may edit a revision",
        "pruned: only its author may redact a revision",
        "ignored: the revision is no longer open",
        "ignored: this delegate already accepts an open revision with the same parent",
      ]),
    ).toEqual([])
  },
  timeoutMs,
)
