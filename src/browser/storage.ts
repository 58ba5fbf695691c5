/** All of a node in one IndexedDB database, which one tab or worker owns at a time. */
import * as Effect from "effect/Effect"
import * as RcRef from "effect/RcRef"
import * as Scope from "effect/Scope"
import { inDatabase } from "../adapters/level/database.ts"
import { levelLog } from "../adapters/level/event-log.ts"
import { boundedLevelGit } from "../adapters/level/git-store.ts"
import { keptSeedOf } from "../assembly/owner.ts"
import { InvalidInput, type SapwoodError, StorageFailed } from "../core/errors.ts"
import { limits } from "../core/limits.ts"
import type { PromisedSigner } from "../ports/signer.ts"
import type { BuiltInStorage } from "../ports/storage.ts"
import { indexedDatabase } from "./indexed-database.ts"
import { holdLock } from "./lock.ts"
import { openConnection, resultOf } from "./transaction.ts"
import { webCryptoSignerIn } from "./web-crypto-signer.ts"

export interface BrowserStorageOptions {
  /**
   * How long to wait while another tab or worker has the storage, before failing with `HomeLocked`. `Infinity` takes
   * over whenever that one closes. The default is 2 seconds, in which a page that was reloaded lets go.
   */
  readonly waitMs?: number | undefined
}

export interface BrowserStorage extends BuiltInStorage {
  /** The 32 secret bytes of the key that the storage keeps. Give them to another node as its `keySeed`. */
  exportKey(): Promise<Uint8Array>
  /** A key that no script can read, to give as the node's `signer`. The first call makes it, and the storage keeps it. */
  webCryptoSigner(): Promise<PromisedSigner>
  /** Deletes the log, the repositories and the key for good. Close the node first. */
  remove(): Promise<void>
}

const defaultWaitMs = 2000

const checkSetting = Effect.fnUntraced(function* (name: unknown, waitMs: unknown) {
  if (typeof name !== "string" || name === "")
    return yield* new InvalidInput({ message: 'Give the storage a name, as in `browserStorage("my-app")`.' })
  if (!(typeof waitMs === "number" && waitMs >= 0))
    return yield* new InvalidInput({ message: "`waitMs` must be a number from 0 to Infinity." })
  if (typeof indexedDB === "undefined" || !globalThis.isSecureContext) {
    const message =
      "`browserStorage` needs a browser, and a page that is served over https or from localhost. Elsewhere, use `openNode` or another storage."
    return yield* new StorageFailed({ reason: "other", message })
  }
})

const connectTo = (databaseName: string) =>
  Effect.acquireRelease(
    inDatabase("open IndexedDB", () => openConnection(databaseName)),
    (connection) => Effect.sync(() => connection.close()),
  )

/** Some browsers ask their user, so this does not wait for the answer. Only a page can ask, and not a worker. */
const askToPersist = Effect.sync(() => {
  const manager: StorageManager & { persist?: () => Promise<boolean> } = navigator.storage
  manager.persist?.().catch(() => {})
})

/** Keeps a node's log, repositories and key in IndexedDB, under a name of your choice. */
export const browserStorage = (
  name: string,
  { waitMs = defaultWaitMs }: BrowserStorageOptions = {},
): BrowserStorage => {
  const databaseName = `sapwood:${name}`
  const checked = checkSetting(name, waitMs)
  const owned = Effect.andThen(checked, holdLock(databaseName, waitMs))
  const acquire = owned.pipe(
    Effect.andThen(askToPersist),
    Effect.andThen(connectTo(databaseName)),
    Effect.map(indexedDatabase),
  )
  // The log and the Git store share the lock and the connection, until both are closed.
  const shared = RcRef.get(Effect.runSync(Scope.provide(RcRef.make({ acquire }), Scope.makeUnsafe())))
  const run = <A>(work: Effect.Effect<A, SapwoodError, Scope.Scope>) => Effect.runPromise(Effect.scoped(work))
  const beside = Effect.andThen(checked, connectTo(databaseName))
  return {
    log: Effect.flatMap(shared, levelLog),
    git: Effect.flatMap(shared, (database) => boundedLevelGit(database, limits.browserFetchSizeMaxBytes)),
    exportKey: () =>
      run(beside.pipe(Effect.map(indexedDatabase), Effect.flatMap(levelLog), Effect.flatMap(keptSeedOf))),
    webCryptoSigner: () =>
      run(
        Effect.flatMap(beside, (connection) => inDatabase("keep a key", () => webCryptoSignerIn(connection))),
      ),
    remove: () =>
      run(
        Effect.andThen(
          owned,
          inDatabase("delete the storage", async () => {
            await resultOf(indexedDB.deleteDatabase(databaseName))
          }),
        ),
      ),
  }
}
