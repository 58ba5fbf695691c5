import { existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { expect, onTestFinished, test, vi } from "vitest"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { EventLog, Sapwood } from "../../src/effect.ts"
import { createNode, openNode } from "../../src/index.ts"
import { diskGit } from "../../src/storage/disk.ts"
import { levelLog, levelStorage } from "../../src/storage/level.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { snapshotlessLevel } from "../support/levels.ts"
import { commitFiles, connect, git, temporaryFolder, workingCopy } from "../support/nodes.ts"

const signerOf = (byte: number) => {
  const { id, sign } = keyPairFromSeed(new Uint8Array(32).fill(byte))
  return { publicKey: id, sign: async (bytes) => sign(bytes) }
}

const closedLater = async (opening) => {
  const node = await opening
  onTestFinished(node.close)
  return node
}
const create = (storage, options = {}) => closedLater(createNode({ alias: "alice", storage, ...options }))
const refusal = (_tag: string, words: string) => ({ _tag, message: expect.stringContaining(words) })

const storages = Object.entries({
  memory: memoryStorage,
  "a database": () => levelStorage(snapshotlessLevel()),
  "a database and a folder": () => ({ log: levelLog(snapshotlessLevel()), git: diskGit(temporaryFolder()) }),
})

test.each(storages)("%s: a node that is created again has its key and all that it had", async (_, make) => {
  const storage = make()
  const first = await create(storage)
  const repo = await first.repos.init({ name: "orchard" })
  const issue = await repo.issues.open({ title: "Leaks" })
  const held = async (node) => [
    node.id,
    await (await node.repos.get(repo.id)).issues.get(issue.id),
    await node.transactions.list(),
    await node.cursor(),
  ]
  const before = await held(first)
  await expect(create({ ...storage })).rejects.toMatchObject({ _tag: "HomeLocked" })
  expect(await first.rebuildViews()).toBe(0)
  await first.close()
  await expect(create(storage, { signer: signerOf(1) })).rejects.toMatchObject(
    refusal("KeyUnavailable", first.id),
  )
  const second = await create(storage)
  expect([await held(second), await second.check(), second.notices]).toEqual([before, [], []])
})

test.each(storages)("%s: commits come from a working copy, and reach a second node", async (_, make) => {
  const network = memoryNetwork()
  const [alice, bob] = await Promise.all(
    ["alice", "bob"].map((alias) => create(make(), { alias, transports: [network.transport()] })),
  )
  const path = workingCopy()
  const repo = await alice.repos.init({ name: "orchard", path })
  await connect(bob, alice)
  const copy = await bob.repos.clone(repo.id)
  const branch = git(path, "branch", "--show-current")
  const base = git(path, "rev-parse", "HEAD")
  const moved = commitFiles(path, { "a.md": "a" })
  await repo.push({ path, refs: [{ name: branch }] })
  git(path, "checkout", "--quiet", "-b", "side", base)
  commitFiles(path, { "b.md": "b" })
  const patch = await copy.patches.open({ path, head: "side", title: "Add b" })
  await repo.fetch()
  git(path, "merge", "--quiet", "--no-edit", moved)
  await repo.patches.merge(patch.id, { path, commit: "HEAD" })
  await copy.fetch()
  expect((await copy.patches.get(patch.id)).state.status).toBe("merged")
  expect((await copy.info()).head).toBe(git(path, "rev-parse", "HEAD"))
  expect([await alice.check(), await bob.check()]).toEqual([[], []])
})

test("a storage that was made with a signer asks for it again", async () => {
  const storage = memoryStorage()
  await (await create(storage, { signer: signerOf(1) })).close()
  await expect(create(storage)).rejects.toMatchObject(refusal("KeyUnavailable", "`signer`"))
  expect((await create(storage, { signer: signerOf(1) })).id).toBe(signerOf(1).publicKey)
})

test("a home takes a signer, keeps only its public key, and refuses another", async () => {
  const home = temporaryFolder()
  const node = await openNode({ home, alias: "alice", signer: signerOf(1) })
  await node.repos.init({ name: "orchard" })
  await node.close()
  expect(readdirSync(join(home, "keys"))).toEqual(["radicle.pub"])
  await expect(openNode({ home, signer: signerOf(2) })).rejects.toMatchObject(
    refusal("KeyUnavailable", node.id),
  )
  const reading = await closedLater(openNode({ home }))
  expect([reading.id, (await reading.repos.list()).length]).toEqual([node.id, 1])
  expect(existsSync(join(home, "keys/radicle"))).toBe(false)
})

test.each([
  ["Give `storage`", { storage: undefined }],
  ["Give `storage`", { storage: memoryStorage }],
  ["Give `storage`", { storage: "./home" }],
  ["`storage.log` has no `write`", { storage: { ...memoryStorage(), log: new Map() } }],
  ["Give an alias", { alias: undefined }],
  ["not an alias", { alias: "two words" }],
  ["not both", { signer: signerOf(1), keySeed: new Uint8Array(32) }],
  ["32 bytes", { keySeed: new Uint8Array(3) }],
  ["in the clear", { passphrase: "secret" }],
])("bad options are refused: %s", async (words, options) => {
  await expect(create(memoryStorage(), options)).rejects.toMatchObject(refusal("InvalidInput", words))
})

test("without Git, issues and small fetches work, and a call that needs it says so", async () => {
  const path = workingCopy()
  vi.stubEnv("PATH", "")
  onTestFinished(() => void vi.unstubAllEnvs())
  const network = memoryNetwork()
  const [alice, bob] = await Promise.all(
    ["alice", "bob"].map((alias) =>
      closedLater(openNode({ home: temporaryFolder(), alias, transports: [network.transport()] })),
    ),
  )
  const repo = await alice.repos.init({ name: "orchard" })
  await connect(bob, alice)
  const issue = await (await bob.repos.clone(repo.id)).issues.open({ title: "Leaks" })
  await repo.fetch()
  expect((await repo.issues.get(issue.id)).title).toBe("Leaks")
  for (const node of [alice, await create(memoryStorage())])
    await expect(node.repos.init({ name: "other", path })).rejects.toMatchObject(
      refusal("GitUnavailable", "PATH"),
    )
  await expect(create(memoryStorage(), { git: "/no/git" })).rejects.toMatchObject({ _tag: "GitUnavailable" })
})

test("a node is built from layers, of which one can be wrapped", async () => {
  const storage = memoryStorage()
  let writes = 0
  const counted = Layer.effect(
    EventLog,
    Effect.map(EventLog, (log) => ({ ...log, write: (batch) => (writes++, log.write(batch)) })),
  )
  const layer = Sapwood.layerFromPorts({ alias: "alice" }).pipe(
    Layer.provide(counted),
    Layer.provide(Sapwood.layerPorts({ alias: "alice", storage })),
  )
  const program = Effect.flatMap(Sapwood, (node) => node.repos.init({ name: "orchard" }))
  const { id } = await Effect.runPromise(Effect.provide(program, layer))
  expect(writes).toBeGreaterThan(0)
  expect((await (await create(storage)).repos.list()).map((repo) => repo.id)).toEqual([id])
})
