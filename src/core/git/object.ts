import { createHash, hash } from "node:crypto"
import type { Oid } from "../ids.ts"

export type ObjectType = "blob" | "tree" | "commit" | "tag"

export interface GitObject {
  readonly oid: Oid
  readonly type: ObjectType
  readonly data: Uint8Array
}

/** What precedes an object's data when it is hashed or stored loose. */
export const objectHeader = (type: ObjectType, sizeBytes: number): string => `${type} ${sizeBytes}\0`

// To copy a small object here costs less than to set up a hash that takes it in two parts.
const scratch = Buffer.allocUnsafeSlow(8192)

const idOf = (header: string, data: Uint8Array): Oid => {
  const sizeBytes = header.length + data.length
  if (sizeBytes > scratch.length) return createHash("sha1").update(header).update(data).digest("hex") as Oid
  scratch.set(data, scratch.write(header, "latin1"))
  return hash("sha1", scratch.subarray(0, sizeBytes)) as Oid
}

export const makeObject = (type: ObjectType, content: Uint8Array | string): GitObject => {
  const data = typeof content === "string" ? Buffer.from(content) : content
  return { oid: idOf(objectHeader(type, data.length), data), type, data }
}
