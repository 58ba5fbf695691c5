import { mkdtempSync, realpathSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

/** A new directory that goes with the scope. Its name holds characters that careless code trips over. */
export const scopedDirectory = Effect.acquireRelease(
  Effect.sync(() => realpathSync(mkdtempSync(join(tmpdir(), "sapwood é:")))),
  (directory) => Effect.sync(() => rmSync(directory, { recursive: true, force: true })),
)

/** Within the scope no program can be found. `real-git.ts` still has its Git. */
export const withEmptyPath = Effect.acquireRelease(
  Effect.sync(() => {
    const path = process.env.PATH
    process.env.PATH = ""
    return path
  }),
  (path) => Effect.sync(() => (process.env.PATH = path)),
)

/** The body of a test, written as an Effect generator that is given a directory of its own. */
export const inDirectory =
  (body: (directory: string) => Generator<Effect.Effect<unknown, unknown, Scope.Scope>, void, never>) => () =>
    Effect.runPromise(
      Effect.scoped(Effect.flatMap(scopedDirectory, (directory) => Effect.gen(() => body(directory)))),
    )
