import { onTestFinished } from "vitest"
import { attachNode, type RadicleNode } from "../../src/index.ts"

type Owner = RadicleNode & { readonly home: string }
type Reach = (owner: Owner) => Promise<Pick<RadicleNode, "repos" | "orgs" | "transactions">>

/** The two ways to a running node, for `describe.each`. */
export const bothWays: [string, Reach][] = [
  ["in the process", async (owner) => owner],
  [
    "through attachNode",
    async ({ home }) => {
      const node = await attachNode({ home })
      onTestFinished(node.close)
      return node
    },
  ],
]
