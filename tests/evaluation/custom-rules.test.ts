/** What a type of one's own may ask for: authority, room to change, and its own bytes. */
import { expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import { alice, bob, carol, dave, forge } from "../../property-tests/histories/forge.ts"
import { documentOf, founding, proposalOf, signatureOf } from "../../property-tests/histories/project.ts"
import { carriedRef, objectsOf, withReplica } from "../../property-tests/replica.ts"
import { openMirror } from "../../examples/auditor/mirror.ts"
import { attachNode, defineCob, Doc } from "../../src/index.ts"
import { evaluateObject } from "../../src/protocol/index.ts"
import { collect, failureOf, project, stranger } from "../support/project.ts"

const rights = defineCob({
  name: "org.example.rights",
  action: z.object({}),
  unknownActions: "ignore",
  initial: [],
  reduce: (seen, _, turn) => [...seen, [turn.isDelegate, turn.doc?.delegates.length ?? null]],
})

test("a write names the current revision, and its rights stay those of that time", async () => {
  const { node, repo } = await project()
  const attached = await attachNode({ home: node.home })
  onTestFinished(attached.close)
  const objects = (await attached.repos.get(repo.id)).cobs.of(rights)
  const { id } = await objects.create([{}])
  await repo.cobs.of(defineCob({ ...rights, namesIdentity: false })).update(id, [{}])
  const { doc, revision: first, path } = await repo.info()
  const handover = Doc.withEdits(doc, (raw) => raw.delegates.push(stranger))
  const second = await repo.identity.propose({ title: "Share", doc: handover })
  await objects.update(id, [{}])

  const expected = [
    [true, 1],
    [false, null],
    [true, 2],
  ]
  const explanation = await objects.explain(id)
  expect((await objects.get(id)).state).toEqual(expected)
  expect(explanation.map(({ operation }) => operation.identity)).toEqual([first, null, second.id])
  expect(await failureOf(repo.cobs.write(rights.name, { actions: [{}], identity: first }))).toMatchObject({
    reason: "conflict",
  })
  const contents = { id: repo.id, ...openMirror(path) }
  expect(evaluateObject(contents, rights, id)).toEqual({ state: expected, explanation, problems: [] })

  // A state that is the type's own `initial` is handed out as a copy too.
  const idle = defineCob({ ...rights, reduce: (seen) => seen })
  evaluateObject(contents, idle, id).state.push("mine")
  ;(await repo.cobs.of(idle).get(id)).state.push("mine")
  expect(idle.initial).toEqual([])
})

test("rights come with a revision's acceptance and go with it, and readers are told each time", async () => {
  const identity = { type: "xyz.radicle.id", id: founding.id }
  const adopted = (delegates, title) => {
    const { blob } = documentOf(delegates, 1)
    const proposal = forge({
      type: identity.type,
      author: alice,
      parents: [founding.id],
      actions: [proposalOf(alice, blob, founding.id, title)],
      document: blob,
    })
    return { proposal, blob }
  }
  const acceptance = ({ proposal, blob }, author) =>
    forge({
      type: identity.type,
      author,
      parents: [proposal.id],
      actions: [{ type: "revision.accept", revision: proposal.id, signature: signatureOf(author, blob.oid) }],
    })
  const withDave = adopted([alice, dave], "Add Dave")
  // Below the root the highest id goes first, so this rival wins although it arrives last.
  const rival = Array.from({ length: 64 }, (_, index) => adopted([alice], `Rival ${index}`)).find(
    ({ proposal }) => proposal.id > withDave.proposal.id,
  )
  const votes = [acceptance(withDave, bob), acceptance(rival, carol)]
  const root = forge({ type: rights.name, author: dave, actions: [{}], resource: withDave.proposal.id })
  const refs = [
    [carriedRef(0, identity), withDave.proposal.id],
    [carriedRef(0, { type: rights.name, id: root.id }), root.id],
  ]
  const objects = objectsOf([withDave.proposal, rival.proposal, ...votes, root])

  await withReplica({ objects, refs }, async ({ node, repo, deliver }) => {
    const read = async () => (await repo.cobs.of(rights).get(root.id)).state
    const after = await node.cursor()
    expect(await read()).toEqual([[false, null]])
    await deliver([[carriedRef(1, identity), votes[0].id]])
    expect(await read()).toEqual([[true, 2]])
    await deliver([[carriedRef(2, identity), votes[1].id]])
    expect((await repo.info()).revision).toBe(rival.proposal.id)
    expect(await read()).toEqual([[false, null]])
    const changes = await collect(node.changes({ after, follow: false }))
    expect(changes.filter(({ type }) => type === "cob.updated")).toHaveLength(2)
  })
})

const words = (unknownActions, ...known: string[]) =>
  defineCob({
    name: "org.example.words",
    action: z.object({ say: z.enum(known) }),
    unknownActions,
    initial: [],
    reduce: (said, { say }) => [...said, say],
  })

test("an unknown action is ignored alone if the type says so, else prunes, and the reader is told", async () => {
  const { repo } = await project()
  const [latest, old, strict] = [
    words("ignore", "ash", "elm"),
    words("ignore", "ash"),
    words(undefined, "ash"),
  ].map((type) => repo.cobs.of(type))
  const { id } = await old.create([{ say: "ash" }])
  await latest.update(id, [{ say: "elm" }])
  await latest.update(id, [{ say: "elm" }, { say: "ash" }])
  await old.update(id, [{ say: "ash" }])

  expect(await latest.get(id)).toStrictEqual({ id, state: ["ash", "elm", "elm", "ash", "ash"] })
  expect(await old.list()).toEqual([{ id, state: ["ash", "ash", "ash"], skipped: { pruned: 0, unknown: 2 } }])
  expect(await strict.get(id)).toEqual({ id, state: ["ash"], skipped: { pruned: 3, unknown: 0 } })
  expect((await old.explain(id))[1]).toMatchObject({
    outcome: "ignored",
    reason: expect.stringMatching(/^action 0 is unknown/),
  })
  expect(await failureOf(old.update(id, [{ say: "elm" }]))).toMatchObject({ _tag: "InvalidInput" })
  expect(() => words("skip", "ash")).toThrow(/"ignore" or "prune"/)
})

test("text that the schema refuses once it is normalised is not written", async () => {
  const { repo } = await project()
  const decomposed = repo.cobs.of(words("ignore", "e\u0301"))
  expect(await failureOf(decomposed.create([{ say: "e\u0301" }]))).toMatchObject({ _tag: "InvalidInput" })
})

test("a type that derives its related commits stores its own bytes, whatever their shape", async () => {
  const { repo } = await project()
  const { head } = await repo.info()
  const builds = repo.cobs.of(
    defineCob({
      name: "org.example.build",
      action: z.union([z.object({ Request: z.string() }), z.object({ parents: z.int() }), z.literal("Done")]),
      related: (action) => (action.Request ? [action.Request] : []),
      unknownActions: "ignore",
      initial: [],
      reduce: (all, action) => [...all, action],
    }),
  )
  const actions = [{ Request: head }, { parents: 2 }, "Done"]
  const { id, state } = await builds.create(actions)
  expect(state).toEqual(actions)
  expect((await repo.cobs.history("org.example.build", id)).entries).toMatchObject([
    { related: [head], actions: actions.map((action) => JSON.stringify(action)) },
  ])
  expect(await builds.list()).toHaveLength(1)
  expect(await failureOf(builds.update(id, [{ Request: "main" }]))).toMatchObject({ _tag: "InvalidInput" })
  expect(await failureOf(builds.update(id, [{ Request: "1".repeat(40) }]))).toMatchObject({
    _tag: "NotFound",
  })
})
