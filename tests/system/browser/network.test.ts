import { randomBytes } from "node:crypto"
import { expect, test } from "vitest"
import { limits } from "../../../src/core/limits.ts"
import { makeCertificate } from "../../support/certificate.ts"
import { peerIds } from "../../support/network.ts"
import { eventually } from "../../support/nodes.ts"
import { cableTo, newProfile, newTab, openIn, webSeed } from "../../support/tabs.ts"

const peersIn = (tab) => tab.evaluate(async () => (await node.peers()).map(({ id }) => id))

const cloneIn = (tab, id, seed) =>
  tab.evaluate(
    async (given) => void (globalThis.repo = await node.repos.clone(given.id, { seeds: [given.seed] })),
    { id, seed },
  )

const titlesIn = (tab) => tab.evaluate(async () => (await repo.issues.list()).map(({ title }) => title))

test("a private repository travels both ways over wss, to the tab that it allows and to no other", async () => {
  const seed = await webSeed({ listen: "/ip4/127.0.0.1/tcp/0/wss", tls: makeCertificate() })
  const profile = await newProfile()
  const [tab, stranger] = [await newTab(profile), await newTab(profile)]
  const { did } = await tab.evaluate(async () =>
    start({ signer: await browserStorage("test").webCryptoSigner() }),
  )
  const vault = await seed.repos.init({ name: "vault", visibility: "private", allow: [did] })
  await cloneIn(tab, vault.id, seed.addresses[1])
  const description = randomBytes(3_000_000).toString("hex")
  await tab.evaluate(async (given) => {
    await (await repo.issues.open({ title: "Secret", description: given })).confirmed()
  }, description)
  const [issue] = await vault.issues.list()
  expect((await vault.issues.get(issue.id)).description === description).toBe(true)

  await openIn(stranger, { name: "stranger" })
  await expect(cloneIn(stranger, vault.id, seed.addresses[1])).rejects.toThrow(/UnknownRepository/)
  expect(await peersIn(stranger)).toEqual([seed.id])
})

test("a tab dials again as soon as it is back online, and notices on waking that its connection died", async () => {
  const [seed, profile] = [await webSeed(), await newProfile()]
  const [repo, cable] = [await seed.repos.init({ name: "orchard" }), await cableTo(seed.addresses[1])]
  const tab = await newTab(profile)
  await openIn(tab, { connect: [cable.address] })
  await cloneIn(tab, repo.id, seed.id)

  cable.goDead()
  await profile.setOffline(true)
  await eventually(async () => expect(await peersIn(tab)).toEqual([]))
  await tab.evaluate(async () => void (globalThis.write = await repo.issues.open({ title: "Offline" })))
  await profile.setOffline(false)
  await tab.evaluate(() => write.confirmed())

  // Without the event, the silence would take two minutes to be noticed, which is longer than `eventually` waits.
  cable.goDead()
  await repo.issues.open({ title: "While asleep" })
  await tab.evaluate(() => document.dispatchEvent(new Event("visibilitychange")))
  await eventually(async () => expect((await titlesIn(tab)).sort()).toEqual(["Offline", "While asleep"]))
})

test("two tabs share a private repository through a relay that never holds it, also after it was lost", async () => {
  const relay = await webSeed({ circuitRelay: "server" }, { seedingPolicy: "block" })
  const [profile, cable] = [await newProfile(), await cableTo(relay.addresses[1])]
  const [alice, bob] = [await newTab(profile), await newTab(profile)]
  const { id } = await openIn(alice, { name: "alice", circuitRelay: "client", connect: [cable.address] })
  const circuit = `${id}@${relay.addresses[1]}/p2p-circuit`
  const { did } = await openIn(bob, { name: "bob", circuitRelay: "client", connect: [circuit] })
  const vault = await alice.evaluate(async (allowed) => {
    globalThis.repo = await node.repos.init({ name: "vault", visibility: "private", allow: [allowed] })
    // A relay's own default is to end a circuit after 128 KiB.
    const description = [1, 2, 3, 4]
      .map(() => crypto.getRandomValues(new Uint8Array(60_000)).toHex())
      .join("")
    await repo.issues.open({ title: "Before", description })
    return repo.id
  }, did)
  await eventually(async () => expect(await peersIn(bob)).toEqual([id]))
  await cloneIn(bob, vault, id)
  expect(await titlesIn(bob)).toEqual(["Before"])

  cable.cut()
  await eventually(async () => expect(await peersIn(bob)).toEqual([]))
  await bob.evaluate(() => repo.issues.open({ title: "After" }).then(() => {}))
  cable.mend()
  await eventually(async () => expect((await titlesIn(alice)).sort()).toEqual(["After", "Before"]))
  expect([await relay.repos.list(), await peerIds(relay)]).toEqual([[], [id]])
})

test("a repository past the limit of a tab is refused, and leaves nothing behind", async () => {
  const [seed, tab] = [await webSeed(), await newTab()]
  const repo = await seed.repos.init({ name: "quarry" })
  for (const byte of [1, 2, 3]) {
    const files = { rock: Buffer.alloc(limits.browserFetchSizeMaxBytes / 3 + 1024, byte) }
    const { id } = await repo.code.commit({ parent: "main", message: "Add", files })
    await repo.push({ refs: [{ name: "main", source: id }] })
  }
  await openIn(tab)
  const outcome = await tab.evaluate(
    async ({ id, seeds }) => [await failureOf(node.repos.clone(id, { seeds })), await node.repos.list()],
    { id: repo.id, seeds: [seed.addresses[1]] },
  )
  const message = expect.stringMatching(/over 256 MiB.* a home on disk/i)
  expect(outcome).toMatchObject([{ _tag: "FetchFailed", reason: "too-large", message }, []])
})

test("what a browser cannot do is refused with the remedy", async () => {
  const [seed, tab] = [await webSeed(), await newTab()]
  await openIn(tab)
  const failures = await tab.evaluate(async (address) => {
    const transports = [libp2p({ listen: "/ip4/127.0.0.1/tcp/0/ws" })]
    const other = address.replace(/\/p2p\/\w+$/, "")
    return [
      await failureOf(node.connect(address.replace("/ws", ""))),
      await failureOf(node.connect(`${address}/p2p-circuit${address.slice(other.length)}`)),
      await failureOf(start({ name: "listener", transports })),
    ].map(({ message }) => message)
  }, seed.addresses[1])
  expect(failures).toEqual(
    [/only \/ws and \/wss/, /circuitRelay: "client"/, /cannot listen/].map((text) =>
      expect.stringMatching(text),
    ),
  )
})
