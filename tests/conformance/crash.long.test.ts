import { expect, test } from "vitest"
import { checkConformance, type Implementation } from "../../property-tests/conformance/index.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { tcp } from "../../transports/tcp/index.ts"

/** Our engine in memory, but it dies of cloning a solved issue. */
const fragile: Implementation = {
  start: async () => {
    const transports = [tcp({ listen: "127.0.0.1:0" })]
    const node = await createNode({ alias: "fragile", storage: memoryStorage(), transports })
    return {
      id: node.id,
      port: Number(node.addresses[0].split(":").at(-1)),
      seed: (id, scope) => node.policies.seed(id, { scope }),
      fetch: async (id, peer) => {
        const repo = await node.repos.clone(id, { seeds: [peer] })
        if (JSON.stringify(await repo.issues.list()).includes('"solved"')) await node.close()
      },
      show: async (id, type, objects) => {
        const repo = await node.repos.get(id)
        return Promise.all(objects.map((object) => repo.cobs.show(type, object)))
      },
      stop: () => node.close(),
    }
  },
}

test("the case that makes a node crash is found in its batch, and shrunk", { timeout: 600_000 }, async () => {
  const { failed } = await checkConformance(fragile, {
    only: ["an issue"],
    shrinkMs: 500_000,
    timeoutMs: 120_000,
  })
  expect(failed).toMatchObject([
    { message: expect.stringMatching(/^The node hung up/), generated: { shrunkSteps: 3 } },
  ])
  expect(failed[0].story.at(-1)).toContain('"reason":"solved"')
})
