import * as Schema from "effect/Schema"
import * as Effect3 from "effect-3/Effect"
import * as Schema3 from "effect-3/Schema"
import * as Effect40 from "effect-4.0/Effect"
import * as Schema40 from "effect-4.0/Schema"
import * as Effect41 from "effect-4.1/Effect"
import * as Schema41 from "effect-4.1/Schema"
import * as Effect42 from "effect-4.2/Effect"
import * as Schema42 from "effect-4.2/Schema"
import * as v from "valibot"
import { describe, expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import * as effectApi from "../../src/effect.ts"
import { createNode, defineCob } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { failureOf } from "../support/project.ts"

const name = "org.example.tally"
const tallyWith = (action) => defineCob({ name, action, initial: 0, reduce: (sum, { add }) => sum + add })

const newRepo = async () => {
  const node = await createNode({ alias: "alice", storage: memoryStorage() })
  onTestFinished(() => node.close())
  return node.repos.init({ name: "orchard" })
}

test.for([
  ["Zod", z.object({ add: z.int() })],
  ["strict Zod", z.strictObject({ add: z.int() })],
  ["strict Valibot", v.strictObject({ add: v.pipe(v.number(), v.integer()) })],
  ["another copy of effect 4.2", Schema42.Struct({ add: Schema42.Int })],
  ["effect 4.1 as a Standard Schema", Schema41.toStandardSchemaV1(Schema41.Struct({ add: Schema41.Int }))],
  ["effect 4.0 as a Standard Schema", Schema40.toStandardSchemaV1(Schema40.Struct({ add: Schema40.Int }))],
  ["effect 3 as a Standard Schema", Schema3.standardSchemaV1(Schema3.Struct({ add: Schema3.Int }))],
])("%s shares a history with our own Effect", async ([, action]) => {
  const { cobs } = await newRepo()
  const [ours, theirs] = [Schema.Struct({ add: Schema.Int }), action].map((it) => cobs.of(tallyWith(it)))
  const { id } = await ours.create([{ add: 3 }])
  await theirs.update(id, [{ add: 4 }])
  expect(await failureOf(theirs.update(id, [{ add: "5" }]))).toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringMatching(/^Invalid action: [^]*add/),
  })
  for (const side of [ours, theirs]) expect(await side.get(id)).toEqual({ id, state: 7 })
})

test.for([
  ["effect 4.1", Schema41.Struct({ add: Schema41.Int }), /another version of effect 4.*toStandardSchemaV1/],
  ["effect 4.0", Schema40.Struct({ add: Schema40.Int }), /another version of effect 4/],
  ["effect 4.1 inside ours", Schema.Struct({ add: Schema41.optionalKey(Schema41.Int) }), /effect 4/],
  ["effect 4.1, recursive", Schema41.suspend(() => Schema41.Struct({ add: Schema41.Int })), /effect 4/],
  ["effect 3", Schema3.Struct({ add: Schema3.Int }), /effect 3.*standardSchemaV1/],
  ["no library", { add: Number }, /must be an Effect Schema, or a Standard Schema/],
  ["nothing", undefined, /must be an Effect Schema/],
])("a schema of %s is refused when the type is defined", ([, action, message]) => {
  expect(() => tallyWith(action)).toThrow(message)
})

test("no kind of schema from our own Effect is taken for a foreign one", () => {
  class Note extends Schema.Class<Note>("Note")({ text: Schema.String }) {}
  const Tree = Schema.Struct({ children: Schema.Array(Schema.suspend(() => Tree)) })
  const fields = {
    Note,
    Tree,
    worded: Schema.String.annotate({ message: "Say something" }).annotateKey({ messageMissingKey: "Absent" }),
    defaulted: Schema.Int.pipe(Schema.withDecodingDefaultKey(Effect42.succeed(1))),
    optional: Schema.optional(Schema.DateFromString),
    option: Schema.OptionFromNullOr(Schema.Uint8ArrayFromBase64),
    record: Schema.Record(Schema.String, Schema.Json),
    tuple: Schema.Tuple([Schema.Never, Schema.Void, Schema.Any, Schema.Unknown, Schema.Struct({})]),
    template: Schema.TemplateLiteral(["a", Schema.Number]),
    tagged: Schema.TaggedUnion({ A: {}, B: { n: Schema.Enum({ One: 1 }) } }),
    json: Schema.fromJsonString(Schema.Struct({})),
  }
  for (const schema of [...Object.values(fields), Schema.Struct(fields), Schema.suspend(() => Tree)])
    expect(tallyWith(schema).action).toBe(schema)
})

test("writers give a Standard Schema's input, which is stored, and the reducer takes its output", async () => {
  const { cobs } = await newRepo()
  const action = z.object({ add: z.string().transform((digits) => Number(BigInt(digits))) })
  const tallies = cobs.of(tallyWith(action))
  const { id, state } = await tallies.create([{ add: "3" }])
  expect(state).toBe(3)
  expect((await tallies.explain(id))[0].operation.actions).toEqual([{ add: "3", parents: [] }])

  await cobs.write(name, { object: id, actions: [{ add: "what makes BigInt throw" }] })
  expect(await tallies.get(id)).toEqual({ id, state: 3, skipped: { pruned: 1, unknown: 0 } })
})

test("an asynchronous schema writes nothing, and says why", async () => {
  const { cobs } = await newRepo()
  const tallies = cobs.of(tallyWith(z.object({ add: z.int() }).refine(async () => true)))
  expect((await failureOf(tallies.create([{ add: 1 }]))).message).toMatch(/asynchronous/)
})

describe("sapwood/effect", () => {
  const options = () => ({ alias: "alice", storage: memoryStorage() })
  const programs = (Effect) => ({
    alone: Effect.scoped(effectApi.createNode(options())),
    "in a generator": Effect.scoped(
      Effect.gen(function* () {
        const repo = yield* (yield* effectApi.createNode(options())).repos.init({ name: "orchard" })
        return (yield* repo.cobs.of(tallyWith(z.object({ add: z.int() }))).create([{ add: 3 }])).state
      }),
    ),
    "as a layer": Effect.provide(Effect.void, effectApi.Sapwood.layerPorts(options())),
  })

  test("runs on another copy of effect 4.2", async () => {
    const [, state] = await Promise.all(
      Object.values(programs(Effect42)).map((it) => Effect42.runPromise(it)),
    )
    expect(state).toBe(3)
  })

  test.for([
    ["3", Effect3],
    ["4.0", Effect40],
    ["4.1", Effect41],
  ])("refuses effect %s by name", async ([version, Effect]) => {
    for (const [way, program] of Object.entries(programs(Effect)))
      await expect(Effect.runPromise(program), way).rejects.toThrow(
        new RegExp(`run by .*effect ${version[0]}, and needs effect 4.2`),
      )
  })
})
