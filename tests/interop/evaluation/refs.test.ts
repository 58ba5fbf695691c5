/** Canonical-ref rules, quorum and signed refs, wherever Heartwood's programs let their verdict be seen. */
import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import {
  type Link,
  links as kindsOfLink,
  signedHistory,
} from "../../../property-tests/conformance/cases/signed-history.ts"
import { alice, bob, dave, forge, people, person } from "../../../property-tests/histories/forge.ts"
import {
  code,
  contains,
  founding,
  proposalOf,
  repoId,
  signatureOf,
} from "../../../property-tests/histories/project.ts"
import { carriedRef, objectsOf, type RefMoves, refsOf, withReplica } from "../../../property-tests/replica.ts"
import { makeObject } from "../../../src/core/git/object.ts"
import { namespaced, signedRefsRef } from "../../../src/core/git/ref-name.ts"
import { parseDoc } from "../../../src/core/identity/doc.ts"
import { bareRepoId, type Oid } from "../../../src/core/ids.ts"
import { canonicalRules } from "../../../src/core/refs/rules.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { temporaryFolder } from "../../support/nodes.ts"
import { exhibit, ourAnswers, theirStates } from "./oracle.ts"

const identity = { type: "xyz.radicle.id", id: founding.id }
const project = { defaultBranch: "main", description: "", name: "orchard" }

/** A chain of accepted revisions, one for each document. Each must keep Alice and Bob as a majority. */
const adopting = (texts: readonly string[]) => {
  const operations = [founding]
  const revisions = texts.map((text, index) => {
    const [document, parent] = [makeObject("blob", text), operations[Math.max(0, index * 2 - 1)].id]
    const common = { ...identity, parents: [operations[index * 2].id] }
    const proposal = forge({
      ...common,
      author: alice,
      actions: [proposalOf(alice, document, parent)],
      document,
    })
    const accept = {
      type: "revision.accept",
      revision: proposal.id,
      signature: signatureOf(bob, document.oid),
    }
    operations.push(proposal, forge({ ...identity, author: bob, parents: [proposal.id], actions: [accept] }))
    return proposal.id
  })
  const refs: RefMoves = [[carriedRef(0, identity), operations[operations.length - 1].id]]
  return { revisions, objects: objectsOf(operations), refs }
}

const branches = ["main", "a", "a/b", "a/b/c", "ab", "a/x/c", "b/main", "axb", "ab/c"]
const patterns = [
  ...[
    "*",
    "main",
    "ma*",
    "*n",
    "*/main",
    "a",
    "a*",
    "a/*",
    "a/*/c",
    "a*b",
    "*b",
    "a/b",
    "*/b",
    "*/c",
    "a*/c",
    "a/b*",
    "a/b/*",
    "*b/c",
  ].map((it) => `refs/heads/${it}`),
  "refs/*/a",
  "refs/*/main",
  "refs/h*/a/b",
  "refs/tags/*",
]
const badPatterns = [
  "refs/rad/*",
  "refs/rad/id",
  "refs/*",
  "refs/heads/*/*",
  "heads/a/b",
  "refs/heads/a.",
  "refs/radish/*",
]
const allowances = [[dave.did], [dave.did, dave.did], [alice.did], "delegates", "delegates"]
const oddRules = [
  { allow: [dave.did], threshold: 1, more: 1 },
  { allow: { delegates: null }, threshold: 1 },
  { allow: { delegates: {} }, threshold: 1 },
  { allow: [], threshold: 0 },
  { allow: [dave.did, dave.did], threshold: 2 },
  { allow: "delegates", threshold: 2 },
  { allow: "delegates" },
  [[dave.did], 1],
]
const rarely = <A>(usual: fc.Arbitrary<A>, odd: fc.Arbitrary<A>, weight: number) =>
  fc.oneof({ arbitrary: usual, weight }, odd)
const rules = fc
  .array(
    fc.tuple(
      rarely(fc.constantFrom(...patterns), fc.constantFrom(...badPatterns), 40),
      rarely<unknown>(
        fc.constantFrom(...allowances).map((allow) => ({ allow, threshold: 1 })),
        fc.constantFrom(...oddRules),
        25,
      ),
    ),
    { minLength: 2, maxLength: 7 },
  )
  .map((entries) => Object.fromEntries(entries))
const names = fc.constantFrom(
  "HEAD",
  "HEAD",
  "ALIAS",
  "refs/x/y",
  "refs/heads/old",
  "refs/heads/main",
  "refs/rad/x",
)
const targets = fc.constantFrom(
  "refs/heads/main",
  "refs/heads/main",
  "refs/heads/a",
  "HEAD",
  "ALIAS",
  "refs/x/y",
  "refs/heads/old",
)
/** Heartwood before 1.10.3 needs a target that is not qualified to be an earlier entry. */
const targetsFirst = (links: Record<string, string>) => {
  const depth = (name: string, left = 3): number =>
    left > 0 && name in links && !links[name]!.startsWith("refs/") ? 1 + depth(links[name]!, left - 1) : 0
  return Object.fromEntries(Object.entries(links).sort(([a], [b]) => depth(a) - depth(b)))
}
const symbolic = fc
  .array(fc.tuple(names, targets), { maxLength: 3 })
  .map((entries) => targetsFirst(Object.fromEntries(entries)))
