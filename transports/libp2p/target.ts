import { type NodeId, parsePeer } from "../../src/core/ids.ts"
import { nodeOfPeerId, peerIdOf } from "../../src/core/wire/address.ts"

export interface Target {
  readonly node: NodeId
  /** It ends in the node's peer id. */
  readonly multiaddr: string
}

/** Reads `<multiaddr>/p2p/<peer id>`, or `<node id>@<multiaddr>`. */
export const parseTarget = (address: string): Target | undefined => {
  const [, name, place, peerId] = /^(?:([^@/]+)@)?(\/\S+?)(?:\/p2p\/(\w+))?$/.exec(address.trim()) ?? []
  const nodes = [
    ...(name === undefined ? [] : [parsePeer(name)]),
    ...(peerId === undefined ? [] : [nodeOfPeerId(peerId)]),
  ]
  const [node] = nodes
  return node && nodes.every((other) => other === node)
    ? { node, multiaddr: `${place}/p2p/${peerIdOf(node)}` }
    : undefined
}
