/** The two key files of a home. The secret one is written first and holds both halves, so it alone decides. */
import { randomBytes } from "node:crypto"
import { mkdirSync } from "node:fs"
import { dirname } from "node:path"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { KeyUnavailable, type StorageFailed } from "../../core/errors.ts"
import type { NodeId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { createOnce, onDisk, removeLeftovers, syncPaths } from "../files.ts"
import { homePaths } from "../home/home.ts"
import { formatPublicKey, formatSecretKey, parsePublicKey, parseSecretKey } from "./openssh-key.ts"
import { readTextFileIfPresent } from "../text-file.ts"

export interface HomeKey {
  readonly id: NodeId
  /** Whether the seed needs a passphrase. */
  readonly isEncrypted: boolean
  readonly unlock: (passphrase?: string) => Effect.Effect<Uint8Array, KeyUnavailable>
}

const readKeyText = (path: string) =>
  Effect.mapError(
    readTextFileIfPresent(path, limits.keyFileSizeMaxBytes),
    ({ message }) => new KeyUnavailable({ message }),
  )

/** Gives nothing if the home has neither file. With only the public one, the key has an id but cannot be unlocked. */
export const readHomeKey = Effect.fnUntraced(function* (
  home: string,
  secretKey: string = homePaths(home).secretKey,
): Effect.fn.Return<HomeKey | undefined, KeyUnavailable> {
  const { publicKey } = homePaths(home)
  const problem = (path: string) => (cause: string) =>
    new KeyUnavailable({ message: `The key ${path} ${cause}.` })
  const publicText = yield* readKeyText(publicKey)
  const publicId = publicText === undefined ? undefined : parsePublicKey(publicText)
  const secret = yield* Effect.result(
    Effect.flatMap(readKeyText(secretKey), (text) =>
      text === undefined
        ? Effect.succeed(undefined)
        : Effect.mapError(Effect.fromResult(parseSecretKey(text)), problem(secretKey)),
    ),
  )
  if (Result.isSuccess(secret) && secret.success !== undefined) {
    const { id, isEncrypted, unlock } = secret.success
    if (publicId !== undefined && publicId !== id)
      return yield* problem(secretKey)(`does not match ${publicKey}`)
    return {
      id,
      isEncrypted,
      unlock: (passphrase) =>
        Effect.suspend(() => Effect.mapError(Effect.fromResult(unlock(passphrase)), problem(secretKey))),
    }
  }
  const failure = Result.isFailure(secret) ? secret.failure : problem(secretKey)("is missing")
  if (publicId !== undefined) return { id: publicId, isEncrypted: false, unlock: () => Effect.fail(failure) }
  return Result.isSuccess(secret) && publicText === undefined ? undefined : yield* failure
})

export interface NewKey {
  /** 32 bytes. By default they are random. */
  readonly seed?: Uint8Array | undefined
  readonly passphrase?: string | undefined
}

/** Creates the key if the home has none, and finishes a creation that was cut short. */
export const ensureHomeKey = Effect.fnUntraced(function* (
  home: string,
  { seed, passphrase }: NewKey = {},
): Effect.fn.Return<HomeKey, KeyUnavailable | StorageFailed> {
  const { root, keys, secretKey, publicKey } = homePaths(home)
  const write = (work: () => Promise<void>) =>
    Effect.uninterruptible(onDisk(`write the key in ${keys}`, work))
  let key = yield* readHomeKey(home)
  if (key === undefined) {
    if (seed !== undefined && seed.length !== 32) {
      return yield* new KeyUnavailable({ message: `The seed of a key is 32 bytes, not ${seed.length}.` })
    }
    yield* write(async () => {
      mkdirSync(root, { recursive: true })
      mkdirSync(keys, { recursive: true, mode: 0o700 })
      await createOnce(secretKey, () => formatSecretKey(seed ?? randomBytes(32), passphrase), 0o600)
      await syncPaths([root, dirname(root)])
    })
    key = yield* readHomeKey(home)
    if (key === undefined)
      return yield* new KeyUnavailable({ message: `The key ${secretKey} could not be created.` })
  }
  const { id } = key
  yield* write(async () => {
    removeLeftovers(secretKey)
    await createOnce(publicKey, () => formatPublicKey(id))
  })
  return key
})
