import { existsSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { temporaryFolder } from "../../../tests/support/nodes.ts"
import { heldForMs, lockPath, withGitLock } from "./git-lock.ts"

test("a lock is known as ours before anything is written to it, and Git's is not", async () => {
  const ref = join(temporaryFolder(), "main")
  await withGitLock(ref, () => {
    expect(statSync(lockPath(ref)).size).toBe(0)
    expect([heldForMs(ref), existsSync(lockPath(ref))]).toEqual([undefined, false])
  })
  writeFileSync(lockPath(ref), "")
  expect([heldForMs(ref), existsSync(lockPath(ref))]).toEqual([expect.any(Number), true])
})
