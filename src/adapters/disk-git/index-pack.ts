/** Has Git check and index a pack that is too large to take in within this process. */
import * as Effect from "effect/Effect"
import type { FetchFailed, StorageFailed } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { type GitCall, type GitExit, gitFailure } from "../../host/git-program.ts"
import { packRefused } from "../git-rules.ts"

// Git can read objects with these flaws, old histories have them, and other nodes accept them.
const toleratedFlaws = [
  ...["badDate", "badDateOverflow", "badTimezone", "zeroPaddedDate", "missingSpaceBeforeDate"],
  ...["badEmail", "badName", "missingEmail", "missingNameBeforeEmail", "missingSpaceBeforeEmail"],
  ...["multipleAuthors", "nulInCommit", "badTagName", "missingTaggerEntry"],
  ...["badFilemode", "zeroPaddedFilemode", "treeNotSorted", "duplicateEntries", "nullSha1"],
  ...["hasDot", "hasDotdot", "hasDotgit", "fullPathname"],
  ...["gitmodulesBlob", "gitmodulesLarge", "gitmodulesMissing", "gitmodulesName", "gitmodulesParse"],
  ...["gitmodulesPath", "gitmodulesSymlink", "gitmodulesUpdate", "gitmodulesUrl"],
]

export const indexPackCall = (place: Pick<GitCall, "repository" | "environment">): GitCall => ({
  repository: place.repository,
  command: [
    "index-pack",
    "--stdin",
    "--fix-thin",
    `--strict=${toleratedFlaws.map((flaw) => `${flaw}=ignore`).join(",")}`,
  ],
  // Git would stream a blob past this threshold, and so never meet the limit on what it allocates.
  settings: ["core.bigFileThreshold=1024g", "core.deltaBaseCacheLimit=32m"],
  environment: { ...place.environment, GIT_ALLOC_LIMIT: String(limits.objectSizeMaxBytes + 1) },
})

/** Tells our own failures from the sender's. */
export const judgeIndexing = (
  call: GitCall,
  exit: GitExit,
): Effect.Effect<void, FetchFailed | StorageFailed> => {
  if (exit.status === 0) return Effect.void
  const lastLine = exit.errorText.split("\n").at(-1) ?? ""
  if (/^fatal: attempting to allocate/.test(lastLine)) {
    return Effect.fail(packRefused({ reason: "too-large", message: "an object is too large" }))
  }
  const failure = gitFailure(call, { ...exit, errorText: lastLine })
  if (exit.status === null || failure.reason === "full" || failure.reason === "read-only")
    return Effect.fail(failure)
  const reason = /^fatal: did not receive expected object/.test(lastLine) ? "incomplete" : "protocol"
  const message = exit.errorText
    .replace(/^(fatal|error): /gm, "")
    .replace(/\p{Cc}+/gu, "; ")
    .slice(-300)
  return Effect.fail(packRefused({ reason, message }))
}
