import { expect, test } from "vitest"
import { alice, bob, carol } from "../../property-tests/histories/forge.ts"
import { code, documentOf, founding, proposalOf } from "../../property-tests/histories/project.ts"
import { as, identityType, patchType } from "./scene.ts"

test(
  "of two reviews made by one operation, only the last takes comments and can be redacted",
  as(alice, async ({ repo, send }) => {
    const by = { type: patchType, author: bob, resource: founding.id }
    const revision = { type: "revision", description: "", base: code.left, oid: code.joined }
    const title = { type: "edit", title: "Graft", target: "delegates" }
    const id = await send(undefined, { ...by, actions: [revision, title] })
    const second = await send(id, { ...by, parents: [id], actions: [revision] })
    const actions = [second, id].map((reviewed) => ({
      type: "review",
      revision: reviewed,
      verdict: "accept",
    }))
    const review = await send(id, { ...by, parents: [second], actions })

    const commentCounts = async () => {
      const { revisions } = await repo.patches.get(id)
      const shown = (await repo.cobs.show(patchType, id)).revisions
      const counts = revisions.map(({ reviews }) => reviews[0]?.comments.length)
      expect(revisions.map((one) => shown[one.id].reviews[bob.id]?.comments.timeline.length)).toEqual(counts)
      return counts
    }
    await repo.patches.comment(id, { review, body: "Why twice?" })
    expect(await commentCounts()).toEqual([1, 0])
    await repo.patches.redactReview(id, review)
    expect(await commentCounts()).toEqual([undefined, 0])
  }),
)

test(
  "a revision that one operation proposes under two parents is rejected with the first that reaches it",
  as(alice, async ({ repo, send, propose }) => {
    const rival = await propose(bob, documentOf([alice, bob], 2))
    const { blob } = documentOf([bob], 1)
    const actions = [founding.id, rival].map((parent) => proposalOf(bob, blob, parent))
    const twice = await send(founding.id, {
      type: identityType,
      author: bob,
      parents: [rival],
      actions,
      document: blob,
    })
    const winner = await propose(carol, documentOf([carol], 1), founding.id, twice)
    await repo.identity.accept(winner)
    expect(await repo.identity.revision(twice)).toMatchObject({
      parent: rival,
      state: { status: "rejected", cause: "parent" },
    })
  }),
)
