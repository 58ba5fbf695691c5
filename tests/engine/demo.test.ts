import { execFile } from "node:child_process"
import { join } from "node:path"
import { promisify } from "node:util"
import { expect, test } from "vitest"
import { snapshotOf, workingCopy } from "../support/nodes.ts"

test("the demonstration brings three differing nodes to agree, and only reads the repository that it is given", async () => {
  const path = workingCopy()
  const before = snapshotOf(path)
  const { stdout } = await promisify(execFile)("npm", ["run", "--silent", "demo", "--", path], {
    cwd: join(import.meta.dirname, "../.."),
  })
  const distinctDigests = (word: string) =>
    new Set(
      stdout
        .split("\n")
        .find((line) => line.includes(word))
        ?.match(/\b[0-9a-f]{12}\b/g),
    ).size
  expect([distinctDigests("differ"), distinctDigests("agree")]).toEqual([3, 1])
  expect(snapshotOf(path)).toEqual(before)
})
