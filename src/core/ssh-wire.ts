/** OpenSSH's length-prefixed fields, shared by commit signatures, key files and the agent protocol. */
import { asBuffer } from "./bytes.ts"
import { type NodeId, nodeIdFromKey, publicKeyOf } from "./ids.ts"

export const sshUint32 = (value: number): Buffer => {
  const bytes = Buffer.allocUnsafe(4)
  bytes.writeUInt32BE(value)
  return bytes
}

export const sshString = (content: Uint8Array | string): Buffer => {
  const bytes = typeof content === "string" ? Buffer.from(content) : content
  return Buffer.concat([sshUint32(bytes.length), bytes])
}

/** Reads fields in turn. Each read gives nothing if the input is too short. */
export interface SshReader {
  readonly uint32: () => number | undefined
  readonly string: () => Buffer | undefined
  readonly rest: () => Buffer
}

export const sshReader = (input: Uint8Array): SshReader => {
  const bytes = asBuffer(input)
  let offset = 0
  const take = (count: number | undefined): Buffer | undefined =>
    count === undefined || offset + count > bytes.length
      ? undefined
      : bytes.subarray(offset, (offset += count))
  const uint32 = (): number | undefined => take(4)?.readUInt32BE()
  return { uint32, string: () => take(uint32()), rest: () => bytes.subarray(offset) }
}

/** An Ed25519 key or signature with its algorithm name in front. */
export const ed25519Blob = (content: Uint8Array): Buffer =>
  Buffer.concat([sshString("ssh-ed25519"), sshString(content)])

export const readEd25519Blob = (blob: Uint8Array | undefined, sizeBytes: number): Buffer | undefined => {
  if (blob === undefined) return undefined
  const reader = sshReader(blob)
  const content = reader.string()?.toString() === "ssh-ed25519" ? reader.string() : undefined
  return content?.length === sizeBytes && reader.rest().length === 0 ? content : undefined
}

export const sshPublicKey = (node: NodeId): Buffer => ed25519Blob(publicKeyOf(node))

export const readSshPublicKey = (blob: Uint8Array | undefined): NodeId | undefined => {
  const key = readEd25519Blob(blob, 32)
  return key && nodeIdFromKey(key)
}

/** Base64 between `BEGIN` and `END` lines, wrapped at OpenSSH's 70 columns. */
export const armour = (label: string, bytes: Uint8Array): string => {
  const text = asBuffer(bytes).toString("base64")
  let lines = text.slice(0, 70)
  for (let start = 70; start < text.length; start += 70) lines += `\n${text.slice(start, start + 70)}`
  return `-----BEGIN ${label}-----\n${lines}\n-----END ${label}-----`
}
