import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test } from "vitest"
import { temporaryFolder } from "../../../tests/support/nodes.ts"
import { bareRepoId, repoIdFromOid } from "../../core/ids.ts"
import { watchRef } from "./watch-ref.ts"

const repo = repoIdFromOid("a".repeat(40))

/** The ref takes the next of these values just before each look. Gives the look that tells of it. */
const toldAtLook = async (values: string[]) => {
  const storage = temporaryFolder()
  mkdirSync(join(storage, bareRepoId(repo)))
  let looks = 0
  const list = Effect.sync(() => {
    writeFileSync(join(storage, bareRepoId(repo), "tip"), values[Math.min(looks++, values.length - 1)])
    return [repo]
  })
  const told = await Effect.runPromise(Stream.runCollect(Stream.take(watchRef(storage, list, "tip"), 1)))
  expect(told).toEqual([repo])
  return looks
}

test("a change is told of once its writer has had a second to announce it, or else at the fourth look", async () => {
  const stories = [["a"], ["a", "b"], ["a", "b", "c", "d", "e"]]
  expect(await Promise.all(stories.map(toldAtLook))).toEqual([2, 3, 4])
})
