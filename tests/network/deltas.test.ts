import { expect, test } from "vitest"
import { connect, eventually, listeningNode } from "../support/nodes.ts"

test("one comment by the author of many issues takes under 8 KiB, and so do passing it on and asking for more", async () => {
  const [author, seed, reader] = [
    await listeningNode("ada"),
    await listeningNode("seed"),
    await listeningNode("bo"),
  ]
  const repo = await author.repos.init({ name: "orchard" })
  const [first] = await Promise.all(
    Array.from({ length: 300 }, (_, index) => repo.issues.open({ title: `${index}` })),
  )
  await connect(seed, author)
  const seeded = await seed.repos.clone(repo.id)
  await connect(reader, seed)
  const copy = await reader.repos.clone(repo.id)
  const received = () =>
    Promise.all([seed, reader].map(async (node) => (await node.counters()).bytesReceived))
  const before = await received()

  await (await repo.issues.comment(first!.id, { body: "Seen at dawn" })).confirmed()

  await eventually(async () =>
    expect((await copy.issues.get(first!.id)).comments).toMatchObject([{ body: "Seen at dawn" }]),
  )
  for (const clone of [seeded, copy]) await clone.fetch()
  for (const [index, bytes] of (await received()).entries()) expect(bytes - before[index]!).toBeLessThan(8192)
})
