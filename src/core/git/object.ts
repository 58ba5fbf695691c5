import { sha1Hex } from "#primitives/hashes"
import { encodeUtf8 } from "../bytes.ts"
import type { Oid } from "../ids.ts"

export type ObjectType = "blob" | "tree" | "commit" | "tag"

export interface GitObject {
  readonly oid: Oid
  readonly type: ObjectType
  readonly data: Uint8Array
}

/** What precedes an object's data when it is hashed or stored loose. */
export const objectHeader = (type: ObjectType, sizeBytes: number): string => `${type} ${sizeBytes}\0`

export const makeObject = (type: ObjectType, content: Uint8Array | string): GitObject => {
  const data = typeof content === "string" ? encodeUtf8(content) : content
  return { oid: sha1Hex([objectHeader(type, data.length), data]) as Oid, type, data }
}
