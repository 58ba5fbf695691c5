/**
 * What a transport may have the node's key sign. Radicle's own signatures name no purpose, so the bytes themselves
 * must be impossible as Radicle data. Each prefix is longer than an object id, does not begin a line of signed refs,
 * and, read as an announcement, has too many repositories, a wrong length of id, or too long an alias.
 */
const encoder = new TextEncoder()

/** For transports that have no prefix of their own. */
export const ownProofPrefix = "sapwood-transport-proof:"

export const keyProofPrefixes: readonly Uint8Array[] = [
  ownProofPrefix,
  "noise-libp2p-static-key:",
  "libp2p-tls-handshake:",
  // The envelope of the record in which libp2p's `identify` states a node's addresses.
  "\x12libp2p-peer-record\x02\x03\x01",
  // That of the voucher which a circuit relay gives for a reservation.
  "\x11libp2p-relay-rsvp\x02\x03\x02",
].map((prefix) => encoder.encode(prefix))

export const isKeyProof = (bytes: Uint8Array): boolean =>
  keyProofPrefixes.some((prefix) => prefix.every((byte, index) => bytes[index] === byte))
