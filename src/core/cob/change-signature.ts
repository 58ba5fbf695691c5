/** An operation's signature borrows OpenSSH's SSHSIG container, but signs the raw tree id with no wrapping. */
import { decodeUtf8 } from "../bytes.ts"
import { type NodeId, nodeIdFromKey } from "../ids.ts"
import { memoize } from "../memo.ts"
import { signatureSizeBytes } from "../signature.ts"
import { armour, ed25519Blob, sshPublicKey, sshReader, sshString, sshUint32 } from "../ssh-wire.ts"

const label = "SSH SIGNATURE"
const magic = "SSHSIG"

export interface ChangeSignature {
  readonly author: NodeId
  readonly signature: Uint8Array
}

/** All of the container but the signature's own bytes, which end it. */
const preambleOf = memoize(1024, (author: NodeId): Buffer => {
  const blank = ed25519Blob(new Uint8Array(signatureSizeBytes))
  const fields = [sshPublicKey(author), "radicle", "", "sha256", blank].map(sshString)
  return Buffer.concat([Buffer.from(magic), sshUint32(1), ...fields]).subarray(0, -signatureSizeBytes)
})

export const encodeChangeSignature = ({ author, signature }: ChangeSignature): string =>
  armour(label, Buffer.concat([preambleOf(author), signature]))

const lineEnd = String.raw`(?:\r\n?|\n)`
const armoured = new RegExp(
  `^-----BEGIN ${label}-----\n((?:.{70}${lineEnd})*.{1,70})${lineEnd}{1,2}-----END ${label}-----${lineEnd}?$`,
)

const fromBase64 = (text: string | undefined): Buffer | undefined => {
  const bytes = Buffer.from(text ?? "", "base64")
  // Node's base64 reader skips what it does not know.
  return bytes.toString("base64") === text ? bytes : undefined
}

const keySizeBytes = 32
const keyGroupSizeBytes = ed25519Blob(new Uint8Array(keySizeBytes)).length
const lengthMax = 0xfffff

// Heartwood takes 64 bytes for Ed25519 under any name that allows a signature of that length.
const signatureAlgorithm = /^(?:ssh-ed25519|rsa-sha2-(?:256|512)|(?=.{3,64}$)[^@\x80-\xff]+@[^@\x80-\xff]+)$/s

export const decodeChangeSignature = (text: string): ChangeSignature | undefined => {
  const bytes = fromBase64(armoured.exec(text)?.[1]?.replaceAll(/[\r\n]/g, ""))
  if (bytes?.toString("latin1", 0, magic.length) !== magic) return undefined
  const reader = sshReader(bytes.subarray(magic.length))
  // The length before a group of fields may overstate it: Heartwood reads the fields, and goes on from there.
  const lengthCovers = (length: number | undefined, used: number) =>
    length !== undefined && length >= used && length <= lengthMax

  const [version = Infinity, keyGroupLength, keyAlgorithm, keyLength] = [
    reader.uint32(),
    reader.uint32(),
    reader.string()?.toString(),
    reader.uint32(),
  ]
  const key = reader.rest().subarray(0, keySizeBytes)
  const after = sshReader(reader.rest().subarray(keySizeBytes))
  const [namespace, , hash] = [after.string(), after.string(), after.string()?.toString()]
  const [groupLength, usedBytes] = [after.uint32(), after.rest().length]
  const [algorithm = "", signature] = [after.string()?.toString("latin1"), after.string()]
  const isWellFormed =
    version <= 1 &&
    keyAlgorithm === "ssh-ed25519" &&
    lengthCovers(keyLength, keySizeBytes) &&
    lengthCovers(keyGroupLength, keyGroupSizeBytes) &&
    Boolean(namespace && decodeUtf8(namespace)) &&
    (hash === "sha256" || hash === "sha512") &&
    lengthCovers(groupLength, usedBytes) &&
    signatureAlgorithm.test(algorithm) &&
    signature?.length === signatureSizeBytes &&
    after.rest().length === 0
  return isWellFormed ? { author: nodeIdFromKey(key), signature } : undefined
}

const base64 = (count: number): string => `[A-Za-z0-9+/]{${count}}`

/**
 * A signature as we write it, in a commit's header. The first group is the same for all of one author's. The second
 * is the last 66 bytes: the end of the signature's length, and the signature.
 */
export const usualSignatureHeader = String.raw`-----BEGIN ${label}-----\n (.{70}\n .{70}\n .{8})(AE[A-D]${base64(59)}\n ${base64(26)})\n -----END ${label}-----`

const blankEnd = `AE${"A".repeat(60)}\n ${"A".repeat(26)}`

const authorOf = memoize(1024, (start: string): NodeId | undefined => {
  const text = `-----BEGIN ${label}-----\n ${start}${blankEnd}\n -----END ${label}-----`.replaceAll(
    "\n ",
    "\n",
  )
  const blank = decodeChangeSignature(text)
  return blank && encodeChangeSignature(blank) === text ? blank.author : undefined
})

/** Takes the two groups of `usualSignatureHeader`. */
export const usualChangeSignature = (start: string, end: string): ChangeSignature | undefined => {
  const author = authorOf(start)
  return author && { author, signature: Buffer.from(end, "base64").subarray(-signatureSizeBytes) }
}