const payloads = fc.noBias(
  fc.record({
    "xyz.radicle.project": rarely<unknown>(
      fc.constant(project),
      fc.constantFrom(
        undefined,
        Object.values(project),
        { ...project, name: "a b" },
        { ...project, more: 1 },
      ),
      5,
    ),
    "xyz.radicle.crefs": rarely<unknown>(
      rarely<unknown>(fc.record({ rules }), fc.record({ rules, symbolic }), 1),
      fc.oneof(
        fc.tuple(rules),
        fc.tuple(rules, symbolic),
        fc.constantFrom(null, {}, undefined),
        fc.record({ rules, symbolic: fc.constant(null) }),
      ),
      8,
    ),
  }),
)

const chains = [
  { "refs/x/y": "refs/heads/main", HEAD: "refs/x/y" },
  { HEAD: "refs/x/y", "refs/x/y": "refs/heads/main" },
  { ALIAS: "refs/heads/main", HEAD: "ALIAS" },
  { ALIAS: "refs/x/y", "refs/x/y": "refs/heads/main" },
  { "refs/x/y": "refs/heads/main", ALIAS: "refs/x/y" },
  { ALIAS: "HEAD" },
  { "refs/x/y": "refs/x/y" },
].flatMap((chain) =>
  [project, undefined].map((given) => ({
    "xyz.radicle.project": given,
    "xyz.radicle.crefs": { rules: { "refs/heads/*": { allow: "delegates", threshold: 1 } }, symbolic: chain },
  })),
)

test("the rules of a document are valid, and govern a branch, exactly when Heartwood finds so", async () => {
  // Whether Dave, who is no delegate, may merge into a branch shows which rule governs it.
  const texts = [
    ...fc.sample(payloads, { seed: Number(process.env.SEED ?? 1), numRuns: 200 }),
    ...chains,
  ].map((payload, index) =>
    JSON.stringify({ delegates: [alice.did, bob.did], threshold: 1, payload: { ...payload, index } }),
  )
  const { revisions, ...adopted } = adopting(texts)
  const type = "xyz.radicle.patch"
  const histories = revisions.map((resource) => {
    const common = { type, author: alice, resource }
    const opening = [
      { type: "revision", description: "", base: code.base, oid: code.left },
      { type: "edit", title: "", target: "delegates" },
    ]
    const root = forge({ ...common, actions: opening })
    const probes = [
      ...branches.map((branch) => [dave, { branch }] as const),
      [alice, "delegates"] as const,
    ].flatMap(([author, target]) => {
      const aim = forge({ ...common, parents: [root.id], actions: [{ type: "edit", title: "", target }] })
      const merge = { type: "merge", revision: root.id, commit: code.left }
      const proof = { type: "revision.comment", revision: root.id, body: JSON.stringify(target) }
      return [aim, forge({ ...common, author, parents: [aim.id], actions: [merge, proof] })]
    })
    return { type, id: root.id, operations: [root, ...probes] }
  })
  const shown = {
    objects: [...adopted.objects, ...objectsOf(histories.flatMap(({ operations }) => operations))],
    refs: [...adopted.refs, ...histories.flatMap(refsOf)],
  }
  const [ours, theirs] = [
    await ourAnswers(shown, histories),
    await theirStates(await heartwoodUser("oracle"), shown, histories),
  ]
  const permitted = (state: unknown) =>
    [...new Set(JSON.stringify(state).match(/(?<="body":")(?:\\.|[^"])+/g))].sort()
  for (const [index, text] of texts.entries())
    expect.soft(permitted(ours[index].state), text).toEqual(permitted(theirs[index]))
  expect(new Set(theirs.flatMap(permitted)).size).toBe(branches.length + 1)
  const validCount = texts.filter((text) =>
    Result.isSuccess(Result.flatMap(parseDoc(text), canonicalRules)),
  ).length
  expect([validCount > 60, validCount < 180]).toEqual([true, true])
})

const signedNamespace = (signer: typeof alice, history: readonly Link[]) => {
  const commits = signedHistory(signer, history, { own: founding.id, foreign: code.base })
  return {
    objects: commits.flatMap(({ objects }) => objects),
    refs: [[namespaced(signer.id, signedRefsRef), commits.at(-1).commit] as const],
  }
}

