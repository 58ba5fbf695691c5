import { expect, test } from "vitest"
import { alice, bob, carol, dave, epochSeconds } from "../../property-tests/histories/forge.ts"
import { documentOf, founding, releaseDocument } from "../../property-tests/histories/project.ts"
import type { Replica } from "../../property-tests/replica.ts"
import { Doc } from "../../src/index.ts"
import { failureOf } from "../support/project.ts"
import { as } from "./scene.ts"

const lowered = async ({ identity }: Replica["repo"]) => ({
  title: "Lower the threshold",
  doc: Doc.withEdits((await identity.get()).doc, (raw) => (raw.threshold = 1)),
})

const [withDave, carolAlone] = [documentOf([alice, bob, carol, dave], 2), documentOf([carol], 1)]

test(
  "a proposal is open until a majority of its parent's delegates accept it",
  as(alice, async ({ repo, accept }) => {
    const { id, blob, ...proposed } = await repo.identity.propose(await lowered(repo))
    expect(proposed).toMatchObject({ state: { status: "active" }, votesNeeded: 2, parent: founding.id })
    expect((await repo.identity.get()).heads).toEqual({ [alice.did]: id })
    await accept(dave, id, blob)
    expect((await repo.identity.get()).current.id).toBe(founding.id)

    await accept(bob, id, blob)
    const { current, root, doc, heads } = await repo.identity.get()
    expect([current.id, root.id, doc.threshold, (await repo.info()).revision]).toEqual([
      id,
      founding.id,
      1,
      id,
    ])
    expect(heads).toEqual({ [alice.did]: id, [bob.did]: id })
    const signed = current.verdicts.filter(
      (it) => it.verdict === "accept" && Doc.verify(root.doc, it.delegate, it.signature, blob),
    )
    expect(signed).toHaveLength(2)
  }),
)

test(
  "adopting a revision rejects its siblings and their children, and adopts a child that already has its votes",
  as(alice, async ({ repo, propose }) => {
    const rival = await propose(bob, withDave)
    const rivalsChild = await propose(dave, releaseDocument, rival)
    const winner = await propose(carol, carolAlone)
    const child = await propose(carol, withDave, winner)
    await repo.identity.accept(winner.slice(0, 8))
    const states = await Promise.all(
      [rival, rivalsChild, winner, child].map(async (id) => (await repo.identity.revision(id)).state),
    )
    expect(states).toEqual([
      { status: "rejected", cause: "sibling", sibling: winner },
      { status: "rejected", cause: "parent" },
      { status: "accepted" },
      { status: "accepted" },
    ])
    expect((await repo.info()).revision).toBe(child)
  }),
)

test(
  "a revision is rejected once it can no longer reach a majority",
  as(alice, async ({ repo, propose, reject }) => {
    const id = await propose(bob, withDave)
    await repo.identity.reject(id)
    expect((await repo.identity.revision(id)).state).toEqual({ status: "active" })
    await reject(carol, id)
    expect((await repo.identity.revision(id)).state).toEqual({ status: "rejected", cause: "vote" })
  }),
)

test(
  "its author edits and redacts a revision, which is then found only by its id",
  as(alice, async ({ repo, propose }) => {
    const { id } = await repo.identity.propose({ ...(await lowered(repo)), description: "Why" })
    const child = await propose(bob, withDave, id)
    await repo.identity.edit(id, { title: "Better" })
    expect(await repo.identity.latestBy(alice.did)).toMatchObject({
      id,
      title: "Better",
      description: "",
      verdicts: [{}],
    })
    expect((await repo.identity.capabilities(id)).allowed).toEqual(["edit", "redact"])
    await repo.identity.redact(id)
    expect((await repo.identity.get()).revisions.map((revision) => revision.id)).toEqual([founding.id])
    expect((await repo.identity.revision(child)).state).toEqual({ status: "redacted", cause: "parent" })
    expect([(await repo.identity.latestBy(alice.did))?.id, await repo.identity.latestBy(bob.did)]).toEqual([
      founding.id,
      null,
    ])
  }),
)

test(
  "a late redaction that runs before the deciding vote moves the identity back",
  as(dave, async ({ repo, propose, accept, redact }) => {
    const id = await propose(alice, withDave)
    await accept(bob, id, withDave.blob.oid, id, epochSeconds + 9)
    expect((await repo.info()).doc.delegates).toContain(dave.did)
    await redact(alice, id, epochSeconds + 1)
    expect((await repo.info()).revision).toBe(founding.id)
  }),
)

test(
  "votes and proposals that would not count are refused, each with its reason",
  as(alice, async ({ repo, propose }) => {
    const { identity } = repo
    const reasonOf = async (call: Promise<unknown>) => (await failureOf(call)).message
    const [bobs, carols] = [await propose(bob, withDave), await propose(carol, carolAlone)]
    expect(await reasonOf(identity.propose({ title: "Same", doc: (await identity.get()).doc }))).toMatch(
      /same as its parent/,
    )
    expect(await reasonOf(identity.edit(bobs, { title: "Mine" }))).toMatch(/only its author may edit/)
    expect(await reasonOf(identity.redact(bobs))).toMatch(/only its author may redact/)
    expect(await reasonOf(identity.redact(founding.id))).toMatch(/no longer open/)
    await identity.reject(bobs)
    expect(await reasonOf(identity.accept(bobs))).toMatch(/already voted/)
    await identity.propose(await lowered(repo))
    expect(await reasonOf(identity.accept(carols))).toMatch(/already accepts an open revision/)
    expect(await reasonOf(identity.propose(await lowered(repo)))).toMatch(/already accepts an open revision/)
    const broken = Doc.withEdits((await identity.get()).doc, (raw) => (raw.payload["xyz.radicle.crefs"] = {}))
    expect(await failureOf(identity.propose({ title: "Break", doc: broken }))).toMatchObject({
      _tag: "InvalidInput",
    })
  }),
)

test(
  "one who is no delegate can neither propose nor vote",
  as(dave, async ({ repo, propose }) => {
    const id = await propose(bob, withDave)
    for (const call of [
      () => repo.identity.accept(id),
      () => repo.identity.reject(id),
      async () => repo.identity.propose(await lowered(repo)),
    ])
      expect(await failureOf(call())).toMatchObject({ _tag: "WriteRefused", reason: "unauthorized" })
  }),
)

test(
  "a threshold at which not even a new delegate could fetch is refused",
  as(alice, async ({ repo }) => {
    const { doc } = await repo.identity.get()
    const at = (threshold: number) => ({
      title: "Admit Dave",
      doc: Doc.withEdits(doc, (raw) =>
        Object.assign(raw, { delegates: [alice.did, bob.did, dave.did], threshold }),
      ),
    })
    await expect(repo.identity.propose(at(3))).rejects.toMatchObject({
      _tag: "WriteRefused",
      message: expect.stringContaining(`no refs of ${bob.did}, ${dave.did}`),
    })
    expect((await repo.identity.propose(at(2))).state).toEqual({ status: "active" })
  }),
)
