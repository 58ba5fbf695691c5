/** The commands of Heartwood's control socket, as its clients spell them. Unknown fields are passed over. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checked } from "../../api/input.ts"
import { InvalidInput } from "../../core/errors.ts"
import { NodeId, parseNodeId, parseRepoId, RepoId, spelled } from "../../core/ids.ts"
import { FeatureLevel } from "../../core/refs/signed-refs.ts"
import { parsePeerAddress } from "../../core/wire/address.ts"
import { isAlias } from "../../core/wire/message.ts"
import { describeError } from "../files.ts"

const nid = spelled(NodeId, "a node id (z6Mk…)", parseNodeId)
const rid = spelled(RepoId, "a repository id (rad:z…)", parseRepoId)
const addr = spelled(Schema.String, "<node id>@host:port", (text) => parsePeerAddress(text) && text)
const alias = spelled(Schema.String, "1 to 32 bytes with no spaces", (text) =>
  isAlias(text) ? text : undefined,
)
const namespaces = Schema.Array(nid)

// A client that waits for good sends the largest number that it has.
const count = Schema.Number.check(Schema.isGreaterThanOrEqualTo(0))
const timeout = Schema.Struct({ secs: count, nanos: count })
const timerMaxMs = 2 ** 30

export const millisecondsOf = ({ secs, nanos }: typeof timeout.Type): number =>
  Math.min(Math.ceil(secs * 1000 + nanos / 1e6), timerMaxMs)

const optional = <S extends Schema.Top>(schema: S) => Schema.optional(Schema.NullOr(schema))

const fieldsOf = {
  status: {},
  nodeId: {},
  listenAddrs: {},
  config: {},
  debug: {},
  sessions: {},
  session: { nid },
  connect: { addr, opts: Schema.Struct({ persistent: Schema.Boolean, timeout }) },
  disconnect: { nid },
  seedsFor: { rid, namespaces },
  seeds: { rid },
  fetch: { rid, nid, timeout, signedReferencesMinimumFeatureLevel: optional(FeatureLevel) },
  announceRefsFor: { rid, namespaces },
  announceRefs: { rid },
  announceInventory: {},
  addInventory: { rid },
  seed: { rid, scope: Schema.Literals(["all", "followed"]) },
  unseed: { rid },
  follow: { nid, alias: optional(alias) },
  unfollow: { nid },
  block: { nid },
  subscribe: {},
  shutdown: {},
}

type Name = keyof typeof fieldsOf

export type Command = {
  [One in Name]: { readonly command: One } & Schema.Struct<(typeof fieldsOf)[One]>["Type"]
}[Name]

const checkedName = checked(
  Schema.Struct({ command: Schema.Literals(Object.keys(fieldsOf) as Name[]) }),
  "command",
)

export const parseCommand = Effect.fnUntraced(function* (
  line: string,
): Effect.fn.Return<Command, InvalidInput> {
  const value = yield* Effect.try({
    try: (): unknown => JSON.parse(line),
    catch: (error) => new InvalidInput({ message: `The line is not JSON: ${describeError(error)}` }),
  })
  const { command } = yield* checkedName(value)
  return { ...(yield* checked<object>(Schema.Struct(fieldsOf[command]), command)(value)), command } as Command
})
