import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test } from "vitest"
import { eventLogAcceptance, gitStoreAcceptance, signerAcceptance } from "../../../property-tests/index.ts"
import { createNode } from "../../../src/index.ts"
import { browserStorage as storageOnNode } from "../../../src/storage/browser.ts"
import { bundleForBrowser, serveScripts } from "../../support/chromium.ts"
import { offlineNode } from "../../support/nodes.ts"
import { failureOf as failureOnNode } from "../../support/project.ts"
import { load, newProfile, newTab, openIn, site } from "../../support/tabs.ts"

// The suites are written for Node. They get stand-ins for its modules and its `Buffer`, and the product gets none.
const forSuites = {
  name: "for-suites",
  setup: (hooks) => {
    hooks.onResolve({ filter: /^node:/ }, ({ importer }) =>
      importer.includes("/property-tests/")
        ? { path: join(import.meta.dirname, "node-modules.ts") }
        : undefined,
    )
    hooks.onLoad({ filter: /\/property-tests\// }, ({ path }) => ({
      contents: `import { Buffer } from "buffer"\n${readFileSync(path, "utf8")}`,
      loader: "ts",
    }))
  },
}

test("IndexedDB and a key in WebCrypto pass the ports' acceptance suites", async () => {
  const script = await bundleForBrowser(join(import.meta.dirname, "suites.ts"), { plugins: [forSuites] })
  const [server, tab] = [await serveScripts({ "/suites.js": script }), await (await newProfile()).newPage()]
  onTestFinished(server.close)
  await tab.goto(server.url)
  const outcomes = await tab.evaluate(`import("/suites.js").then(async ({ suites }) => {
    const outcomes = []
    for (const { name, run } of Object.values(suites).flat()) outcomes.push([name, await run().then(() => "ok", String)])
    return outcomes
  })`)
  const cases = [eventLogAcceptance, gitStoreAcceptance, signerAcceptance].flatMap((suite) =>
    suite(Effect.never),
  )
  expect(outcomes).toEqual(cases.map(({ name }) => [name, "ok"]))
})

const titlesIn = (tab) =>
  tab.evaluate(async () => {
    const [{ id }] = await node.repos.list()
    return (await (await node.repos.get(id)).issues.list()).map(({ title }) => title)
  })

const writeIssue = (tab, title) =>
  tab.evaluate(async (given) => {
    globalThis.repo = await node.repos.init({ name: "orchard" })
    await repo.issues.open({ title: given })
  }, title)

test("a write waits for the disk, and a reopening reads no more of a long history than of a short one", async () => {
  const tab = await newTab()
  const watch = () =>
    tab.evaluate(() => {
      globalThis.seen = { asksToPersist: 0, durabilities: [], readCount: 0 }
      navigator.storage.persist = async () => ++seen.asksToPersist
      for (const name of ["get", "getAll", "openCursor", "put"]) {
        const original = IDBObjectStore.prototype[name]
        IDBObjectStore.prototype[name] = function (...parameters) {
          const request = original.apply(this, parameters)
          if (name === "put") seen.durabilities.push([String(parameters[0]), this.transaction.durability])
          else request.addEventListener("success", () => (seen.readCount += [request.result].flat().length))
          return request
        }
      }
    })
  const reopened = async () => {
    await tab.evaluate(() => node.close())
    await load(tab).then(watch)
    await openIn(tab, { transports: [] })
    return tab.evaluate(() => seen)
  }
  await watch()
  await openIn(tab)
  await writeIssue(tab, "Leaks at dawn")
  const { durabilities, asksToPersist } = await tab.evaluate(() => seen)
  const ofIssue = durabilities.filter(([text]) => text.includes("Leaks at dawn"))
  expect([new Set(ofIssue.map(([, durability]) => durability)), asksToPersist]).toEqual([
    new Set(["strict"]),
    1,
  ])

  const short = await reopened()
  await tab.evaluate(async () => {
    const repo = await node.repos.get((await node.repos.list())[0].id)
    await Promise.all(Array.from({ length: 200 }, (_, index) => repo.issues.open({ title: `${index}` })))
  })
  expect((await reopened()).readCount).toBeLessThanOrEqual(short.readCount)
  expect(await titlesIn(tab)).toHaveLength(201)
})

