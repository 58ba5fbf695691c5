import { cobConvergence } from "sapwood/testing"
import { boardV2 } from "./board.ts"

// Few names, so that actions often meet on one card.
const actionsOn = (card: string, before: string) =>
  [
    { type: "add", card, title: "Prune", column: "todo" },
    { type: "add", card, title: "Graft", column: "todo", before },
    { type: "move", card, column: "todo", before },
    { type: "move", card, column: "done" },
    { type: "label", card, label: "urgent" },
    { type: "delete", card },
  ] as const

/** In a test framework: `for (const { name, run } of boardLaws) test(name, run)`. */
export const boardLaws = cobConvergence(boardV2, {
  root: [{ type: "column", name: "todo" }],
  actions: [{ type: "column", name: "done" }, ...actionsOn("ash", "elm"), ...actionsOn("elm", "ash")],
})
