/** Tabs that have Sapwood loaded, and a seed for them. A test fails if a tab throws. */
import { once } from "node:events"
import { createConnection, createServer } from "node:net"
import { join } from "node:path"
import { beforeAll, expect, onTestFinished } from "vitest"
import { libp2p } from "../../transports/libp2p/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { bundleForBrowser, launchProfile, serveScripts } from "./chromium.ts"
import { offlineNode, temporaryFolder } from "./nodes.ts"

export const site = { url: "" }

beforeAll(async () => {
  const server = await serveScripts({
    "/tab.js": await bundleForBrowser(join(import.meta.dirname, "in-tab.ts")),
  })
  site.url = server.url
  return server.close
})

export const newProfile = async (folder = temporaryFolder()) => {
  const [profile, faults] = [await launchProfile(folder), []]
  profile.setDefaultTimeout(90_000)
  profile.on("weberror", (fault) => faults.push(fault.error()))
  onTestFinished(async () => {
    await profile.close()
    expect(faults).toEqual([])
  })
  return profile
}

/** Loads the page anew, which ends whatever ran in it. */
export const load = async (tab) => {
  await tab.goto(site.url)
  await tab.evaluate("import('/tab.js').then(() => {})")
  return tab
}

export const newTab = async (profile?) => load(await (profile ?? (await newProfile())).newPage())

export const openIn = (tab, options = {}) => tab.evaluate((given) => start(given), options)

/** It seeds everything, and its addresses are for tcp and for WebSockets. */
export const webSeed = (options = {}, nodeOptions = {}) =>
  offlineNode("seed", {
    transports: [tcp({ listen: "127.0.0.1:0" }), libp2p({ listen: "/ip4/127.0.0.1/tcp/0/ws", ...options })],
    seedingPolicy: "all",
    relay: true,
    ...nodeOptions,
  })

/** A way to a multiaddr that can be cut, or be made to lose all that its present connections carry. */
export const cableTo = async (target: string) => {
  const [port, sockets] = [/\/tcp\/(\d+)/.exec(target)[1], new Set()]
  const cable = {
    address: "",
    isCut: false,
    refusedCount: 0,
    cut: () => ((cable.isCut = true), sockets.forEach((socket) => socket.destroy())),
    mend: () => (cable.isCut = false),
    goDead: () => sockets.forEach((socket) => socket.unpipe()),
  }
  const server = createServer((near) => {
    if (cable.isCut) return void (cable.refusedCount++, near.destroy())
    const far = createConnection(Number(port), "127.0.0.1")
    near.pipe(far).pipe(near)
    for (const socket of [near, far])
      sockets.add(socket.setNoDelay().on("error", () => (near.destroy(), far.destroy())))
  }).listen(0, "127.0.0.1")
  onTestFinished(() => void (cable.cut(), server.close()))
  await once(server, "listening")
  cable.address = target.replace(`/tcp/${port}`, `/tcp/${server.address().port}`)
  return cable
}
