import { execFileSync } from "node:child_process"
import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import sqlite from "node-sqlite3-wasm"
import { expect, test } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { readConfig } from "./config.ts"
import { readHeartwoodState } from "./heartwood-databases.ts"
import { createHomeDirectories, homePaths, isHeartwoodRunning } from "./home.ts"
import { readHomeKey } from "../keys/key-file.ts"
import { fingerprintOf } from "../keys/openssh-key.ts"

const alice = "z6MkmRCLe9s6EiyaSU3aJsq2iEtjVGHSjvkXoPWCfDSPZWpB"
const bob = "z6MkuEUybFgDhSyrmvPMUbezRNH8hHdv8PYpg6PsTcrLXswS"
const orchard = "rad:z2XwP4Vstb5mBxsrmsC6M54E8dVCd"

const unpack = (home: string) =>
  execFileSync("tar", ["xz"], {
    cwd: home,
    input: readFileSync(new URL("../../../tests/fixtures/heartwood-home/alice.tar.gz", import.meta.url)),
  })

test(
  "Heartwood's databases are read, write-ahead log included, and left as they were",
  inDirectory(function* (home) {
    unpack(home)
    const files = () =>
      readdirSync(join(home, "node")).map((name) => [name, readFileSync(join(home, "node", name), "hex")])
    const before = files()
    const state = yield* readHeartwoodState(home)
    expect(state.unreadable).toEqual([])
    expect(state.seeding).toContainEqual({ repo: orchard, policy: "allow", scope: "all" })
    expect(state.following).toEqual([{ node: bob, policy: "allow", alias: "bob" }])
    expect(state.nodes.map(({ alias }) => alias)).toEqual(["alice", "bob", "carol"])
    expect(state.inbox).toHaveLength(10)
    expect(state.inbox[0]).toMatchObject({
      repo: orchard,
      node: bob,
      ref: "refs/heads/main",
      from: "b4de936da828eff7c4b96e72a4f7c5dc2948f26c",
      readAtMs: undefined,
    })
    expect(files()).toEqual(before)
  }),
)

test(
  "blocks and addresses are read, and one damaged database does not hide the others",
  inDirectory(function* (home) {
    unpack(home)
    const change = (file: string, statements: string) => {
      const database = new sqlite.Database(join(home, "node", file))
      database.exec(`pragma locking_mode = exclusive; ${statements}`)
      database.close()
    }
    change(
      "policies.db",
      "update following set policy = 'block', alias = ''; insert into seeding values ('bad', 'all', 'allow')",
    )
    change(
      "node.db",
      `insert into addresses values ('${bob}', 'ipv4', '127.0.0.1:1', 'peer', 0, null, null, 0), ('${bob}', 'ipv4', '127.0.0.1:2', 'peer', 0, null, null, 1)`,
    )
    writeFileSync(join(home, "node/notifications.db"), "not SQLite".repeat(100))
    const state = yield* readHeartwoodState(home)
    expect(state.following).toEqual([{ node: bob, policy: "block" }])
    expect(state.seeding).toHaveLength(2)
    expect(state.nodes[1]?.addresses).toEqual(["127.0.0.1:1"])
    expect(state.unreadable).toMatchObject([
      { reason: "damaged", message: expect.stringContaining("notifications.db") },
    ])
  }),
)

test(
  "Heartwood's key, fingerprint and configuration are read",
  inDirectory(function* (home) {
    unpack(home)
    const key = (yield* readHomeKey(home))!
    expect([key.id, (yield* key.unlock()).length]).toEqual([alice, 32])
    expect(fingerprintOf(key.id)).toBe(readFileSync(join(home, "node/fingerprint"), "utf8"))
    expect(yield* readConfig(home)).toMatchObject(JSON.parse(readFileSync(join(home, "config.json"), "utf8")))
  }),
)

test(
  "Heartwood counts as running only while its socket answers",
  inDirectory(function* (home) {
    yield* createHomeDirectories(home)
    expect(yield* isHeartwoodRunning(home)).toBe(false)
    const server = createServer().listen(homePaths(home).heartwoodSocket)
    expect(yield* isHeartwoodRunning(home)).toBe(true)
    yield* Effect.promise(() => new Promise((resolve) => server.close(resolve)))
    writeFileSync(homePaths(home).heartwoodSocket, "")
    expect(yield* isHeartwoodRunning(home)).toBe(false)
  }),
)
