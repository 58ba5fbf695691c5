import { type NodeId, parsePeer } from "../../src/core/ids.ts"
import { nodeOfPeerId, peerIdOf } from "../../src/core/wire/address.ts"

export interface Target {
  readonly node: NodeId
  /** It ends in the node's peer id. */
  readonly multiaddr: string
}

const withRelayAsPeer = (place: string): string =>
  place.replace(/(?<=\/p2p\/)\w+(?=\/p2p-circuit)/, (name) => {
    const relay = parsePeer(name)
    return relay ? peerIdOf(relay) : name
  })

/** Reads `<multiaddr>/p2p/<peer id>`, or `<node id>@<multiaddr>`. A relay on the way may be named by its node id. */
export const parseTarget = (address: string): Target | undefined => {
  const [, name, place = "", peerId] = /^(?:([^@/]+)@)?(\/\S+?)(?:\/p2p\/(\w+))?$/.exec(address.trim()) ?? []
  const nodes = [
    ...(name === undefined ? [] : [parsePeer(name)]),
    ...(peerId === undefined ? [] : [nodeOfPeerId(peerId)]),
  ]
  const [node] = nodes
  return node && nodes.every((other) => other === node)
    ? { node, multiaddr: `${withRelayAsPeer(place)}/p2p/${peerIdOf(node)}` }
    : undefined
}
