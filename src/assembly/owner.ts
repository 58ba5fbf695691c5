/** A storage belongs to one key for good: its log and its own refs mean nothing under another. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { signerFromSeed } from "../adapters/memory-signer.ts"
import { FormatTooNew, KeyUnavailable, type SapwoodError } from "../core/errors.ts"
import type { EventLog } from "../ports/event-log.ts"
import type { Signer } from "../ports/signer.ts"

const ownerKey = "~owner"
const formatVersion = 1
const seedSizeBytes = 32

const OwnerRow = Schema.fromJsonString(
  Schema.Struct({
    format: Schema.Int,
    id: Schema.String,
    seed: Schema.optionalKey(Schema.Uint8ArrayFromHex),
  }),
)

const unavailable = (message: string) => new KeyUnavailable({ message })

/** To rebuild its views the engine removes every row that it can list, so it is not shown the owner's. */
export const withOwnerHidden = (log: EventLog["Service"]): EventLog["Service"] => ({
  write: (batch) => log.write(batch),
  events: (after, limit, options) => log.events(after, limit, options),
  lastSequence: Effect.suspend(() => log.lastSequence),
  row: (key) => log.row(key),
  rowsAt: (keys) => log.rowsAt(keys),
  rows: (range) =>
    ownerKey.startsWith(range.prefix)
      ? Effect.map(log.rows({ ...range, limit: range.limit && range.limit + 1, mayBeShort: false }), (rows) =>
          rows.filter(([key]) => key !== ownerKey).slice(0, range.limit),
        )
      : log.rows(range),
})

const readOwner = Effect.fnUntraced(function* (log: EventLog["Service"]) {
  const text = yield* log.row(ownerKey)
  if (text === undefined) return undefined
  const owner = yield* Effect.mapError(Schema.decodeEffect(OwnerRow)(text), () =>
    unavailable("The record of this storage's key is damaged. Restore the storage from a backup."),
  )
  if (owner.format <= formatVersion) return owner
  return yield* new FormatTooNew({
    message: `A later release of Sapwood wrote this storage, in format ${owner.format}. Nothing was changed. Upgrade Sapwood to open it.`,
  })
})

export const keptSeedOf = Effect.fnUntraced(function* (
  log: EventLog["Service"],
): Effect.fn.Return<Uint8Array, SapwoodError> {
  const owner = yield* readOwner(log)
  if (owner === undefined)
    return yield* unavailable("This storage has no key yet. Create a node on it first.")
  return owner.seed ?? (yield* unavailable(`The key of ${owner.id} is its signer's, and cannot be exported.`))
})

/** The signer of a storage: the given one, or the key that the log keeps. A new log takes either as its own. */
export const signerOf = Effect.fnUntraced(function* (
  log: EventLog["Service"],
  given: Signer["Service"] | undefined,
  keySeed: Uint8Array | undefined,
): Effect.fn.Return<Signer["Service"], SapwoodError> {
  const owner = yield* readOwner(log)
  if (owner === undefined) {
    const seed = keySeed ?? crypto.getRandomValues(new Uint8Array(seedSizeBytes))
    const signer = given ?? signerFromSeed(seed)
    const row = Schema.encodeSync(OwnerRow)({ format: formatVersion, id: signer.id, ...(!given && { seed }) })
    yield* log.write({ events: [], rows: [[ownerKey, row]], sync: true })
    return signer
  }
  const seed = keySeed ?? owner.seed
  const signer = given ?? (seed?.length === seedSizeBytes ? signerFromSeed(seed) : undefined)
  if (signer === undefined)
    return yield* unavailable(
      `This storage belongs to ${owner.id}, and does not hold its key. Give that key's \`signer\`.`,
    )
  if (signer.id === owner.id) return signer
  return yield* unavailable(
    `This storage belongs to ${owner.id}, not to ${signer.id}. Open it with the key that it was made with, or use a new storage.`,
  )
})
