import type { Dice } from "../world/dice.ts"

export const topologies = ["line", "star", "mesh", "random", "hubs"] as const
export type Topology = (typeof topologies)[number]

/** The connections that a node accepts by default. */
export const inboundMax = 128
const leavesPerHubMax = 50

export const hubCount = (nodeCount: number): number =>
  Math.max(Math.min(2, nodeCount), Math.ceil(nodeCount / leavesPerHubMax))

/** The shapes that a seed chooses among. A large line takes too long, and a large star or mesh too many connections. */
export const topologiesFor = (nodeCount: number): readonly Topology[] =>
  nodeCount <= 16 ? topologies : ["hubs"]

/** The nodes that node number `index` dials. They all come before it, so the first nodes are connected by themselves. */
export const dialsOf = (topology: Topology, index: number, nodeCount: number, dice: Dice): number[] => {
  const earlier = () => dice.between(0, index - 1)
  if (index === 0) return []
  switch (topology) {
    case "line":
      return [index - 1]
    case "star":
      return [0]
    case "mesh":
      return Array.from({ length: index }, (_, other) => other)
    case "random":
      return [...new Set([earlier(), ...(dice.chance(0.5) ? [earlier()] : [])])]
    case "hubs":
      return index < hubCount(nodeCount)
        ? [...new Set([index - 1, earlier()])]
        : [index % hubCount(nodeCount)]
  }
}
