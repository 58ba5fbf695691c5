/** What `defineCob` infers. The type check is the test: nothing here runs. */
import * as Schema from "effect/Schema"
import { type CobCollection, defineCob, type Repo } from "sapwood"
import { evaluateObject, type RepositoryContents } from "sapwood/protocol"
import { cobConvergence } from "sapwood/testing"
import * as v from "valibot"
import { expectTypeOf } from "vitest"
import { z } from "zod"

declare const repo: Repo
declare const contents: RepositoryContents
const common = { name: "org.example.tally", initial: 0 }

const withZod = defineCob({
  ...common,
  action: z.object({ add: z.string().transform(Number) }),
  reduce: (sum, action) => {
    expectTypeOf(action).toEqualTypeOf<{ add: number }>()
    return sum + action.add
  },
})
expectTypeOf(repo.cobs.of(withZod)).toEqualTypeOf<CobCollection<number, { add: string }>>()
expectTypeOf(evaluateObject(contents, withZod, "").state).toEqualTypeOf<number | null>()
// @ts-expect-error Samples are inputs too.
cobConvergence(withZod, { actions: [{ add: 1 }] })

const withValibot = defineCob({
  ...common,
  action: v.object({ add: v.optional(v.number(), 1) }),
  reduce: (sum, { add }) => sum + add,
})
expectTypeOf(repo.cobs.of(withValibot)).toEqualTypeOf<CobCollection<number, { add?: number | undefined }>>()

const withEffect = defineCob({
  ...common,
  action: Schema.Struct({ add: Schema.FiniteFromString }),
  reduce: (sum, { add }) => sum + add,
})
expectTypeOf(repo.cobs.of(withEffect)).toEqualTypeOf<CobCollection<number, { readonly add: number }>>()
Schema.encodeSync(withEffect.action)({ add: 1 })
