/** What every write takes, beside its own keys. */
import * as Schema from "effect/Schema"
import { limits } from "../core/limits.ts"
import { checked } from "./input.ts"
import { hasFields } from "./unknown-keys.ts"

export interface WriteOptions {
  /** Names the write on this node, for good. The same call with the same key writes nothing, and gives the first result. */
  readonly idempotencyKey?: string | undefined
  /** Dates its commits, to the second. A number is milliseconds since 1970. The default is now. */
  readonly writtenAt?: number | Date | undefined
}

const isKey = (key: unknown): key is string =>
  typeof key === "string" && key !== "" && key.length <= limits.idempotencyKeyLengthMax

const isTime = (time: unknown): time is number | Date =>
  (typeof time === "number" || time instanceof Date) && new Date(time).getTime() >= 0

const Key = Schema.declare(isKey, { expected: `1 to ${limits.idempotencyKeyLengthMax} characters` })
const Time = Schema.declare(isTime, { expected: "a Date or milliseconds, from 1970 on" })

export const checkedKey = checked(Key, "idempotency key")

export const writeOptionFields = { idempotencyKey: Schema.optional(Key), writtenAt: Schema.optional(Time) }

export const writeOptionKeys = { idempotencyKey: true, writtenAt: true } as const

export const checkedWriteOptions = checked(Schema.Struct(writeOptionFields), "options")

/** They may be in any object among a call's parameters. Gives nothing if there are none. */
export const writeOptionsIn = (parameters: readonly unknown[]): WriteOptions | undefined => {
  const given = (name: keyof WriteOptions) =>
    parameters.filter(hasFields).find((object) => object[name] !== undefined)?.[name]
  const [idempotencyKey, writtenAt] = [given("idempotencyKey"), given("writtenAt")]
  if (idempotencyKey === undefined && writtenAt === undefined) return undefined
  return { idempotencyKey, writtenAt } as WriteOptions
}
