/** An operation's signature borrows OpenSSH's SSHSIG container, but signs the raw tree id with no wrapping. */
import { concatBytes, decodeUtf8Lossy, encodeUtf8, fromBase64 } from "../bytes.ts"
import { type NodeId, nodeIdFromKey } from "../ids.ts"
import { signatureSizeBytes } from "../signature.ts"
import { armour, ed25519Blob, sshPublicKey, sshReader, sshString, sshUint32 } from "../ssh-wire.ts"

const label = "SSH SIGNATURE"
const magic = "SSHSIG"

export interface ChangeSignature {
  readonly author: NodeId
  readonly signature: Uint8Array
}

export const encodeChangeSignature = ({ author, signature }: ChangeSignature): string => {
  const fields = [sshPublicKey(author), "radicle", "", "sha256", ed25519Blob(signature)].map(sshString)
  return armour(label, concatBytes([encodeUtf8(magic), sshUint32(1), ...fields]))
}

const lineEnd = String.raw`(?:\r\n?|\n)`
const armoured = new RegExp(
  `^-----BEGIN ${label}-----\n((?:.{70}${lineEnd})*.{1,70})${lineEnd}{1,2}-----END ${label}-----${lineEnd}?$`,
)

const keySizeBytes = 32
const keyGroupSizeBytes = ed25519Blob(new Uint8Array(keySizeBytes)).length
const lengthMax = 0xfffff

// Heartwood takes 64 bytes for Ed25519 under any name that allows a signature of that length.
const signatureAlgorithm =
  /^(?:ssh-ed25519|rsa-sha2-(?:256|512)|(?=.{3,64}$)[^@\x80-\uffff]+@[^@\x80-\uffff]+)$/s

export const decodeChangeSignature = (text: string): ChangeSignature | undefined => {
  const bytes = fromBase64(armoured.exec(text)?.[1]?.replaceAll(/[\r\n]/g, "") ?? "")
  if (bytes === undefined || decodeUtf8Lossy(bytes, 0, magic.length) !== magic) return undefined
  const reader = sshReader(bytes.subarray(magic.length))
  // The length before a group of fields may overstate it: Heartwood reads the fields, and goes on from there.
  const lengthCovers = (length: number | undefined, used: number) =>
    length !== undefined && length >= used && length <= lengthMax

  const [version = Infinity, keyGroupLength, keyAlgorithm, keyLength] = [
    reader.uint32(),
    reader.uint32(),
    reader.text(),
    reader.uint32(),
  ]
  const key = reader.take(keySizeBytes)
  const [namespace, , hash] = [reader.text(), reader.string(), reader.text()]
  const [groupLength, usedBytes] = [reader.uint32(), reader.rest().length]
  const [algorithm = "", signature] = [reader.text(), reader.string()]
  const isWellFormed =
    version <= 1 &&
    keyAlgorithm === "ssh-ed25519" &&
    lengthCovers(keyLength, keySizeBytes) &&
    lengthCovers(keyGroupLength, keyGroupSizeBytes) &&
    Boolean(namespace) &&
    (hash === "sha256" || hash === "sha512") &&
    lengthCovers(groupLength, usedBytes) &&
    signatureAlgorithm.test(algorithm) &&
    signature?.length === signatureSizeBytes &&
    reader.rest().length === 0
  return isWellFormed && key ? { author: nodeIdFromKey(key), signature } : undefined
}
