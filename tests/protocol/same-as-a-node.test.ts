import { readdirSync } from "node:fs"
import { join } from "node:path"
import fc from "fast-check"
import { expect, test } from "vitest"
import { openMirror } from "../../examples/auditor/mirror.ts"
import { poll } from "../../examples/poll/poll.ts"
import { branchMoves, plans, worldOf } from "../../property-tests/laws/world.ts"
import { objectsOf, refsOf, withReplica } from "../../property-tests/replica.ts"
import { evaluateIdentity, evaluateObject, verifyRepository } from "../../src/protocol/index.ts"
import { heartwoodHome, offlineNode, workingCopy } from "../support/nodes.ts"
import { signedCopy } from "./signed-copy.ts"

const whole = async (calls) => Promise.all((await calls.list()).map(({ id }) => calls.get(id)))

const answersOf = async (repo) => ({
  identity: await repo.identity.get(),
  issues: await whole(repo.issues),
  patches: await whole(repo.patches),
  canonicalRefs: await repo.canonicalRefs(),
})

test("each repository that Heartwood wrote verifies, and gives a node's answers", async () => {
  const home = heartwoodHome()
  const names = readdirSync(join(home, "storage"))
  const verified = names.map((id) => verifyRepository({ id, ...openMirror(join(home, "storage", id)) }))
  const node = await offlineNode("alice", { home })
  for (const [index, id] of names.entries())
    expect(verified[index]).toEqual({ ...(await answersOf(await node.repos.get(id))), problems: [] })
  expect(verified.flatMap(({ patches }) => patches)).not.toEqual([])
})

test("a tangled history gives a node's answers and explanations, with each pruned operation as a problem", async () => {
  let prunedCount = 0
  const branches = fc.array(branchMoves, { minLength: 8, maxLength: 24 })
  const property = fc.asyncProperty(plans, branches, async (plan, moves) => {
    const world = worldOf(plan)
    const copy = signedCopy(
      [...moves, ...world.flatMap(refsOf)],
      objectsOf(world.flatMap(({ operations }) => operations)),
    )
    await withReplica(
      { objects: [...copy.objects.values()], refs: Object.entries(copy.refs) },
      async ({ repo }) => {
        const { problems, ...answers } = verifyRepository(copy)
        expect(answers).toEqual(await answersOf(repo))
        expect(evaluateIdentity(copy).state).toEqual(answers.identity)
        for (const { type, id } of world) {
          const { state, explanation } = evaluateObject(copy, type, id)
          const ofNode = await (state === null ? repo.cobs.list(type) : repo.cobs.explain(type, id))
          expect(ofNode).toEqual(state === null ? [] : explanation)
          const pruned = explanation.filter(({ outcome }) => outcome === "pruned")
          expect(
            problems.filter((one) => one.kind === "pruned-operation" && one.object === id),
          ).toMatchObject(pruned.map(({ id: operation, reason }) => ({ operation, reason })))
          prunedCount += pruned.length
        }
      },
    )
  })
  await fc.assert(property, { seed: 1, numRuns: 25, includeErrorInReport: true, endOnFailure: true })
  expect(prunedCount).toBeGreaterThan(25)
})

test("a type of one's own is evaluated and explained as on a node", async () => {
  const repo = await (await offlineNode("alice")).repos.init({ path: workingCopy(), name: "orchard" })
  const polls = repo.cobs.of(poll)
  const { id } = await polls.create([{ type: "ask", question: "Pears?", options: ["yes"] }])
  await polls.update(id, [{ type: "vote", option: "yes" }])
  await repo.cobs.write(poll.name, { object: id, actions: [{ type: "vote", option: "no" }] })
  const contents = { id: repo.id, ...openMirror((await repo.info()).path) }
  expect(evaluateObject(contents, poll, id)).toEqual({
    state: (await polls.get(id)).state,
    explanation: await polls.explain(id),
    problems: [expect.objectContaining({ kind: "pruned-operation", reason: "no is not an option" })],
  })
  expect(evaluateObject(contents, poll.name, id)).toEqual({
    state: null,
    explanation: await repo.cobs.explain(poll.name, id),
    problems: [],
  })
})
