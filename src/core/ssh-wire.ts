/** OpenSSH's length-prefixed fields, shared by commit signatures, key files and the agent protocol. */
import { concatBytes, decodeUtf8, encodeUtf8, toBase64, viewOf } from "./bytes.ts"
import { type NodeId, nodeIdFromKey, publicKeyOf } from "./ids.ts"

export const sshUint32 = (value: number): Uint8Array =>
  Uint8Array.of(value >> 24, value >> 16, value >> 8, value)

export const sshString = (content: Uint8Array | string): Uint8Array => {
  const bytes = typeof content === "string" ? encodeUtf8(content) : content
  return concatBytes([sshUint32(bytes.length), bytes])
}

/** Reads fields in turn. Each read gives nothing if the input is too short. */
export interface SshReader {
  readonly take: (count: number) => Uint8Array | undefined
  readonly uint32: () => number | undefined
  readonly string: () => Uint8Array | undefined
  readonly text: () => string | undefined
  readonly rest: () => Uint8Array
}

export const sshReader = (bytes: Uint8Array): SshReader => {
  let offset = 0
  const take = (count: number | undefined): Uint8Array | undefined =>
    count === undefined || offset + count > bytes.length
      ? undefined
      : bytes.subarray(offset, (offset += count))
  const numbers = viewOf(bytes)
  const uint32 = (): number | undefined =>
    offset + 4 > bytes.length ? undefined : numbers.getUint32((offset += 4) - 4)
  const string = (): Uint8Array | undefined => take(uint32())
  const text = (): string | undefined => {
    const field = string()
    return field && decodeUtf8(field)
  }
  return { take, uint32, string, text, rest: () => bytes.subarray(offset) }
}

/** An Ed25519 key or signature with its algorithm name in front. */
export const ed25519Blob = (content: Uint8Array): Uint8Array =>
  concatBytes([sshString("ssh-ed25519"), sshString(content)])

export const readEd25519Blob = (blob: Uint8Array | undefined, sizeBytes: number): Uint8Array | undefined => {
  if (blob === undefined) return undefined
  const reader = sshReader(blob)
  const content = reader.text() === "ssh-ed25519" ? reader.string() : undefined
  return content?.length === sizeBytes && reader.rest().length === 0 ? content : undefined
}

export const sshPublicKey = (node: NodeId): Uint8Array => ed25519Blob(publicKeyOf(node))

export const readSshPublicKey = (blob: Uint8Array | undefined): NodeId | undefined => {
  const key = readEd25519Blob(blob, 32)
  return key && nodeIdFromKey(key)
}

/** Base64 between `BEGIN` and `END` lines, wrapped at OpenSSH's 70 columns. */
export const armour = (label: string, bytes: Uint8Array): string => {
  const text = toBase64(bytes)
  let lines = text.slice(0, 70)
  for (let start = 70; start < text.length; start += 70) lines += `\n${text.slice(start, start + 70)}`
  return `-----BEGIN ${label}-----\n${lines}\n-----END ${label}-----`
}
