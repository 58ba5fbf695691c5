/** An operation's signature borrows OpenSSH's SSHSIG container, but signs the raw tree id with no wrapping. */
import type { NodeId } from "../ids.ts"
import { signatureSizeBytes } from "../signature.ts"
import {
  armour,
  ed25519Blob,
  readEd25519Blob,
  readSshPublicKey,
  sshPublicKey,
  sshReader,
  sshString,
  sshUint32,
} from "../ssh-wire.ts"

const label = "SSH SIGNATURE"
const magic = "SSHSIG"

export interface ChangeSignature {
  readonly author: NodeId
  readonly signature: Uint8Array
}

export const encodeChangeSignature = ({ author, signature }: ChangeSignature): string =>
  armour(
    label,
    Buffer.concat([
      Buffer.from(magic),
      sshUint32(1),
      ...[sshPublicKey(author), "radicle", "", "sha256", ed25519Blob(signature)].map(sshString),
    ]),
  )

export const decodeChangeSignature = (text: string): ChangeSignature | undefined => {
  const bytes = Buffer.from(text.split("\n").slice(1, -1).join(""), "base64")
  // Node's base64 reader skips what it does not know. Only the one correct armour is a signature.
  if (armour(label, bytes) !== text || bytes.toString("latin1", 0, magic.length) !== magic) return undefined
  const reader = sshReader(bytes.subarray(magic.length))
  const version = reader.uint32() ?? Infinity
  const author = readSshPublicKey(reader.string())
  const [namespace, , hash] = [reader.string(), reader.string(), reader.string()?.toString()]
  const signature = readEd25519Blob(reader.string(), signatureSizeBytes)
  const isWellFormed =
    version <= 1 &&
    Boolean(namespace?.length) &&
    (hash === "sha256" || hash === "sha512") &&
    reader.rest().length === 0
  return isWellFormed && author && signature ? { author, signature } : undefined
}
