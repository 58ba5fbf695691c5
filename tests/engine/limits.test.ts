import { expect, test } from "vitest"
import { limits } from "../../src/core/limits.ts"
import { Doc } from "../../src/index.ts"
import { failureOf, project } from "../support/project.ts"

const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)])

test("a write past a limit is refused with the limit, and stores nothing", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Bounded" })
  const { doc } = await repo.info()
  const cursor = await node.cursor()
  const attempts = [
    [
      limits.operationSizeMaxBytes,
      () => repo.issues.comment(id, { body: "x".repeat(limits.operationSizeMaxBytes) }),
    ],
    [
      limits.embedSizeMaxBytes,
      () =>
        repo.issues.comment(id, {
          body: "x",
          embeds: [{ name: "f", content: new Uint8Array(limits.embedSizeMaxBytes + 1) }],
        }),
    ],
    [
      limits.operationActionsMax,
      () =>
        repo.cobs.write("org.example.list", {
          actions: Array.from({ length: limits.operationActionsMax + 1 }, () => ({})),
        }),
    ],
    [
      limits.jsonDepthMax,
      () => repo.cobs.write("org.example.list", { actions: [{ deep: nested(limits.jsonDepthMax) }] }),
    ],
    [
      limits.documentSizeMaxBytes,
      () =>
        repo.identity.propose({
          title: "Large",
          doc: Doc.withEdits(doc, (raw) => (raw.payload.large = "x".repeat(limits.documentSizeMaxBytes))),
        }),
    ],
  ] as const
  for (const [limit, attempt] of attempts) {
    expect(await failureOf(attempt())).toMatchObject({
      _tag: "InvalidInput",
      message: expect.stringContaining(String(limit)),
    })
  }
  expect(await node.cursor()).toBe(cursor)
})
