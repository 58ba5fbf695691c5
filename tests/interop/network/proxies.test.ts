import { expect, test } from "vitest"
import { tcp } from "../../../transports/tcp/index.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { offlineNode, workingCopy } from "../../support/nodes.ts"
import { onion, socksServer } from "../../support/socks-server.ts"

test("with the same settings, Heartwood and Sapwood ask the same of each proxy", async () => {
  const seed = await heartwoodNode("seed")
  const repo = await seed.init(workingCopy(), "orchard")
  const hosts = ["127.0.0.1", "localhost", onion, "seed.i2p"]
  const behind = Object.fromEntries(hosts.map((host) => [host, { addresses: [seed.address()] }]))
  const [general, tor] = [await socksServer(behind), await socksServer(behind)]
  const settings = {
    proxy: general.address,
    onion: { mode: "proxy", address: tor.address },
    i2p: { mode: "forward" },
  }
  const requests = () => ({ general: general.asked.splice(0), tor: tor.asked.splice(0) })

  for (const [index, host] of hosts.entries()) {
    const address = seed.address().replace("127.0.0.1", host)
    const theirs = await heartwoodNode(`hazel${index}`, { node: settings })
    await theirs.connect(address)
    await theirs.stop()
    const expected = requests()
    expect([...expected.general, ...expected.tor]).toEqual([expect.stringContaining(host)])

    const ours = await offlineNode("sam", { transports: [tcp(settings)] })
    await ours.repos.clone(repo, { seeds: [address], timeoutMs: 60_000 })
    await ours.close()
    expect(requests()).toEqual(expected)
  }
})