test("a full quota fails the write and loses nothing, and writes go on once there is room", async () => {
  const profile = await newProfile()
  const tab = await newTab(profile)
  const devTools = await profile.newCDPSession(tab)
  await devTools.send("Storage.overrideQuotaForOrigin", { origin: site.url, quotaSize: 3_000_000 })
  await openIn(tab)
  await writeIssue(tab, "0")
  const { count, failure } = await tab.evaluate(async () => {
    for (let count = 1; count < 500; count++) {
      const description = crypto.getRandomValues(new Uint8Array(60_000)).toBase64()
      const failure = await failureOf(repo.issues.open({ title: `${count}`, description }))
      if (failure) return { count, failure }
    }
  })
  expect(failure).toMatchObject({ _tag: "StorageFailed", reason: "full" })
  const written = Array.from({ length: count }, (_, index) => `${index}`).sort()
  expect((await titlesIn(tab)).sort()).toEqual(written)
  await openIn(await load(tab))
  expect((await titlesIn(tab)).sort()).toEqual(written)

  await devTools.send("Storage.overrideQuotaForOrigin", { origin: site.url })
  const problems = await tab.evaluate(async () => {
    await (await node.repos.get((await node.repos.list())[0].id)).issues.open({ title: "later" })
    return node.check()
  })
  expect([problems, (await titlesIn(tab)).sort()]).toEqual([[], [...written, "later"]])
})

test("a second tab is refused or waits, and takes over from a tab or a worker that closes", async () => {
  const profile = await newProfile()
  const [first, second] = [await newTab(profile), await newTab(profile)]
  const { id } = await openIn(first)
  await writeIssue(first, "Leaks at dawn")
  const refusals = await second.evaluate(() =>
    Promise.all([start({ waitMs: 50 }), browserStorage("test", { waitMs: 0 }).remove()].map(failureOf)),
  )
  expect(refusals).toMatchObject([{ _tag: "HomeLocked" }, { _tag: "HomeLocked" }])
  expect((await openIn(second, { name: "another" })).id).not.toBe(id)

  const waiting = second.evaluate(() => start({ waitMs: Infinity }))
  await second.waitForFunction(async () => (await navigator.locks.query()).pending.length === 1)
  await first.close()
  expect([(await waiting).id, await titlesIn(second)]).toEqual([id, ["Leaks at dawn"]])
  await second.evaluate(() => node.close())

  const started = second.waitForEvent("worker")
  await second.evaluate(() => {
    const code = `await import("${location.origin}/tab.js"); postMessage("loaded")`
    const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }))
    globalThis.worker = new Worker(url, { type: "module" })
    return new Promise((resolve) => (worker.onmessage = () => resolve()))
  })
  const worker = await started
  expect((await openIn(worker)).id).toBe(id)
  await worker.evaluate(async () => {
    await (await node.repos.get((await node.repos.list())[0].id)).issues.open({ title: "From a worker" })
  })
  expect(await second.evaluate(() => failureOf(start({ waitMs: 0 })))).toMatchObject({ _tag: "HomeLocked" })
  await second.evaluate(() => worker.terminate())
  await openIn(second, { waitMs: Infinity })
  expect((await titlesIn(second)).sort()).toEqual(["From a worker", "Leaks at dawn"])
})

test("a key is exported to another storage or a home, and one of WebCrypto's stays and cannot leave", async () => {
  const tab = await newTab()
  const exportFrom = (name) => tab.evaluate((given) => failureOf(browserStorage(given).exportKey()), name)
  expect(await exportFrom("test")).toMatchObject({
    _tag: "KeyUnavailable",
    message: expect.stringMatching(/no key yet/),
  })
  const { id } = await openIn(tab)
  const keySeed = await tab.evaluate(() => browserStorage("test").exportKey())
  expect((await offlineNode("alice", { keySeed })).id).toBe(id)
  await openIn(tab, { name: "copy", keySeed })
  expect((await openIn(await load(tab), { name: "copy" })).id).toBe(id)

  const openLocked = () =>
    tab.evaluate(async () => {
      const [signer] = await Promise.all([1, 2].map(() => browserStorage("locked").webCryptoSigner()))
      return (await start({ name: "locked", signer })).id
    })
  const locked = await openLocked()
  await writeIssue(tab, "Leaks at dawn")
  await load(tab)
  expect([await openLocked(), await titlesIn(tab)]).toEqual([locked, ["Leaks at dawn"]])
  expect(await exportFrom("locked")).toMatchObject({ message: expect.stringMatching(/cannot be exported/) })

  await tab.evaluate(() => node.close().then(() => browserStorage("locked").remove()))
  expect(await openLocked()).not.toBe(locked)
  expect(await tab.evaluate(() => node.repos.list())).toEqual([])
})

test.each([
  [storageOnNode(""), "InvalidInput", /a name/],
  [storageOnNode("test", { waitMs: -1 }), "InvalidInput", /waitMs/],
  [storageOnNode("test"), "StorageFailed", /needs a browser/],
])("a storage that cannot open says why (%#)", async (storage, _tag, message) => {
  expect(await failureOnNode(createNode({ alias: "alice", storage }))).toMatchObject({
    _tag,
    message: expect.stringMatching(message),
  })
})
