import { lstatSync, readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { parseByteSize } from "./config-schema.ts"
import { createConfig, editConfig, parseConfig, readAlias, readConfig, readWantsHints } from "./config.ts"

const peer = "z6Mkon3Necd6NkkyfoGoHxid2znGc59LU3K7mubaRcFbLfLX"
const withNode = (node: object) => JSON.stringify({ node: { alias: "alice", ...node } })
const parsed = (text: string) => Result.getOrThrow(parseConfig(text, "config.json"))

test("a wrong value under `sapwood` costs that key alone, and not the quota", () => {
  const sapwood = { confirmations: "two", quota: { total: "50 GiB" } }
  const text = JSON.stringify({ node: { alias: "alice" }, sapwood })
  expect(Result.getOrThrow(parseConfig(text, "config.json"))).toMatchObject({
    sapwood: { confirmations: 1, quota: { total: "50 GiB" } },
    faults: [expect.stringMatching(/sapwood.confirmations has its default/)],
  })
})

test.each([
  [{ quota: { total: "50 gigs" } }, "sapwood.quota.total"],
  [{ quota: { total: -1 } }, "sapwood.quota.total"],
  [{ quota: "50 GiB" }, "sapwood.quota"],
  [{ quota: { totl: "50 GiB" } }, "sapwood.quota.totl"],
  [{ quota: { total: "50 GiB", per_stranger: "1 MiB" } }, "sapwood.quota.per_stranger"],
  [{ qouta: { total: "50 GiB" } }, "sapwood.qouta"],
  [{ quotas: { total: "50 GiB" } }, "sapwood.quotas"],
])("the quota %j is in doubt", (sapwood, key) => {
  const { quotaFault, faults } = parsed(JSON.stringify({ node: { alias: "alice" }, sapwood }))
  expect([quotaFault, faults]).toEqual([expect.stringContaining(`at ${key}:`), [quotaFault]])
})

test("an alias alone gets Heartwood's defaults", () => {
  expect(parsed(withNode({ limits: { rate: { inbound: { capacity: 7 } } } }))).toMatchObject({
    preferredSeeds: [],
    cli: { hints: true },
    node: {
      network: "main",
      peers: { type: "dynamic" },
      relay: "auto",
      seedingPolicy: { default: "block" },
      limits: {
        fetchTimeout: 30,
        rate: { inbound: { fillRate: 5, capacity: 7 }, outbound: { capacity: 2048 } },
      },
    },
    sapwood: { confirmations: 1, trustInsecurePeers: false },
  })
})

test("old spellings, odd values that Heartwood tolerates, and multiaddrs are read", () => {
  const connect = [`${peer}@[::1]:8776`, `${peer}@/ip4/127.0.0.1/tcp/1`, "/ip4/127.0.0.1/tcp/1/p2p/12D3KooW"]
  const listen = ["127.0.0.1:0", "/ip4/127.0.0.1/tcp/0"]
  const old = {
    policy: "allow",
    scope: "followed",
    seedingPolicy: { default: "block" },
    relay: true,
    onion: null,
  }
  expect(parsed(withNode({ ...old, connect, listen, future: 1 })).node).toMatchObject({
    seedingPolicy: { default: "allow", scope: "followed" },
    relay: "auto",
    connect,
    listen,
  })
  expect(["500.0 MiB", "2GB", "1 k", 7, "lots"].map(parseByteSize)).toEqual([
    500 * 2 ** 20,
    2e9,
    1000,
    7,
    undefined,
  ])
})

test("a key that Heartwood does not read may hold any JSON", () => {
  const deep = `${'{"a":'.repeat(20_000)}1${"}".repeat(20_000)}`
  const text = `{"x":"\\ud800","y":1e999,"z":${deep},"node":{"alias":"alice"}}`
  expect(parsed(text).node.alias).toBe("alice")
})

test.each([
  ['{\n "node": {,}', "config.json: expected a key in double quotes at line 2, column 11"],
  ["[]", "config.json: expected an object"],
  ["{}", "config.json, at node: Missing key"],
  [withNode({ alias: "two words" }), "at node.alias: Expected an alias of 1 to 32 bytes"],
  [withNode({ connect: ["127.0.0.1:8776"] }), "at node.connect.0: Expected <node id>@host:port"],
  [withNode({ listen: ["127.0.0.1:65536"] }), "at node.listen.0: Expected host:port"],
  [
    withNode({ limits: { connection: { inbound: -1 } } }),
    "at node.limits.connection.inbound: Expected a whole number",
  ],
  [withNode({ network: "tset" }), 'at node.network: Expected "main" | "test"'],
])("%s is refused with its place and cause", (text, message) => {
  expect(parseConfig(text, "config.json")).toMatchObject({
    failure: { message: expect.stringContaining(message) },
  })
})

test(
  "a new configuration dials nobody, and never replaces one that exists",
  inDirectory(function* (home) {
    expect([yield* readAlias(home), yield* readConfig(home)]).toEqual([undefined, undefined])
    expect((yield* Effect.flip(createConfig(home, "é".repeat(17))))._tag).toBe("InvalidInput")
    yield* createConfig(home, "alice")
    yield* createConfig(home, "bob")
    expect(yield* readAlias(home)).toBe("alice")
    expect(yield* readConfig(home)).toMatchObject({
      preferredSeeds: [],
      node: { network: "test", peers: { type: "static" }, connect: [] },
    })
  }),
)

test(
  "an edit keeps unknown keys, large numbers and a link, and a bad one changes nothing",
  inDirectory(function* (home) {
    const [path, target] = [join(home, "config.json"), join(home, "dotfile")]
    writeFileSync(
      target,
      '\ufeff{"mine":[1.5],"node":{"alias":"a","limits":{"routingMaxSize":18446744073709551615}}}',
      "utf16le",
    )
    symlinkSync(target, path)
    expect(
      (yield* editConfig(home, (raw) => ({ ...raw, sapwood: { confirmations: 2 } }))).sapwood.confirmations,
    ).toBe(2)
    const edited = readFileSync(target, "utf8")
    expect(edited.replace(/\s/g, "")).toBe(
      '{"mine":[1.5],"node":{"alias":"a","limits":{"routingMaxSize":18446744073709551615}},"sapwood":{"confirmations":2}}',
    )
    yield* Effect.flip(editConfig(home, (raw) => ({ ...raw, node: {} })))
    expect([readFileSync(path, "utf8"), lstatSync(path).isSymbolicLink()]).toEqual([edited, true])
  }),
)

test(
  "the wish for hints is read as in the whole file, and whatever else is wrong with it",
  inDirectory(function* (home) {
    expect(yield* readWantsHints(home)).toBe(false)
    for (const [text, wanted] of [
      ['{"node":7}', true],
      ['{"cli":{"hints":true}}', true],
      ['{"cli":{"hints":false}}', false],
      ['{"cli":{}}', false],
      ['{"cli":{"hints":"yes"}}', false],
      ["{", false],
    ]) {
      writeFileSync(join(home, "config.json"), text)
      expect([text, yield* readWantsHints(home)]).toEqual([text, wanted])
    }
  }),
)
