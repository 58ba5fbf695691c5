import { cobConvergence } from "sapwood/testing"
import { poll } from "./poll.ts"

/** In a test framework: `for (const { name, run } of pollLaws) test(name, run)`. */
export const pollLaws = cobConvergence(poll, {
  root: [{ type: "ask", question: "Which tree?", options: ["ash", "elm"] }],
  actions: [
    { type: "vote", option: "ash" },
    { type: "vote", option: "elm" },
    { type: "vote", option: "oak" },
    { type: "close" },
  ],
})
