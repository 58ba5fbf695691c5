/** Where we part from Heartwood: rights come from accepted revisions, and a quorum counts each voter once. */
import { expect, test } from "vitest"
import {
  alice,
  bob,
  carol,
  dave,
  epochSeconds,
  eve,
  forge,
  people,
} from "../../property-tests/histories/forge.ts"
import { code, documentOf, founding } from "../../property-tests/histories/project.ts"
import { as, identityType, issueType, patchType } from "./scene.ts"

const withEve = documentOf([alice, bob, eve], 1)
const labelling = { type: issueType, author: eve, actions: [{ type: "label", labels: ["mine"] }] }

test(
  "a document that is no revision gives no rights, but its writer may still take part",
  as(dave, async ({ repo, send, deliver, openIssue }) => {
    const selfMade = forge({ type: identityType, author: eve, actions: ["{}"], document: withEve.blob })
    await deliver([], selfMade.objects)
    const issue = await openIssue(bob)
    const under = { resource: selfMade.id, parents: [issue] }
    await send(issue, { ...labelling, ...under })
    await send(issue, { ...labelling, ...under, actions: [{ type: "comment", body: "Hello" }] })
    expect(await repo.issues.get(issue)).toMatchObject({ labels: [], comments: [{ body: "Hello" }] })
  }),
)

test(
  "a revision gives rights while it is accepted: not before, and not if it is undone",
  as(dave, async ({ repo, send, openIssue, propose, accept, redact }) => {
    const [issue, revision] = [await openIssue(bob), await propose(alice, withEve)]
    const labels = async () => (await repo.issues.get(issue)).labels
    await send(issue, { ...labelling, resource: revision, parents: [issue] })
    expect(await labels()).toEqual([])
    await accept(bob, revision, withEve.blob.oid, revision, epochSeconds + 9)
    expect(await labels()).toEqual(["mine"])
    await redact(alice, revision, epochSeconds + 1)
    expect(await labels()).toEqual([])
  }),
)

const opening = [
  { type: "revision", description: "", base: code.base, oid: code.left },
  { type: "edit", title: "Graft", target: "delegates" },
]

test(
  "a revision that is only proposed lets nobody merge, nor lowers the threshold",
  as(dave, async ({ repo, send, propose, push }) => {
    const resource = await propose(alice, withEve)
    const patch = await send(undefined, { type: patchType, author: eve, resource, actions: opening })
    for (const author of [eve, alice]) {
      await push(author, code.left)
      await send(patch, {
        type: patchType,
        author,
        resource,
        parents: [patch],
        actions: [{ type: "merge", revision: patch, commit: code.left }],
      })
    }
    expect(await repo.patches.get(patch)).toMatchObject({ state: { status: "open" }, merges: [] })
  }),
)

test(
  "a patch is merged at the threshold, and open again when a merger's branch is rewound",
  as(dave, async ({ repo, send, push }) => {
    const common = { type: patchType, resource: founding.id }
    const patch = await send(undefined, { ...common, author: eve, actions: opening })
    const statuses = []
    for (const author of [alice, bob]) {
      await push(author, code.joined)
      await send(patch, {
        ...common,
        author,
        parents: [patch],
        actions: [{ type: "merge", revision: patch, commit: code.left }],
      })
      statuses.push((await repo.patches.get(patch)).state.status)
    }
    await push(bob, code.right)
    expect([...statuses, (await repo.patches.get(patch)).state.status]).toEqual(["open", "merged", "open"])
  }),
)

test(
  "three supporters do not reach a threshold of four, though two pairs of them do",
  as(dave, async ({ repo, propose, accept, push }) => {
    const strict = documentOf(people, 4)
    await accept(bob, await propose(alice, strict), strict.blob.oid)
    for (const who of [alice, bob]) await push(who, code.left)
    await push(carol, code.joined)
    expect(await repo.canonicalRefs()).toMatchObject([{ target: null, lost: "no-candidates" }])
    await push(dave, code.joined)
    expect(await repo.canonicalRefs()).toMatchObject([{ target: code.left, lost: null }])
  }),
)

test(
  "a lost quorum keeps the old value, and shows who points where until it is regained",
  as(dave, async ({ repo, push }) => {
    for (const who of [alice, bob]) await push(who, code.left)
    await push(eve, code.right)
    await push(bob, code.right)
    const [main] = await repo.canonicalRefs()
    expect(main).toMatchObject({
      name: "refs/heads/main",
      target: code.left,
      lost: "no-candidates",
      threshold: 2,
    })
    expect(Object.fromEntries(main.votes.map(({ node, target }) => [node, target]))).toEqual({
      [alice.id]: code.left,
      [bob.id]: code.right,
    })
    expect((await repo.info()).head).toBe(code.left)
    await push(carol, code.joined)
    expect(await repo.canonicalRefs()).toMatchObject([{ target: code.left, lost: "diverging-commits" }])
    await push(alice, code.joined)
    expect(await repo.canonicalRefs()).toMatchObject([{ target: code.joined, lost: null }])
  }),
)
