import { readdirSync } from "node:fs"
import { expect, test } from "vitest"
import { alice, bob, dave, eve, type Forgery, unknownId } from "../../property-tests/histories/forge.ts"
import { founding } from "../../property-tests/histories/project.ts"
import { failureOf, project } from "../support/project.ts"
import { as, issueType } from "./scene.ts"

test(
  "each operation is explained in evaluation order, and the state can be had as of any",
  as(dave, async ({ repo, send, openIssue }) => {
    const issue = await openIssue(bob)
    const write = (after: string, actions: object[], more: Partial<Forgery> = {}) =>
      send(issue, {
        type: issueType,
        author: bob,
        resource: founding.id,
        parents: [after as never],
        actions,
        ...more,
      })
    const comment = await write(issue, [{ type: "comment", body: "Oops" }])
    const redaction = await write(comment, [{ type: "comment.redact", id: comment }])
    const reaction = await write(redaction, [
      { type: "comment.react", id: comment, reaction: "👍", active: true },
    ])
    const groundless = await write(reaction, [{ type: "edit", title: "No" }], { resource: unknownId })
    const forged = await write(reaction, [{ type: "edit", title: "Forged" }], {
      author: alice,
      signer: eve,
      seconds: 1,
    })
    const partial = await write(
      reaction,
      [
        { type: "comment", body: "Stays" },
        { type: "label", labels: ["no"] },
      ],
      { author: eve, seconds: 2 },
    )
    const child = await write(partial, [{ type: "edit", title: "Lost" }])
    const unknown = await write(reaction, [{ type: "frobnicate" }], { seconds: 3 })
    const empty = await write(issue, [])

    const explained = await repo.cobs.explain(issueType, issue.slice(0, 7))
    expect(explained.map(({ id, outcome, reason }) => [id, outcome, reason])).toEqual([
      [issue, "applied", null],
      [comment, "applied", null],
      [redaction, "applied", null],
      [reaction, "ignored", `the comment ${comment} was redacted`],
      [forged, "pruned", "its signature is wrong"],
      [partial, "pruned", "only a delegate may label an issue"],
      [child, "pruned", `it descends from ${partial}, which was pruned`],
      [unknown, "pruned", "action 0 cannot be decoded: its type is missing or unknown"],
      [groundless, "pruned", "it names no readable identity document"],
      [empty, "pruned", "it is no operation: it has no action"],
    ])
    expect(explained[1].operation).toMatchObject({
      author: bob.did,
      parents: [issue],
      actions: [{ body: "Oops" }],
    })
    expect((await repo.issues.get(issue)).comments).toMatchObject([{ id: partial, body: "Stays" }])

    const asOf = (id: string) => repo.cobs.show(issueType, issue, { asOf: id })
    expect(await asOf(comment)).toMatchObject({
      thread: { comments: { [comment]: { body: "Oops" } }, timeline: [issue, comment] },
    })
    expect(await asOf(redaction)).toMatchObject({ thread: { comments: { [comment]: null } } })
    expect(await failureOf(asOf(unknownId))).toMatchObject({ _tag: "NotFound" })
  }),
)

test("a write that would be pruned is refused with the reason, before anything is stored", async () => {
  const { node, repo } = await project()
  const { id: object } = await repo.issues.open({ title: "Leaks" })
  const { path } = await repo.info()
  const stored = async () => [
    await node.cursor(),
    await repo.info(),
    await repo.refs(),
    new Set(readdirSync(path, { recursive: true, encoding: "utf8" })),
  ]
  const before = await stored()
  const good = { type: "edit", title: "Would stay" }
  const refusals = [
    [
      issueType,
      { object, actions: [good, { type: "comment.redact", id: object }] },
      /description of an issue cannot be redacted/,
    ],
    [
      issueType,
      {
        object,
        actions: [{ type: "comment", body: "" }],
        embeds: [{ name: "a", content: Buffer.from("a") }],
      },
      /cannot be empty/,
    ],
    [
      issueType,
      { object, actions: [{ type: "comment", body: "Hi", replyTo: unknownId }] },
      /no comment \w+ to reply to/,
    ],
    [issueType, { object, actions: [good, { type: "edit" }] }, /Action 2 cannot be written.*title/],
    [issueType, { object, actions: Array(129).fill(good) }, /1 to 128 actions/],
    [issueType, { object, actions: [good], message: "Edit\n--- a/file" }, /could not read/],
    [issueType, { actions: [good] }, /must begin with its description/],
    ["org.example.note", { actions: [{}], message: "Note\n\nSigned-off-by: me" }, /could not read/],
  ] as const
  for (const [type, operation, reason] of refusals) {
    expect((await failureOf(repo.cobs.write(type, operation))).message).toMatch(reason)
    expect(await stored()).toEqual(before)
  }
})

test(
  "a write that its author has no right to is refused as unauthorized",
  as(eve, async ({ node, repo, openIssue }) => {
    const issue = await openIssue(bob)
    const cursor = await node.cursor()
    for (const write of [
      () => repo.issues.close(issue),
      () => repo.issues.label(issue, { add: ["x"] }),
      () => repo.issues.edit(issue, { description: "Mine" }),
    ])
      expect(await failureOf(write())).toMatchObject({ _tag: "WriteRefused", reason: "unauthorized" })
    expect([await node.cursor(), await repo.refs()]).toEqual([cursor, {}])
  }),
)
