import { execFile } from "node:child_process"
import { readdirSync } from "node:fs"
import { promisify } from "node:util"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { inDirectory } from "../../support/scoped.ts"
import { bundled } from "./bundle.ts"

const refuser = bundled("refuser.ts")
// Git inherits both. The time is processor time, so a loaded machine does not use it up.
const caps = [`--data=${512 * 2 ** 20}`, "--cpu=60"]

test.each([
  "never ends",
  "claims four billion objects",
  "is small and holds an object of 1.6 GiB",
  "is large and holds objects of 1.6 GiB",
  "is small and inflates to 156 GiB",
  "is large and inflates to 156 GiB",
])("a pack that %s is refused within 512 MiB and a minute, and leaves nothing", (name) =>
  inDirectory(function* (storage) {
    const { stdout } = yield* Effect.promise(() =>
      promisify(execFile)("prlimit", [...caps, process.execPath, refuser, storage, name]),
    )
    expect([stdout, readdirSync(storage)]).toEqual(["FetchFailed too-large\n", []])
  })(),
)
