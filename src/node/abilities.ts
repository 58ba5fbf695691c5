import * as Effect from "effect/Effect"
import type { Platform } from "../assembly/platform.ts"
import { findGit } from "./git/git-program.ts"
import { openWorkingCopy } from "./git/working-copy.ts"
import { openThreadVerifier } from "./thread-verifier.ts"

export const nodePlatform: Platform = {
  workingCopies: (name) =>
    Effect.map(findGit(name), (git) => (path) => openWorkingCopy(git, path, undefined)),
  batchVerifier: openThreadVerifier,
}
