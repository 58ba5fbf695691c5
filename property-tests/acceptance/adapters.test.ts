import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import { scopedDirectory, withEmptyPath } from "../../tests/support/scoped.ts"
import { webKey } from "../../tests/support/web-key.ts"
import { eventLogAcceptance } from "./event-log.ts"
import { gitStoreAcceptance } from "./git-store.ts"
import { signerAcceptance } from "./signer.ts"
import { openDiskGitStore } from "../../src/node/git/store.ts"
import { openSigner } from "../../src/node/keys/home-signer.ts"
import { openLevelEventLog } from "../../src/node/level/event-log.ts"
import { makeMemoryEventLog } from "../../src/adapters/memory-event-log.ts"
import { makeMemoryGitStore } from "../../src/adapters/memory-git/store.ts"
import { signerFromSeed } from "../../src/adapters/memory-signer.ts"

import { levelGit, levelLog } from "../../src/storage/level.ts"
import { scopedLevel, snapshotlessLevel } from "../../tests/support/levels.ts"

const user = { name: "alice", email: "alice@example.com" }
const pool = new Map()
const needsWorkingCopy = "a path that holds no repository is refused by name"

describe.each(
  Object.entries({
    "the event log in LevelDB": eventLogAcceptance(Effect.flatMap(scopedDirectory, openLevelEventLog)),
    "the event log in memory": eventLogAcceptance(Effect.sync(makeMemoryEventLog)),
    "the event log in a database with no snapshots": eventLogAcceptance(
      Effect.suspend(() => levelLog(snapshotlessLevel())),
    ),
    "the event log in a sublevel that has other encodings": eventLogAcceptance(
      Effect.flatMap(scopedLevel, (database) =>
        levelLog(database.sublevel("node", { keyEncoding: "hex", valueEncoding: "json" })),
      ),
    ),
    "Git in a database with no snapshots": gitStoreAcceptance(
      Effect.suspend(() => levelGit(snapshotlessLevel())),
    ),
    "Git on disk": gitStoreAcceptance(
      Effect.flatMap(scopedDirectory, (storage) => openDiskGitStore({ storage, user })),
    ),
    "Git on disk with no Git program": gitStoreAcceptance(
      Effect.andThen(withEmptyPath, scopedDirectory).pipe(
        Effect.flatMap((storage) => openDiskGitStore({ storage, user })),
      ),
    ).filter(({ name }) => name !== needsWorkingCopy),
    "Git in memory": gitStoreAcceptance(Effect.sync(() => makeMemoryGitStore({ user, pool }))),
    "the signer of a key file": signerAcceptance(
      Effect.flatMap(scopedDirectory, (home) => openSigner({ home, create: true })),
    ),
    "a signer in WebCrypto": signerAcceptance(webKey),
    "the signer of a seed": signerAcceptance(Effect.sync(() => signerFromSeed(new Uint8Array(32).fill(1)))),
  }),
)("%s", (_, cases) => {
  test.each(cases.map(({ name, run }) => [name, run] as const))("%s", async (_, run) => {
    await expect(run()).resolves.toBeUndefined()
  })
})
