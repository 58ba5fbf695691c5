/** Where a node can be reached. As text an address is `host:port`, with an IPv6 host in brackets. */
import { sha3Of256Bits } from "#primitives/hashes"
import ipaddr from "ipaddr.js"
import { base32 } from "multiformats/bases/base32"
import { concatBytes, encodeUtf8, equalBytes, fromHex } from "../bytes.ts"
import {
  decodeMultibase,
  encodeMultibase,
  type NodeId,
  nodeIdFromKey,
  parsePeer,
  publicKeyOf,
} from "../ids.ts"
import { type FieldReader, malformed, text, u16, u8 } from "./fields.ts"

export interface HostPort {
  readonly host: string
  readonly port: number
}

const [ipv4, ipv6, dns, onion, i2p] = [1, 2, 3, 4, 5]
const onionSizeBytes = 35

// The library finds a name invalid by throwing, which is slow, so it sees only what looks like an address.
const ipOf = (host: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined =>
  /^\d|:/.test(host) && (ipaddr.IPv4.isValidFourPartDecimal(host) || ipaddr.IPv6.isValid(host))
    ? ipaddr.parse(host)
    : undefined

/** Whether a host is an IP address that does not lead across the internet. A name never is, not even `localhost`. */
export const isLocalHost = (host: string): boolean =>
  ipOf(host) !== undefined && ipaddr.process(host).range() !== "unicast"

export const isLoopbackHost = (host: string): boolean =>
  ipOf(host) !== undefined && ipaddr.process(host).range() === "loopback"

/** Onion and I2P addresses are kept and relayed, but need a proxy to dial. */
export const isOverlayHost = (host: string): boolean => /\.(onion|i2p|i2p\.alt)$/.test(host)

const isOnionKey = (bytes: Uint8Array): boolean => {
  const hash = sha3Of256Bits(concatBytes([encodeUtf8(".onion checksum"), bytes.subarray(0, 32), u8(3)]))
  return (
    bytes.length === onionSizeBytes &&
    bytes[34] === 3 &&
    equalBytes(hash.subarray(0, 2), bytes.subarray(32, 34))
  )
}

const onionKeyOf = (host: string): Uint8Array | undefined => {
  const bytes = decodeMultibase(`b${host.slice(0, -".onion".length)}`)
  return bytes && isOnionKey(bytes) ? bytes : undefined
}

const isI2pName = (host: string): boolean => {
  const digest = /^(.*)\.b32\.i2p(\.alt)?$/s.exec(host)?.[1]
  if (digest === undefined) return /\.i2p(\.alt)?$/.test(host)
  return (
    (digest.length === 52 || digest.length >= 56) &&
    /^[a-z2-7]+$/.test(digest) &&
    decodeMultibase(`b${digest}`) !== undefined
  )
}

export const formatHostPort = ({ host, port }: HostPort): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`

export const parseHostPort = (address: string): HostPort | undefined => {
  const [, bracketed, plain, digits] =
    /^(?:\[([0-9a-fA-F:.]+(?:%\w+)?)\]|([\w.-]{1,255})):(\d{1,5})$/.exec(address.trim()) ?? []
  const [host = "", port] = [bracketed ?? plain, Number(digits)]
  const isValid = host.endsWith(".onion")
    ? onionKeyOf(host)
    : isOverlayHost(host)
      ? isI2pName(host)
      : !bracketed || ipOf(host)
  return isValid && port <= 0xffff ? { host, port } : undefined
}

/** Reads `<node id>@host:port`. */
export const parsePeerAddress = (address: string): (HostPort & { readonly node: NodeId }) | undefined => {
  const [name = "", place = "", ...rest] = address.trim().split("@")
  const [node, hostPort] = [parsePeer(name), parseHostPort(place)]
  return node && hostPort && rest.length === 0 ? { node, ...hostPort } : undefined
}

// An identity multihash around the protobuf of an Ed25519 public key.
const peerIdPrefix = fromHex("002408011220")

/** The node that a libp2p peer id names. Both are the same key. */
export const nodeOfPeerId = (peerId: string): NodeId | undefined => {
  const bytes = decodeMultibase(`z${peerId}`)
  return bytes?.length === 38 && equalBytes(peerIdPrefix, bytes.subarray(0, 6))
    ? nodeIdFromKey(bytes.subarray(6))
    : undefined
}

export const peerIdOf = (node: NodeId): string =>
  encodeMultibase(concatBytes([peerIdPrefix, publicKeyOf(node)])).slice(1)

export const encodeAddress = ({ host, port }: HostPort): Uint8Array => {
  const ip = ipOf(host)
  const key = host.endsWith(".onion") ? onionKeyOf(host) : undefined
  if (ip)
    return concatBytes([u8(ip.kind() === "ipv4" ? ipv4 : ipv6), Uint8Array.from(ip.toByteArray()), u16(port)])
  if (key) return concatBytes([u8(onion), key, u16(port)])
  return concatBytes([u8(isI2pName(host) ? i2p : dns), text(host), u16(port)])
}

const readHost = (reader: FieldReader): string => {
  const type = reader.u8()
  if (type === ipv4 || type === ipv6)
    return ipaddr.fromByteArray([...reader.bytes(type === ipv4 ? 4 : 16)]).toString()
  if (type === dns) return reader.text()
  if (type === onion) {
    const key = reader.bytes(onionSizeBytes)
    return isOnionKey(key) ? `${base32.baseEncode(key)}.onion` : malformed("an onion address is not valid")
  }
  const name = type === i2p ? reader.text() : malformed(`the address type ${type} is unknown`)
  return isI2pName(name) ? name : malformed("an I2P address is not valid")
}

export const readAddress = (reader: FieldReader): HostPort => ({ host: readHost(reader), port: reader.u16() })
