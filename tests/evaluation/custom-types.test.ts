import * as Schema from "effect/Schema"
import { expect, onTestFinished, test } from "vitest"
import { attachNode, defineCob, InvalidInput } from "../../src/index.ts"
import { eventually } from "../support/nodes.ts"
import { collect, failureOf, project, team } from "../support/project.ts"

/** Seats are taken in order, each by the first who asks. */
const seating = defineCob({
  name: "org.example.seating",
  action: Schema.Struct({ seat: Schema.Int, until: Schema.optionalKey(Schema.BigIntFromString) }),
  initial: [] as readonly { seat: number; by: string; until: bigint | undefined }[],
  reduce: (taken, { seat, until }, turn) => {
    if (seat < 0) turn.ignore("there is no such seat")
    if (taken.some((other) => other.seat === seat)) turn.refuse(`seat ${seat} is taken`)
    return [...taken, { seat, by: turn.operation.author, until }]
  },
})

test("a type needs a valid name, and not that of a built-in one", async () => {
  expect(() => defineCob({ ...seating, name: "not a name" })).toThrow(InvalidInput)
  const { repo } = await project()
  const impostor = repo.cobs.of(defineCob({ ...seating, name: "xyz.radicle.issue" }))
  expect(await failureOf(impostor.create([{ seat: 1 }]))).toMatchObject({ _tag: "InvalidInput" })
})

test.for(["its owner", "an attached program"])("%s reads and writes typed objects", async (who) => {
  const { node, repo: own } = await project()
  const attached = who === "its owner" ? undefined : await attachNode({ home: node.home })
  onTestFinished(() => attached?.close())
  const repo = attached ? await attached.repos.get(own.id) : own
  const [plans, after] = [repo.cobs.of(seating), await node.cursor()]

  const { id, state } = await plans.create([{ seat: 1, until: 2n ** 70n }])
  expect(state).toEqual([{ seat: 1, by: node.did, until: 2n ** 70n }])
  const idle = await plans.update(id.slice(0, 7), [{ seat: -1 }])
  const second = await plans.update(id, [{ seat: 2 }, { seat: 3 }])
  expect(await failureOf(plans.update(id, [{ seat: 4 }, { seat: 2 }]))).toMatchObject({
    _tag: "WriteRefused",
    message: expect.stringMatching(/seat 2 is taken/),
  })
  expect(await failureOf(plans.update(id, [{ seat: 0.5 }]))).toMatchObject({ _tag: "InvalidInput" })

  expect(await plans.list()).toMatchObject([{ id, state: [{ seat: 1 }, { seat: 2 }, { seat: 3 }] }])
  expect((await plans.get(id, { asOf: idle.id })).state).toEqual(state)
  expect((await plans.explain(id)).map(({ outcome }) => outcome)).toEqual(["applied", "ignored", "applied"])
  const changes = await collect((attached ?? node).changes({ after, follow: false }))
  expect(changes.filter(({ type }) => type.startsWith("cob."))).toMatchObject([
    { type: "cob.created", id, cobType: seating.name },
    { type: "cob.updated", operations: [idle.id] },
    { type: "cob.updated", operations: [second.id] },
  ])
})

test("of writes that overlap, from two programs, each sees those before it", async () => {
  const { node, repo } = await project()
  const attached = await attachNode({ home: node.home })
  onTestFinished(attached.close)
  const sides = [repo, await attached.repos.get(repo.id)].map(({ cobs }) => cobs.of(seating))
  const { id } = await sides[0].create([{ seat: 0 }])
  const seats = [1, 2, 3, 4, 5, 6]
  const results = await Promise.allSettled(
    sides.flatMap((side) => seats.map((seat) => side.update(id, [{ seat }]))),
  )
  expect(results.filter(({ status }) => status === "fulfilled")).toHaveLength(seats.length)
  for (const side of sides)
    expect((await side.get(id)).state.map(({ seat }) => seat).sort((a, b) => a - b)).toEqual([0, ...seats])
  expect((await sides[1].explain(id)).map(({ outcome }) => outcome)).toEqual(Array(7).fill("applied"))
})

test("objects travel through a node that does not know their type, and rival writes settle alike everywhere", async () => {
  const { repos, split, heal } = await team(3)
  const [bobs, carols] = repos.slice(1).map(({ cobs }) => cobs.of(seating))
  const { id } = await bobs.create([{ seat: 0 }])
  await eventually(() => carols.get(id))
  await split()
  await Promise.all([bobs, carols].map((plans) => plans.update(id, [{ seat: 1 }])))
  await heal()
  expect((await bobs.explain(id)).map(({ reason }) => reason)).toEqual([null, null, "seat 1 is taken"])
  expect(await carols.get(id)).toEqual(await bobs.get(id))

  // The next write builds on the winner alone. One that built on the pruned rival would be pruned with it.
  for (const [index, plans] of [bobs, carols].entries()) await plans.update(id, [{ seat: 2 + index }])
  await eventually(async () => {
    for (const plans of [bobs, carols]) expect((await plans.get(id)).state).toHaveLength(4)
  })
  expect(await repos[0].cobs.list(seating.name)).toEqual([id])
})
