/** `HISTORIES=500 SEED=7` makes a longer and different run. */
import fc from "fast-check"
import { expect, test } from "vitest"
import { alice, forge } from "../../../property-tests/histories/forge.ts"
import { founding, repoId } from "../../../property-tests/histories/project.ts"
import { branchMoves, plans, worldOf } from "../../../property-tests/laws/world.ts"
import { objectsOf, refsOf, withReplica } from "../../../property-tests/replica.ts"
import { signedCopy } from "../../protocol/signed-copy.ts"
import { mutationsOf } from "../../support/mutate.ts"
import { newTab } from "../../support/tabs.ts"

const [numRuns, seed] = [Number(process.env.HISTORIES ?? 20), Number(process.env.SEED ?? 1)]

/** It runs on both sides. Its result is text, so that the way out of the tab cannot change it. */
const stateOf = async (repo, objects) => {
  const whole = async (calls) => Promise.all((await calls.list()).map(({ id }) => calls.get(id)))
  const explain = ({ type, id }) => repo.cobs.explain(type, id).catch(({ _tag }) => _tag)
  return JSON.stringify({
    identity: await repo.identity.get(),
    issues: await whole(repo.issues),
    patches: await whole(repo.patches),
    canonicalRefs: await repo.canonicalRefs(),
    explanations: await Promise.all(objects.map(explain)),
  })
}

const evaluateInTab = async ({ id, objects, refs, histories }) => {
  const storage = browserStorage(crypto.randomUUID())
  const stored = objects.map(({ data, ...object }) => ({ ...object, data: Uint8Array.fromBase64(data) }))
  const fill = (git) => Effect.all([git.create, git.write(stored), git.setRefs(refs)])
  await Effect.runPromise(Effect.scoped(Effect.flatMap(storage.git, (store) => fill(store.repository(id)))))
  const node = await createNode({ alias: "tab", storage })
  return globalThis.stateOf(await node.repos.get(id), histories).finally(node.close)
}

const comment = Buffer.from(JSON.stringify({ type: "comment", body: "\ufeffGröße 一 🌳", embeds: [] }))

/** An issue whose comments are damaged bytes, which each platform decodes with its own means. */
const damagedIssue = (actions) => {
  const common = { type: "xyz.radicle.issue", author: alice, resource: founding.id }
  const root = forge({ ...common, actions: [comment, { type: "edit", title: "Damaged" }] })
  const replies = actions.map((action) => forge({ ...common, parents: [root.id], actions: [action] }))
  return { type: common.type, id: root.id, operations: [root, ...replies] }
}

test("generated histories, the malformed ones included, have the same state in a tab and on Node", async () => {
  const [tab, outcomes] = [await newTab(), new Set()]
  await tab.evaluate(`void (globalThis.stateOf = ${stateOf.toString()})`)
  const branches = fc.array(branchMoves, { minLength: 8, maxLength: 24 })
  const damage = fc.array(mutationsOf(comment), { minLength: 10, maxLength: 20 })
  const law = fc.asyncProperty(plans, branches, damage, async (plan, moves, actions) => {
    const world = [...worldOf(plan), damagedIssue(actions)]
    const copy = signedCopy(
      [...moves, ...world.flatMap(refsOf)],
      objectsOf(world.flatMap(({ operations }) => operations)),
    )
    const [objects, refs] = [[...copy.objects.values()], Object.entries(copy.refs)]
    const histories = world.map(({ type, id }) => ({ type, id }))
    const sent = objects.map(({ oid, type, data }) => ({
      oid,
      type,
      data: Buffer.from(data).toString("base64"),
    }))
    const [onNode, inTab] = await Promise.all([
      withReplica({ objects, refs }, ({ repo }) => stateOf(repo, histories)),
      tab.evaluate(evaluateInTab, { id: repoId, objects: sent, refs, histories }),
    ])
    expect(JSON.parse(inTab)).toEqual(JSON.parse(onNode))
    for (const { outcome, reason } of JSON.parse(inTab).explanations.flat())
      outcomes.add(`${outcome}: ${reason}`)
  })
  await fc.assert(law, { seed, numRuns, includeErrorInReport: true, endOnFailure: true })
  const kinds = [
    /^applied/,
    /^ignored/,
    /signature is wrong/,
    /cannot be decoded/,
    /it is no operation/,
    /only a delegate/,
  ]
  expect(kinds.filter((kind) => ![...outcomes].some((outcome) => kind.test(outcome)))).toEqual([])
})
