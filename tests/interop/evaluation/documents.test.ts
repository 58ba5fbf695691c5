/** What Heartwood takes for a valid document, for an unchanged one, and for a document with a default branch. */
import { expect, test } from "vitest"
import { alice, bob, carol, epochSeconds, forge } from "../../../property-tests/histories/forge.ts"
import { firstDocument, proposalOf } from "../../../property-tests/histories/project.ts"
import { makeObject } from "../../../src/core/git/object.ts"
import { bothAnswers } from "./oracle.ts"

const type = "xyz.radicle.id"
const first = Buffer.from(firstDocument.blob.data).toString()
const delegates = `"delegates":["${alice.did}"]`
const withFields = (fields: string) => `{${delegates},"threshold":1,"payload":{},${fields}}`
const withPayload = (payload: string) => `{${delegates},"threshold":1,"payload":${payload}}`
const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth)

test("a proposed document is valid, and is a change, exactly when Heartwood finds it so", async () => {
  const taken = [
    ...['"version":1', '"x":1,"x":2', '"x":"\\ud800"', '"x":1e999', `"x":${nested(300)}`].map(withFields),
    ...[
      '{"type":"public","allow":1}',
      '["public"]',
      '["private"]',
      `["private",["${bob.did}","${alice.did}","${bob.did}"]]`,
    ].map((it) => withFields(`"visibility":${it}`)),
    ...[
      '{"":null,"é !":1.5}',
      '{"a":1,"a":2}',
      '{"a":{"b":1,"b":2}}',
      '{"xyz.radicle.project":1}',
      `{"a":${nested(125)}}`,
    ].map(withPayload),
    `[1,{},["${alice.did}"],1]`,
    `[1,{},["${alice.did}"],1,["public"]]`,
    `{"delegates":["${bob.did}","${alice.did}","${bob.did}"],"threshold":2,"payload":{}}`,
    first.replace(`"${alice.did}","${bob.did}"`, `"${bob.did}","${alice.did}"`),
    first.replace('"name"', '"more":null,"name"'),
  ]
  const refused = [
    ...['"version":0', '"version":2', '"version":1.0', '"version":null', '"threshold":1', '"payload":{}'].map(
      withFields,
    ),
    ...["null", '"public"', '{"type":0}', '{"type":"private","allow":null}', `["private",["${bob.id}"]]`].map(
      (it) => withFields(`"visibility":${it}`),
    ),
    ...["[]", "null", '{"a":"\\ud800"}', '{"a":1e999}', `{"a":${nested(126)}}`].map(withPayload),
    ...["0", "2", "-1", "1.0", '"1"'].map(
      (threshold) => `{${delegates},"payload":{},"threshold":${threshold}}`,
    ),
    `{"delegates":["${alice.did}","${alice.did}"],"threshold":2,"payload":{}}`,
    '{"delegates":[],"threshold":0,"payload":{}}',
    `{${delegates},"threshold":1}`,
    `[{},["${alice.did}"],1]`,
    ` ${first}\n`,
    first.replace("{", '{"version":1,"x":1,"visibility":{"type":"public"},'),
    first.replace(`"${carol.did}"`, `$&,"${bob.did}"`),
    first.replace('"name"', '"name":"other","name"'),
  ]
  const texts = [...taken, ...refused]
  const histories = texts.map((text, index) => {
    const [common, document] = [
      { type, author: alice, seconds: epochSeconds - 1 - index },
      makeObject("blob", text),
    ]
    const root = forge({
      ...common,
      actions: [proposalOf(alice, firstDocument.blob, null)],
      document: firstDocument.blob,
    })
    const proposal = forge({
      ...common,
      parents: [root.id],
      actions: [proposalOf(alice, document, root.id)],
      document,
    })
    return { type, id: root.id, operations: [root, proposal] }
  })
  const { ours, theirs } = await bothAnswers(histories)
  for (const [index, text] of texts.entries()) {
    expect.soft(ours[index].state, text).toEqual(theirs[index])
    expect.soft(ours[index].explanations[1].outcome, text).toBe(index < taken.length ? "applied" : "pruned")
  }
})
