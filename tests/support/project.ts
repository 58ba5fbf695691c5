import type { NodeOptions } from "../../src/index.ts"
import { offlineNode, workingCopy } from "./nodes.ts"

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
