import { expect, test } from "vitest"
import { circleFaults, importFaults } from "./import-rules.ts"

test.each([
  ["src/core/ids.ts", 'import { readFile } from "node:fs"'],
  ["src/core/cob/issue.ts", 'import type {\n  Draft,\n} from "../../engine/journal/journal.ts"'],
  ["src/engine/engine.ts", 'const disk = await import("../adapters/disk-git/store.ts")'],
  ["src/engine/engine.ts", "const now = Date.now()"],
  ["src/cli/rad.ts", 'export { makeEngine } from "../engine/engine.ts"'],
  ["transports/tcp/index.ts", 'import "../../src/engine/engine.ts"'],
  ["src/index.ts", 'import { run } from "./cli/rad.ts"'],
  ["src/core/git/object.ts", 'import { hash } from "node:crypto"'],
  ["src/core/git/object.ts", 'import { hash } from "crypto"'],
  ["src/core/bytes.ts", 'import { toHex } from "../primitives/native/bytes.ts"'],
  ["src/adapters/memory-signer.ts", 'import sodium from "sodium-native"'],
  ["src/ports/signer.ts", "type Seed = Buffer"],
  ["transports/memory/index.ts", 'import "../../src/node/files.ts"'],
  ["src/http/index.ts", 'import "../node/git/store.ts"'],
  ["property-tests/model/quorum.ts", 'import type { Oid } from "../../src/core/ids.ts"'],
  ["simulations/command.ts", 'import type { Table } from "../src/cli/terminal/table.ts"'],
])("%s is faulted for %s", (file, source) => {
  expect(importFaults(file, source)).toHaveLength(1)
})

test("imports that point inwards pass", () => {
  const source =
    'import { Oid } from "../core/ids.ts"\nimport * as Effect from "effect/Effect"\n// not Date.now'
  expect(importFaults("src/engine/engine.ts", source)).toEqual([])
})

test("a circle is found, also through types, and two ways to one file are none", () => {
  const sources = new Map([
    ["a.ts", 'import "./b.ts"\nimport "./c.ts"'],
    ["b.ts", 'export * from "./c.ts"'],
    ["c.ts", ""],
  ])
  expect(circleFaults(sources)).toEqual([])
  sources.set("c.ts", 'import type { B } from "./b.ts"')
  expect(circleFaults(sources)).toEqual(["A circle: b.ts -> c.ts -> b.ts"])
})
