import { expect, onTestFinished } from "vitest"
import type { NetworkEvent, NodeOptions, RadicleNode, Repo } from "../../src/index.ts"
import { libp2p } from "../../transports/libp2p/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { eventually, offlineNode } from "./nodes.ts"

/** A node that listens on both transports: its first address is for tcp, and its second for libp2p. */
export const bridgeNode = (alias: string, options: Partial<NodeOptions> = {}) =>
  offlineNode(alias, {
    transports: [tcp({ listen: "127.0.0.1:0" }), libp2p({ listen: "/ip4/127.0.0.1/tcp/0" })],
    ...options,
  })

/** The node's network events from now on, in a list that grows. */
export const recordEvents = (node: RadicleNode) => {
  const events: NetworkEvent[] = []
  const stop = new AbortController()
  const reading = (async () => {
    for await (const event of node.events({ signal: stop.signal })) events.push(event)
  })().catch((error) => expect(["Aborted", "NodeClosed"]).toContain(error._tag))
  onTestFinished(() => (stop.abort(), reading))
  return events
}

export const eventuallyHas = (events: readonly NetworkEvent[], fields: object) =>
  eventually(() => expect(events).toContainEqual(expect.objectContaining(fields)))

export const peerIds = async (node: RadicleNode) => (await node.peers()).map(({ id }) => id)

/** Waits until the node stores the repository. */
export const arrival = (node: RadicleNode, id: string) => eventually(() => node.repos.get(id))

export const eventuallyTitled = (repo: Repo, titles: readonly string[]) =>
  eventually(async () => expect((await repo.issues.list()).map(({ title }) => title).sort()).toEqual(titles))
