/** What Heartwood starts with starts us too. Every node here is on the test network, and dials loopback at most. */
import { readdirSync, renameSync } from "node:fs"
import { join } from "node:path"
import * as Result from "effect/Result"
import { expect, onTestFinished, test } from "vitest"
import { engineOptionsOf } from "../../src/cli/commands/node/options.ts"
import { usableConfig } from "../../src/cli/commands/node/usable.ts"
import { parseConfig } from "../../src/node/home/config.ts"
import { homePaths } from "../../src/node/home/home.ts"
import { openNode } from "../../src/index.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import { eventually, listeningNode, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { onion, socksServer } from "../support/socks-server.ts"

const peer = "z6Mkon3Necd6NkkyfoGoHxid2znGc59LU3K7mubaRcFbLfLX"
const largest = "18446744073709551615"

const newHome = async () => {
  const home = join(temporaryFolder(), "home")
  const node = await openNode({ home, alias: "alice" })
  await node.close()
  return { home, id: node.id }
}

const usableIn = ({ home, id }, node: object, top = {}) => {
  const local = { alias: "alice", network: "test", peers: { type: "static" } }
  const text = JSON.stringify({ ...top, node: { ...local, ...node } }).replaceAll('"largest"', largest)
  return usableConfig(Result.getOrThrow(parseConfig(text, "config.json")), homePaths(home), id)
}

const started = async ({ home }, { config, keyFile }) => {
  const node = await openNode({ home, keyFile, ...(await engineOptionsOf(config)) })
  onTestFinished(() => node.close())
  return node
}

test.each([
  [{ connect: [`${peer}@${onion}:8776`] }, {}, /node.connect: .* node.onion gives no way/],
  [{ connect: [`${peer}@seed.i2p:8776`] }, {}, /node.connect: .* node.i2p gives no way/],
  [{}, { preferredSeeds: [`${peer}@${onion}:8776`] }, /preferredSeeds: .* node.onion gives no way/],
  [{ connect: [`${peer}@two words:1`] }, {}, /no name or IP address/],
  [{ connect: [`${peer}@:1`] }, {}, /no name or IP address/],
  [{ externalAddresses: ["https://seed.invalid:443"] }, {}, /is not announced/],
  [{ externalAddresses: Array.from({ length: 17 }, (_, port) => `[::1]:${port}`) }, {}, /first 16/],
  [{ onion: { mode: "proxy" } }, {}, /node.onion is passed over/],
  [{ proxy: "127.0.0.1:1", connect: [`${peer}@/ip4/127.0.0.1/tcp/1`] }, {}, /libp2p cannot dial through/],
  [{ proxy: "127.0.0.1:1" }, { sapwood: { circuitRelay: "client" } }, /circuitRelay is passed over/],
  [{ limits: { fetchTimeout: 0 } }, {}, /so it is 30/],
  [{ secret: "elsewhere" }, {}, /node.secret is passed over/],
  [{}, { sapwood: { confirmations: "two" } }, /sapwood.confirmations/],
])("%j %j starts, with a warning", async (node, top, warning) => {
  const home = await newHome()
  const usable = usableIn(home, node, top)
  expect(usable.warnings).toEqual([expect.stringMatching(warning)])
  expect((await started(home, usable)).id).toBe(home.id)
})

test("Heartwood's odd spellings and largest numbers mean the same here, and a node with them serves", async () => {
  const home = await newHome()
  const rate = { inbound: { fillRate: -1, capacity: "largest" }, outbound: [1.5, 7] }
  const ages = { fetchTimeout: "largest", gossipMaxAge: "largest", routingMaxAge: "largest" }
  const counts = { routingMaxSize: "largest", fetchConcurrency: "largest", connection: ["largest"] }
  const usable = usableIn(
    home,
    {
      listen: ["127.0.0.1:000000"],
      peers: ["static"],
      network: { test: null },
      externalAddresses: ["::1:+8776", `${onion.toUpperCase().replace(".ONION", ".onion")}:1`],
      onion: { mode: "drop", address: 7 },
      seedingPolicy: { default: "block", scope: "none" },
      fetch: [],
      limits: { ...ages, ...counts, rate, fetchPackReceive: ".5 EiB" },
    },
    { cli: [], web: [] },
  )
  expect(usable).toMatchObject({
    warnings: [],
    config: {
      node: {
        network: "test",
        peers: { type: "static" },
        externalAddresses: ["[::1]:8776", `${onion}:1`],
        limits: { rate: { outbound: { fillRate: 1.5, capacity: 7 } }, connection: { outbound: 16 } },
      },
    },
  })
  const [node, bob] = [await started(home, usable), await listeningNode("bob")]
  const repo = await node.repos.init({ name: "orchard" })
  expect((await bob.repos.clone(repo.id, { seeds: node.addresses })).id).toBe(repo.id)
})

test("a node does not dial itself, and a multiaddr after an id starts libp2p", async () => {
  const home = await newHome()
  const connect = [`${home.id}@127.0.0.1:1`, `${peer}@/ip4/127.0.0.1/tcp/1`]
  const { config, warnings } = usableIn(home, { connect })
  expect([config.node.connect, warnings]).toEqual([[connect[1]], [expect.stringMatching(/it is this node/)]])
  expect((await engineOptionsOf(config)).transports.map(({ name }) => name)).toEqual(["tcp", "libp2p"])
})

test("with a proxy set, tcp dials through it, and libp2p only listens", async () => {
  const [home, bob] = [await newHome(), await listeningNode("bob")]
  const carol = await offlineNode("carol", { transports: [libp2p({ listen: "/ip4/127.0.0.1/tcp/0" })] })
  const proxy = await socksServer({ [onion]: bob })
  const usable = usableIn(home, {
    proxy: proxy.address,
    onion: { mode: "forward" },
    listen: ["/ip4/127.0.0.1/tcp/0"],
    connect: [`${bob.id}@${onion}:8776`],
  })
  const node = await started(home, usable)
  await eventually(async () => expect(await bob.peers()).toMatchObject([{ id: home.id }]))
  await expect(node.connect(carol.addresses[0])).rejects.toThrow(/was not dialled: node.proxy is set/)
  expect([usable.warnings, (await carol.counters()).connectionsOpened]).toEqual([[], 0])
  expect((await carol.connect(node.addresses[0])).id).toBe(home.id)
})

test("a secret key that is kept outside the home is read where it is", async () => {
  const [home, secret] = [await newHome(), join(temporaryFolder(), "key")]
  const { keys, secretKey } = homePaths(home.home)
  renameSync(secretKey, secret)
  const node = await started(home, usableIn(home, { secret }))
  await node.repos.init({ name: "orchard" })
  expect([node.id, readdirSync(keys)]).toEqual([home.id, ["radicle.pub"]])
})
