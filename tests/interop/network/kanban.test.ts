import { expect, test } from "vitest"
import { boardV1, boardV2, cardsOf, layoutOf } from "../../../examples/kanban/board.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { eventually, git, listeningNode, workingCopy } from "../../support/nodes.ts"
import { cloneWith } from "./support.ts"

test("an old and a new client converge on a board through a Heartwood seed", async () => {
  const [alice, bob, seed] = await Promise.all([
    listeningNode("alice"),
    listeningNode("bob"),
    heartwoodNode("seed"),
  ])
  const repo = await alice.repos.init({ path: workingCopy(), name: "orchard" })
  const latest = repo.cobs.of(boardV2)
  const add = (card: string) => ({ type: "add", card, title: card, column: "todo" }) as const
  const { id } = await latest.create([
    { type: "column", name: "todo" },
    { type: "column", name: "done" },
    ...["ash", "elm", "oak"].map(add),
  ])
  await latest.update(id, [{ type: "label", card: "ash", label: "urgent" }])
  await alice.connect(seed.address())
  await cloneWith(seed, repo.id)

  // The two are never online together, so all that one learns of the other has passed through the seed.
  await alice.disconnect(seed.id)
  await bob.connect(seed.address())
  const copy = await bob.repos.clone(repo.id, { seeds: [seed.id] })
  const old = copy.cobs.of(boardV1)
  // Heartwood's other refs can be ahead of its copy of the signed ones, and only what those name travels on.
  const heldBySeed = (author: string, operation: string) =>
    eventually(() => {
      const list = git(seed.storageOf(repo.id), "show", `refs/namespaces/${author}/refs/rad/sigrefs:refs`)
      expect(list).toContain(`${operation} refs/cobs/${boardV1.name}/${id}`)
    })

  await latest.update(id, [{ type: "delete", card: "oak" }])
  const alicesLast = await latest.update(id, [{ type: "label", card: "elm", label: "later" }, add("fir")])
  await old.update(id, [{ type: "move", card: "oak", column: "done" }])
  await old.update(id, [{ type: "delete", card: "elm" }])
  await heldBySeed(bob.id, (await old.update(id, [{ type: "move", card: "ash", column: "done" }])).id)
  await bob.disconnect(seed.id)

  await alice.connect(seed.address())
  await heldBySeed(alice.id, alicesLast.id)
  await eventually(async () => expect(await latest.explain(id)).toHaveLength(7))
  const joined = await latest.update(id, [{ type: "move", card: "fir", column: "todo", before: "elm" }])
  await heldBySeed(alice.id, joined.id)
  await alice.disconnect(seed.id)
  await bob.connect(seed.address())

  const layout = [
    ["todo", "fir", "elm"],
    ["done", "ash"],
  ]
  await eventually(async () => expect(layoutOf((await old.get(id)).state)).toEqual(layout))
  const [seenByNew, seenByOld] = [await latest.get(id), await old.get(id)]
  expect(layoutOf(seenByNew.state)).toEqual(layout)
  expect(cardsOf(seenByNew.state).map(({ labels }) => labels)).toEqual([undefined, ["later"], ["urgent"]])
  expect([seenByNew.skipped, seenByOld.skipped]).toEqual([undefined, { pruned: 0, unknown: 2 }])
  // An upgrade needs no new fetch.
  expect(await copy.cobs.of(boardV2).get(id)).toEqual(seenByNew)
})
