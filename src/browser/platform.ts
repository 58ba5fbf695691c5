/** What the entry points take from a platform that has no disk, no programs and no threads. */
import * as Effect from "effect/Effect"
import type { Platform } from "../assembly/platform.ts"
import { InvalidInput } from "../core/errors.ts"
import { noWorkingCopy } from "../ports/storage.ts"

export const abilities: Platform = {
  workingCopies: () => Effect.succeed(noWorkingCopy),
  batchVerifier: Effect.undefined,
}

const needsHome =
  (name: string) =>
  (_options: object): Effect.Effect<never, InvalidInput> =>
    Effect.fail(
      new InvalidInput({
        message: `\`${name}\` needs a home on a disk, and a browser has none. Use \`createNode\` with a storage.`,
      }),
    )

export const openNode = needsHome("openNode")
export const attachNode = needsHome("attachNode")
export const restoreHome = needsHome("restoreHome")
