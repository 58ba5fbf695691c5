import { cpSync } from "node:fs"
import { expect, test } from "vitest"
import { heartwoodUser } from "../../support/heartwood.ts"
import { project } from "../../support/project.ts"
import { lineOf, propose } from "../../support/review.ts"

test("Heartwood reads a review that is only its comments as we do", async () => {
  const [them, { repo }] = [await heartwoodUser("bob"), await project()]
  const { id, latest } = await propose(repo, { a: "1\n2\n" })
  const comments = [1, 2].map((line) => ({ body: `On ${line}`, location: lineOf(latest.head, "a", line) }))
  const review = await repo.patches.review(id, { comments })
  const added = await repo.patches.editReview(id, review.id, { comments: [{ body: "And this" }] })
  await repo.patches.resolve(id, added.id)

  cpSync((await repo.info()).path, them.storageOf(repo.id), { recursive: true })
  await them.rad(["patch", "cache", "--repo", repo.id])
  const type = "xyz.radicle.patch"
  const shown = await them.rad(["cob", "show", "--repo", repo.id, "--type", type, "--object", id])
  expect(shown).toContain("And this")
  expect(JSON.parse(shown)).toEqual(JSON.parse(JSON.stringify(await repo.cobs.show(type, id))))
})
