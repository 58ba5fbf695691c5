/** Who was connected to whom. Nodes with a single peer fan out from it, and the rest stand in a ring. */
import type { Outcome } from "../outcome.ts"
import { type Markup, markup } from "./markup.ts"

type Point = readonly [x: number, y: number]

const size = 300
const namedMax = 16

const at = (turns: number, radius: number): Point => [
  size / 2 + radius * Math.sin(2 * Math.PI * turns),
  size / 2 - radius * Math.cos(2 * Math.PI * turns),
]

const placesOf = (network: Outcome["network"]): Map<string, Point> => {
  const peerCounts = new Map(network.map(({ name, peers }) => [name, peers.length]))
  const hubOf = ({ peers }: (typeof network)[number]) =>
    network.length > namedMax && peers.length === 1 && (peerCounts.get(peers[0] ?? "") ?? 0) > 1
      ? peers[0]
      : undefined
  const ring = network.filter((node) => hubOf(node) === undefined)
  const ringRadius = ring.length < network.length ? 70 * Math.min(1, ring.length - 1) : 125
  const places = new Map<string, Point>()
  ring.forEach(({ name }, index) => {
    places.set(name, at(index / ring.length, ringRadius))
    const leaves = network.filter((node) => hubOf(node) === name)
    leaves.forEach((leaf, place) => {
      const offset = 0.9 * ((place + 0.5) / leaves.length - 0.5)
      places.set(leaf.name, at((index + offset) / ring.length, 140 - 9 * (place % 4)))
    })
  })
  return places
}

export const topologyPicture = ({ network, story }: Outcome): Markup => {
  const places = placesOf(network)
  const blamed = new Set(story.find(({ kind }) => kind === "violation")?.nodes)
  const isNamed = network.length <= namedMax
  const links = network.flatMap(({ name, peers }) =>
    peers
      .filter((peer) => name < peer)
      .map((peer) => `M${[name, peer].map((end) => places.get(end)?.map(Math.round).join(" ")).join("L")}`),
  )
  const nodes = network.map(({ name, honest, peers }) => {
    const [x, y] = places.get(name) as Point
    const role = blamed.has(name) ? "blamed" : honest ? "honest" : "liar"
    const radius = isNamed ? 19 : peers.length > 1 ? 5 : 2.5
    return markup`<g class="node ${role}"><title>${name}${!honest && " (dishonest)"}</title><circle cx="${x}" cy="${y}" r="${radius}"/>${
      isNamed && markup`<text x="${x}" y="${y + 4}" text-anchor="middle">${name.slice(0, 5)}</text>`
    }</g>`
  })
  return markup`<svg viewBox="0 0 ${size} ${size}" role="img" aria-label="The network of ${network.length} nodes"><path class="link" d="${links.join("")}"/>${nodes}</svg>`
}
