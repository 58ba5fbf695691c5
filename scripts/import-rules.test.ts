import { expect, test } from "vitest"
import { importFaults } from "./import-rules.ts"

test.each([
  ["src/core/ids.ts", 'import { readFile } from "node:fs"'],
  ["src/core/cob/issue.ts", 'import type {\n  Draft,\n} from "../../engine/journal/journal.ts"'],
  ["src/engine/engine.ts", 'const disk = await import("../adapters/disk-git/store.ts")'],
  ["src/engine/engine.ts", "const now = Date.now()"],
  ["src/cli/rad.ts", 'export { makeEngine } from "../engine/engine.ts"'],
  ["transports/tcp/index.ts", 'import "../../src/engine/engine.ts"'],
  ["src/index.ts", 'import { run } from "./cli/rad.ts"'],
])("%s is faulted for %s", (file, source) => {
  expect(importFaults(file, source)).toHaveLength(1)
})

test("imports that point inwards pass", () => {
  const source =
    'import { Oid } from "../core/ids.ts"\nimport * as Effect from "effect/Effect"\n// not Date.now'
  expect(importFaults("src/engine/engine.ts", source)).toEqual([])
})
