/**
 * Git as the user has set it up, for their working copy. Callers put `--` or `--end-of-options` before any word
 * that came from a user or a peer.
 */
import { spawnSync, type StdioOptions } from "node:child_process"
import * as Effect from "effect/Effect"
import { GitUnavailable, StorageFailed } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"

/** Which repository Git is to work in. By default it looks from the current directory, and honours `GIT_DIR`. */
export interface Place {
  readonly directory?: string
  readonly environment?: NodeJS.ProcessEnv
}

/** A repository other than the one that the user's environment may point to. */
export const elsewhere = (directory: string): Place => ({
  directory,
  environment: {
    GIT_DIR: undefined,
    GIT_WORK_TREE: undefined,
    GIT_INDEX_FILE: undefined,
    GIT_COMMON_DIR: undefined,
    GIT_OBJECT_DIRECTORY: undefined,
    GIT_NAMESPACE: undefined,
  },
})

export const inStorage = (path: string): Place => ({
  environment: { ...elsewhere(path).environment, GIT_DIR: path },
})

/** The working copy, able to read the objects of a stored repository too. */
export const besideStorage = (path: string): Place => ({
  environment: { GIT_ALTERNATE_OBJECT_DIRECTORIES: `"${path.replace(/["\\]/g, "\\$&")}/objects"` },
})

const start = (words: readonly string[], place: Place, stdio: StdioOptions, input?: string) => {
  const result = spawnSync("git", [...(place.directory ? ["-C", place.directory] : []), ...words], {
    // Git refuses small numbers of seconds here, which Radicle takes.
    env: { ...process.env, GIT_COMMITTER_DATE: undefined, ...place.environment },
    encoding: "utf8",
    maxBuffer: limits.gitOutputSizeMaxBytes,
    stdio,
    input,
  })
  if (result.error === undefined || (result.error as NodeJS.ErrnoException).code === "EPIPE") return result
  throw new GitUnavailable({ message: `Could not run git: ${result.error.message}. Is Git installed?` })
}

/** Git's answer, or nothing if it failed. */
export const askGit = (words: readonly string[], place: Place = {}): string | undefined => {
  const { status, stdout } = start(words, place, ["ignore", "pipe", "ignore"])
  return status === 0 ? stdout.replace(/\n$/, "") : undefined
}

export const askGitLines = (words: readonly string[], place: Place = {}): string[] =>
  (askGit(words, place) ?? "").split("\n").filter((line) => line !== "")

export const runGit = (
  words: readonly string[],
  place: Place = {},
  input?: string,
): Effect.Effect<string, StorageFailed> =>
  Effect.suspend(() => {
    const { status, stdout, stderr } = start(words, place, "pipe", input)
    if (status === 0) return Effect.succeed(stdout)
    const cause = stderr.replace(/^(fatal|error): /gm, "").trim()
    return new StorageFailed({ reason: "other", message: `Git failed: ${cause || `status ${status}`}` })
  })

/** Hands the terminal to Git, and takes its exit status as ours. */
export const showGit = (words: readonly string[], place: Place = {}): void => {
  const { status, signal } = start(words, place, "inherit")
  process.exitCode = status ?? (signal === "SIGPIPE" ? 0 : 1)
}
