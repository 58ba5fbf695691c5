import { expect } from "vitest"
import { Doc, type NodeOptions } from "../../src/index.ts"
import { connect, eventually, listeningNode, offlineNode, workingCopy } from "./nodes.ts"

/** One node with no network, and a repository that it has founded from a working copy. */
export const project = async (options: Partial<NodeOptions> = {}) => {
  const [node, path] = [await offlineNode("alice", options), workingCopy()]
  return { node, path, repo: await node.repos.init({ path, name: "orchard" }) }
}

export const collect = async <A>(feed: AsyncIterable<A>) => {
  const items: A[] = []
  for await (const item of feed) items.push(item)
  return items
}

/** The error that a call fails with. */
export const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => Promise.reject(new Error("The call succeeded.")),
    (error) => error,
  )

export const stranger = "did:key:z6MkuEUybFgDhSyrmvPMUbezRNH8hHdv8PYpg6PsTcrLXswS"

/** Connected nodes that all hold the first one's repository. The first `delegates` of them maintain it. */
export const team = async (size: number, { delegates = 1, threshold = 1 } = {}) => {
  const nodes = await Promise.all(
    ["alice", "bob", "carol", "dave"].slice(0, size).map((alias) => listeningNode(alias)),
  )
  const path = workingCopy()
  const origin = await nodes[0].repos.init({ path, name: "orchard" })
  const { doc, head } = await origin.info()
  const repos = [origin]
  for (const node of nodes.slice(1)) {
    await connect(node, nodes[0])
    repos.push(await node.repos.clone(origin.id))
  }
  for (const repo of repos.slice(1, delegates))
    await (await repo.push({ refs: [{ name: "main", source: head }] })).confirmed()
  if (delegates > 1) {
    const shared = Doc.withEdits(doc, (raw) => {
      raw.delegates = nodes.slice(0, delegates).map(({ did }) => did)
      raw.threshold = threshold
    })
    await origin.identity.propose({ title: "Share the work", doc: shared })
  }
  const agree = () =>
    eventually(async () => {
      const [first, ...others] = await Promise.all(repos.map(async (repo) => (await repo.info()).namespaces))
      for (const namespaces of others) expect(namespaces).toEqual(first)
    })
  await agree()
  const split = () => Promise.all(nodes.slice(1).map((node) => node.disconnect(nodes[0].id)))
  const heal = async () => {
    for (const node of nodes.slice(1)) await connect(node, nodes[0])
    await agree()
  }
  return { nodes, repos, path, agree, split, heal }
}
