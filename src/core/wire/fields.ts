/** The fields that Radicle's messages are made of. Integers are big-endian. */
import * as Result from "effect/Result"
import { concatBytes, decodeUtf8, encodeUtf8, toHex, utf8SizeBytes, viewOf, zeroBytes } from "../bytes.ts"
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
  readonly source: Uint8Array
  private readonly numbers: DataView
  offset = 0

  constructor(bytes: Uint8Array) {
    this.source = bytes
    this.numbers = viewOf(bytes)
  }

  /** Gives where the bytes that it passes over begin. */
  skip(count: number): number {
    if (this.offset + count > this.source.length) malformed("it is shorter than its fields")
    return (this.offset += count) - count
  }

  bytes(count: number): Uint8Array {
    return this.source.subarray(this.skip(count), this.offset)
  }

  u8(): number {
    return this.numbers.getUint8(this.skip(1))
  }

  u16(): number {
    return this.numbers.getUint16(this.skip(2))
  }

  u64(): bigint {
    return this.numbers.getBigUint64(this.skip(8))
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
    return this.u16() === 20 ? (toHex(this.bytes(20)) as Oid) : malformed("an object id is not 20 bytes")
  }

  node(): NodeId {
    return nodeIdFromHex(toHex(this.bytes(32)))
  }

  list<A>(what: string, countMax: number, item: () => A): A[] {
    const count = this.u16()
    if (count > countMax) malformed(`it lists more than ${countMax} ${what}`)
    const items: A[] = []
    while (items.length < count) items.push(item())
    return items
  }
}

export const u8 = (value: number): Uint8Array => Uint8Array.of(value)

export const u16 = (value: number): Uint8Array => Uint8Array.of(value >> 8, value)

export const u64 = (value: bigint): Uint8Array => {
  const bytes = zeroBytes(8)
  viewOf(bytes).setBigUint64(0, value)
  return bytes
}

export const time = (value: number): Uint8Array => u64(value === Infinity ? timeMax : BigInt(value))

export const text = (value: string): Uint8Array => concatBytes([u8(utf8SizeBytes(value)), encodeUtf8(value)])

export const oid = (value: Oid): Uint8Array => concatBytes([u16(20), oidBytes(value)])

export const list = <A>(items: readonly A[], item: (value: A) => Uint8Array): Uint8Array =>
  concatBytes([u16(items.length), ...items.map(item)])
