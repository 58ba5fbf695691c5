import { expect, test } from "vitest"
import { bugs } from "./bugs.ts"
import { sourcesWith } from "./plant.ts"

test.for(bugs)("the text that is changed to plant $name is in the source exactly once", (bug) => {
  expect(sourcesWith(bug).size).toBe(new Set(bug.edits.map(([file]) => file)).size)
})

test.for([
  ["gone", "no such text", /0 times/],
  ["repeated", "import", /times, not once/],
] as const)("a bug whose text is %s is not planted", ([, text, complaint]) => {
  expect(() => sourcesWith({ name: "stale", edits: [["core/cob/issue.ts", text, ""]] })).toThrow(complaint)
})
