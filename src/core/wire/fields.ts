/** The fields that Radicle's messages are made of. Integers are big-endian. */
import * as Result from "effect/Result"
import { asBuffer, decodeUtf8 } from "../bytes.ts"
import { type NodeId, nodeIdFromHex, type Oid, oidBytes } from "../ids.ts"

/** Thrown inside a decoder, and turned into a failure by `decoding`. */
class Malformed extends Error {}

export const malformed = (cause: string): never => {
  throw new Malformed(cause)
}

export const decoding = <A>(decode: () => A): Result.Result<A, string> => {
  try {
    return Result.succeed(decode())
  } catch (error) {
    if (error instanceof Malformed) return Result.fail(error.message)
    throw error
  }
}

/** The greatest time on the wire, which is read and written as `Infinity`. */
const timeMax = 2n ** 63n - 1n

export class FieldReader {
  readonly source: Buffer
  offset = 0

  constructor(bytes: Uint8Array) {
    this.source = asBuffer(bytes)
  }

  /** Gives where the bytes that it passes over begin. */
  skip(count: number): number {
    if (this.offset + count > this.source.length) malformed("it is shorter than its fields")
    return (this.offset += count) - count
  }

  bytes(count: number): Buffer {
    return this.source.subarray(this.skip(count), this.offset)
  }

  u8(): number {
    return this.source.readUInt8(this.skip(1))
  }

  u16(): number {
    return this.source.readUInt16BE(this.skip(2))
  }

  u64(): bigint {
    return this.source.readBigUInt64BE(this.skip(8))
  }

  time(): number {
    const value = this.u64()
    if (value > timeMax) malformed("a timestamp is out of range")
    return value > Number.MAX_SAFE_INTEGER ? Infinity : Number(value)
  }

  text(): string {
    return decodeUtf8(this.bytes(this.u8())) ?? malformed("a string is not UTF-8")
  }

  oid(): Oid {
    return this.u16() === 20
      ? (this.source.toString("hex", this.skip(20), this.offset) as Oid)
      : malformed("an object id is not 20 bytes")
  }

  node(): NodeId {
    return nodeIdFromHex(this.source.toString("hex", this.skip(32), this.offset))
  }

  list<A>(what: string, countMax: number, item: () => A): A[] {
    const count = this.u16()
    if (count > countMax) malformed(`it lists more than ${countMax} ${what}`)
    const items: A[] = []
    while (items.length < count) items.push(item())
    return items
  }
}

export const u8 = (value: number): Buffer => Buffer.of(value)

export const u16 = (value: number): Buffer => Buffer.of(value >> 8, value)

export const u64 = (value: bigint): Buffer => {
  const bytes = Buffer.allocUnsafe(8)
  bytes.writeBigUInt64BE(value)
  return bytes
}

export const time = (value: number): Buffer => u64(value === Infinity ? timeMax : BigInt(value))

export const text = (value: string): Buffer =>
  Buffer.concat([u8(Buffer.byteLength(value)), Buffer.from(value)])

export const oid = (value: Oid): Buffer => Buffer.concat([u16(20), oidBytes(value)])

export const list = <A>(items: readonly A[], item: (value: A) => Buffer): Buffer =>
  Buffer.concat([u16(items.length), ...items.map(item)])
