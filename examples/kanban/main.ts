/** Alice runs the board's second version and Bob its first. Then the type goes through its laws and the simulator. */
import assert from "node:assert/strict"
import fc from "fast-check"
import { openNode } from "sapwood"
import { runScenario, scenarios } from "sapwood/simulation"
import { tcp } from "sapwood/transports/tcp"
import { boardV1, boardV2, layoutOf } from "./board.ts"
import { boardLaws } from "./laws.ts"
import workload from "./workload.ts"

const alice = await openNode({
  home: "./alice",
  alias: "alice",
  transports: [tcp({ listen: "127.0.0.1:0" })],
})
const repo = await alice.repos.init({ name: "orchard" })
const boards = repo.cobs.of(boardV2)
const { id } = await boards.create([
  { type: "column", name: "todo" },
  { type: "column", name: "done" },
  { type: "add", card: "ash", title: "Prune the ash", column: "todo" },
  { type: "add", card: "elm", title: "Graft the elm", column: "todo", before: "ash" },
])
await boards.update(id, [{ type: "label", card: "ash", label: "urgent" }])

const bob = await openNode({ home: "./bob", alias: "bob", transports: [tcp()] })
await bob.connect(alice.addresses[0] ?? "")
const bobsBoards = (await bob.repos.clone(repo.id)).cobs.of(boardV1)
console.log("Bob's version skips", (await bobsBoards.get(id)).skipped)
// He is no delegate, so the elm stays.
await bobsBoards.update(id, [{ type: "delete", card: "elm" }])
await (await bobsBoards.update(id, [{ type: "move", card: "ash", column: "done" }])).confirmed()

const { state } = await boards.get(id)
console.log(JSON.stringify(state))
assert.deepEqual(layoutOf(state), [
  ["todo", "elm"],
  ["done", "ash"],
])
await Promise.all([alice.close(), bob.close()])

for (const { name, run } of boardLaws) {
  await run()
  console.log(`ok: ${name}`)
}

const keepsTheLaws = fc.asyncProperty(scenarios({ ...workload, nodes: 3, writes: 30 }), async (scenario) => {
  assert.equal((await runScenario(scenario, workload)).violation, null)
})
await fc.assert(keepsTheLaws, { numRuns: 3, seed: 1 })
console.log("ok: three simulated networks")
