/** Two nodes hold a poll. Then its reducer is put through the convergence suite. */
import assert from "node:assert/strict"
import { openNode, WriteRefused } from "sapwood"
import { tcp } from "sapwood/transports/tcp"
import { pollLaws } from "./laws.ts"
import { poll } from "./poll.ts"

const alice = await openNode({
  home: "./alice",
  alias: "alice",
  transports: [tcp({ listen: "127.0.0.1:0" })],
})
const repo = await alice.repos.init({ name: "orchard" })
const polls = repo.cobs.of(poll)
const { id } = await polls.create([{ type: "ask", question: "Which tree?", options: ["ash", "elm"] }])
await polls.update(id, [{ type: "vote", option: "ash" }])

const bob = await openNode({ home: "./bob", alias: "bob", transports: [tcp()] })
await bob.connect(alice.addresses[0] ?? "")
const bobsPolls = (await bob.repos.clone(repo.id)).cobs.of(poll)
await assert.rejects(bobsPolls.update(id, [{ type: "close" }]), WriteRefused)
await (await bobsPolls.update(id, [{ type: "vote", option: "elm" }])).confirmed()

const { state } = await polls.get(id)
console.log(state.question, Object.values(state.votes))
assert.deepEqual(state.votes, { [alice.did]: "ash", [bob.did]: "elm" })
await Promise.all([alice.close(), bob.close()])

for (const { name, run } of pollLaws) {
  await run()
  console.log(`ok: ${name}`)
}
