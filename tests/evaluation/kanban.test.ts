import { expect, onTestFinished, test } from "vitest"
import { boardV2, layoutOf } from "../../examples/kanban/board.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"

test("a card goes before the one that is named, or last if that is not in the column", async () => {
  const node = await createNode({ alias: "alice", storage: memoryStorage() })
  onTestFinished(() => node.close())
  const boards = (await node.repos.init({ name: "orchard" })).cobs.of(boardV2)
  const { state } = await boards.create([
    ...["todo", "done", "todo"].map((name) => ({ type: "column", name })),
    ...["ash", "elm", "oak", "yew", "ash"].map((card) => ({
      type: "add",
      card,
      title: card,
      column: "todo",
    })),
    { type: "move", card: "oak", column: "todo", before: "ash" },
    { type: "move", card: "oak", column: "todo", before: "oak" },
    { type: "move", card: "elm", column: "done", before: "ash" },
    { type: "move", card: "ash", column: "nowhere" },
    { type: "delete", card: "yew" },
  ])
  expect(layoutOf(state)).toEqual([
    ["todo", "oak", "ash"],
    ["done", "elm"],
  ])
})
