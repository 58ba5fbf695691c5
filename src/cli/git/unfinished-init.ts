/** `rad init` stores a repository and then ties the working copy to it. A note lets a retry finish what was cut short. */
import { existsSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { onDiskNow } from "../../node/files.ts"

const notePath = (gitDirectory: string): string => join(gitDirectory, "rad-init-unfinished")

export const isInitUnfinished = (gitDirectory: string): boolean => existsSync(notePath(gitDirectory))

export const noteInitBegun = (gitDirectory: string): Effect.Effect<void, StorageFailed> =>
  onDiskNow(`write to ${gitDirectory}`, () => writeFileSync(notePath(gitDirectory), ""))

export const noteInitEnded = (gitDirectory: string): Effect.Effect<void, StorageFailed> =>
  onDiskNow(`write to ${gitDirectory}`, () => rmSync(notePath(gitDirectory), { force: true }))
