/** Old and new clients share boards in the simulator, through its lost messages, partitions and crashes. */
import assert from "node:assert/strict"
import type { Actor, Workload } from "sapwood/simulation"
import { boardV1, boardV2, cardsOf, layoutOf } from "./board.ts"

const columns = ["todo", "doing", "done"]
const ids = ["ash", "elm", "oak", "yew", "fir", "box"]

/** Chooses a board, which it makes if there is none, and a card and a place on it. */
const choose = async ({ repo, pick }: Actor) => {
  const boards = repo.cobs.of(boardV1)
  const { id, state } =
    pick(await boards.list()) ?? (await boards.create(columns.map((name) => ({ type: "column", name }))))
  const anyCard = () => pick(cardsOf(state))?.id ?? "ash"
  return { id, card: anyCard(), place: { column: pick(columns) ?? "todo", before: anyCard() } }
}

const workload: Workload = {
  cobTypes: [boardV2],
  operations: {
    add: async (actor) => {
      const { id, place } = await choose(actor)
      const card = actor.pick(ids) ?? "ash"
      return actor.repo.cobs.of(boardV1).update(id, [{ type: "add", card, title: `Plant ${card}`, ...place }])
    },
    move: async (actor) => {
      const { id, card, place } = await choose(actor)
      return actor.repo.cobs.of(boardV1).update(id, [{ type: "move", card, ...place }])
    },
    label: async (actor) => {
      const { id, card } = await choose(actor)
      return actor.repo.cobs.of(boardV2).update(id, [{ type: "label", card, label: "urgent" }])
    },
    delete: async (actor) => {
      const { id, card } = await choose(actor)
      return actor.repo.cobs.of(boardV2).update(id, [{ type: "delete", card }])
    },
  },
  invariants: {
    "each-card-once": async ({ repo }) =>
      (await repo.cobs.of(boardV2).list()).every(({ state }) => {
        const cards = cardsOf(state)
        return new Set(cards.map(({ id }) => id)).size === cards.length
      }),
    "nothing-pruned": async ({ repo }) =>
      (await repo.cobs.of(boardV1).list()).every(({ skipped }) => !skipped?.pruned),
    "versions-agree": async ({ repo }) => {
      const [old, latest] = [repo.cobs.of(boardV1), repo.cobs.of(boardV2)]
      for (const { id } of await latest.list()) {
        // A fetch can come between two reads. Then the two around the old client's differ, and prove nothing.
        const [before, seen, after] = [await latest.explain(id), await old.get(id), await latest.get(id)]
        if (JSON.stringify(before) === JSON.stringify(await latest.explain(id)))
          assert.deepEqual(layoutOf(seen.state), layoutOf(after.state))
      }
    },
  },
}

export default workload
