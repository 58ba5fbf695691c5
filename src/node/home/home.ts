import { existsSync, mkdirSync } from "node:fs"
import { connect } from "node:net"
import { join, resolve } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { memoize } from "../../core/memo.ts"
import { errorCode, onDiskNow } from "../files.ts"
import { isMarkedAsOurs } from "../heartwood-socket/mark.ts"

export interface HomePaths {
  readonly root: string
  readonly config: string
  readonly keys: string
  readonly secretKey: string
  readonly publicKey: string
  readonly storage: string
  /** Heartwood's node keeps its databases here. */
  readonly node: string
  readonly heartwoodSocket: string
  /** All that is ours alone. */
  readonly sapwood: string
}

const pathsUnder = memoize(16, (root: string): HomePaths => ({
  root,
  config: join(root, "config.json"),
  keys: join(root, "keys"),
  secretKey: join(root, "keys", "radicle"),
  publicKey: join(root, "keys", "radicle.pub"),
  storage: join(root, "storage"),
  node: join(root, "node"),
  heartwoodSocket: join(root, "node", "control.sock"),
  sapwood: join(root, "sapwood"),
}))

export const homePaths = (home: string): HomePaths => pathsUnder(resolve(home))

/** Makes whichever of Heartwood's four directories are missing. */
export const createHomeDirectories = (home: string): Effect.Effect<void, StorageFailed> =>
  onDiskNow(`create the home ${home}`, () => {
    const { root, keys, storage, node } = homePaths(home)
    for (const directory of [storage, node, join(root, "cobs")]) mkdirSync(directory, { recursive: true })
    mkdirSync(keys, { recursive: true, mode: 0o700 })
  })

/** A node that was killed leaves a dead socket. */
export const isListenedAt = (socketPath: string): Effect.Effect<boolean> =>
  Effect.callback((resume) => {
    if (!existsSync(socketPath)) return resume(Effect.succeed(false))
    const socket = connect(socketPath)
    const answer = (isRunning: boolean) => {
      socket.destroy()
      resume(Effect.succeed(isRunning))
    }
    socket.on("connect", () => answer(true))
    // A full queue of connections means a listener too.
    socket.on("error", (error) => answer(errorCode(error) === "EAGAIN"))
    return Effect.sync(() => void socket.destroy())
  })

/** Whether Heartwood's node listens on the home's control socket, and not one of ours that speaks its protocol. */
export const isHeartwoodRunning = (
  home: string,
  socketPath = homePaths(home).heartwoodSocket,
): Effect.Effect<boolean> =>
  Effect.suspend(() => {
    // Ours may come or go while we connect.
    const isOurs = () => isMarkedAsOurs(homePaths(home).sapwood, socketPath)
    if (!existsSync(socketPath) || isOurs()) return Effect.succeed(false)
    return Effect.map(isListenedAt(socketPath), (isListened) => isListened && !isOurs())
  })