test("signed refs have the feature level that Heartwood gives them, or fail as they do there", async () => {
  const links = Object.keys(kindsOfLink) as Link[]
  const histories = [
    ...links.map((link) => [link]),
    ...links.flatMap((one) => links.map((other) => [one, other])),
    ...["none", "root"].flatMap((one) =>
      links.flatMap((other) => ["replay", "root"].map((last) => [one, other, last])),
    ),
  ]
  const heartwood = await heartwoodUser("oracle")
  const made = histories.map((history, index) => signedNamespace(person(1000 + index), history))
  const shown = { objects: made.flatMap(({ objects }) => objects), refs: made.flatMap(({ refs }) => refs) }
  const { namespaces } = await withReplica(shown, ({ repo }) => repo.info())
  exhibit(heartwood, shown)
  const lines = (await heartwood.rad(["inspect", repoId, "--sigrefs"]))
    .split("\n")
    .map((line) => line.split(" "))
  const theirs = new Map(
    lines.map(([node, , ...verdict]) => [node, verdict.length === 1 ? verdict[0] : null]),
  )
  for (const [index, history] of histories.entries()) {
    const { id } = person(1000 + index)
    const level = namespaces.find(({ node }) => node === id)?.level
    // A first commit has no parent to name. We report what it lists, and ask no more of it than Heartwood does.
    expect
      .soft(level === "root" && history.length === 1 ? "parent" : level, history.join())
      .toBe(theirs.get(id))
  }
  expect(new Set(theirs.values())).toEqual(new Set(["none", "root", "parent", null]))
})

test("a quorum is Heartwood's, except where that counts a voter twice or depends on the order of ids", async () => {
  const allow = people.map(({ did }) => did)
  const byThreshold = Object.fromEntries(
    [1, 2, 3, 4].map((threshold) => [`refs/heads/${threshold}/*`, { allow, threshold }]),
  )
  const payload = { "xyz.radicle.project": project, "xyz.radicle.crefs": { rules: byThreshold } }
  const adopted = adopting([JSON.stringify({ delegates: [alice.did, bob.did], threshold: 1, payload })])
  const tip = fc.constantFrom(...Object.values(code))
  const polls = fc
    .sample(
      fc.noBias(fc.tuple(fc.integer({ min: 1, max: 4 }), fc.array(tip, { minLength: 1, maxLength: 5 }))),
      { seed: 1, numRuns: 150 },
    )
    .map(([threshold, tips], index) => ({ name: `refs/heads/${threshold}/${index}`, threshold, tips }))
  const votes = polls.flatMap(({ name, tips }) =>
    tips.map((oid, voter) => [namespaced(people[voter].id, name), oid] as const),
  )
  const ours = await withReplica({ ...adopted, refs: [...adopted.refs, ...votes] }, ({ repo }) =>
    repo.canonicalRefs(),
  )

  const heartwood = await heartwoodUser("alice", { keySeed: alice.seed })
  const main = ["refs/heads/main", namespaced(alice.id, "refs/heads/main")].map(
    (name) => [name, code.base] as const,
  )
  const others = votes.filter(([name]) => !name.includes(alice.id))
  const signed = signedNamespace(alice, ["root"])
  const storage = exhibit(heartwood, {
    objects: [...adopted.objects, ...signed.objects],
    refs: [...adopted.refs, ...signed.refs, ...others, ...main, ["refs/rad/id", adopted.revisions[0]]],
  })
  const cwd = temporaryFolder()
  await heartwood.git(["clone", "--quiet", "--shared", "--no-checkout", storage, cwd])
  const url = `rad://${bareRepoId(repoId)}/${alice.id}`
  await heartwood.git(
    ["push", "-o", "no-sync", url, ...polls.map(({ name, tips }) => `${tips[0]}:${name}`)],
    { cwd },
  )
  const listed = await heartwood.git(["for-each-ref", "--format=%(refname) %(objectname)", "refs/heads"], {
    cwd: storage,
  })
  const theirs = new Map(listed.split("\n").map((line) => line.split(" ") as [string, string]))

  const outcomes = polls.map(({ name, threshold, tips }) => {
    const [here, there] = [ours.find((ref) => ref.name === name)?.target ?? undefined, theirs.get(name)]
    if (here === there) return here === undefined ? "no quorum" : "equal"
    const supporters = (commit: Oid) => tips.filter((other) => contains(other, commit)).length
    const isInflated = tips.some((commit) => {
      const holders = tips.filter((other) => other === commit).length
      return supporters(commit) < threshold && holders * (1 + supporters(commit) - holders) >= threshold
    })
    if (isInflated) return "counted twice"
    return here === code.joined &&
      there === undefined &&
      [code.left, code.right].every((side) => tips.includes(side))
      ? "order of ids"
      : `${name} differs`
  })
  expect(outcomes.filter((outcome) => outcome.endsWith("differs"))).toEqual([])
  expect(outcomes).toEqual(expect.arrayContaining(["equal", "no quorum", "counted twice"]))
})
