/**
 * Git as the user has set it up, for their working copy. Callers put `--` or `--end-of-options` before any word
 * that came from a user or a peer.
 */
import { spawnSync, type StdioOptions } from "node:child_process"
import { delimiter } from "node:path"
import * as Effect from "effect/Effect"
import { GitUnavailable, StorageFailed } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { alternateAt } from "../../node/git/git-program.ts"

/** Which repository Git is to work in. By default it looks from the current directory, and honours `GIT_DIR`. */
export interface Place {
  readonly directory?: string
  readonly environment?: NodeJS.ProcessEnv
  /** Git writes to the user's standard error, so a failure need not repeat its words. */
  readonly showsProgress?: boolean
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
    GIT_ALTERNATE_OBJECT_DIRECTORIES: undefined,
    GIT_SHALLOW_FILE: undefined,
    GIT_GRAFT_FILE: undefined,
    GIT_NAMESPACE: undefined,
  },
})

/** A Git directory by name, which `safe.bareRepository` asks for. */
export const inGitDirectory = (path: string): Place => ({
  environment: { ...elsewhere(path).environment, GIT_DIR: path },
})

/** History as it is stored and as peers see it, with nothing replaced, grafted or cut off. */
const trueHistory = { GIT_NO_REPLACE_OBJECTS: "1", GIT_GRAFT_FILE: "", GIT_SHALLOW_FILE: "" }

export const inStorage = (path: string): Place => ({
  environment: { ...inGitDirectory(path).environment, ...trueHistory },
})

/** The working copy, able to read the objects of a stored repository too. */
export const besideStorage = (path: string): Place => {
  const alternates = [alternateAt(path), process.env.GIT_ALTERNATE_OBJECT_DIRECTORIES || []].flat()
  return { environment: { ...trueHistory, GIT_ALTERNATE_OBJECT_DIRECTORIES: alternates.join(delimiter) } }
}

const withheld = {
  // Git refuses small numbers of seconds here, which Radicle takes.
  GIT_COMMITTER_DATE: undefined,
  // It would turn `git config`, and no other command, to another file.
  GIT_CONFIG: undefined,
}

const start = (words: readonly string[], place: Place, stdio: StdioOptions, input?: string) => {
  const result = spawnSync("git", [...(place.directory ? ["-C", place.directory] : []), ...words], {
    env: { ...process.env, ...withheld, ...place.environment },
    encoding: "utf8",
    maxBuffer: limits.gitOutputSizeMaxBytes,
    stdio,
    input,
  })
  if (result.error === undefined || (result.error as NodeJS.ErrnoException).code === "EPIPE") return result
  throw new GitUnavailable({ message: `Could not run git: ${result.error.message}. Is Git installed?` })
}

const readableOutput = ["-c", "i18n.logOutputEncoding=UTF-8", "-c", "color.ui=false"]

const causeIn = (errorText: string): string => errorText.replace(/^(fatal|error): /gm, "").trim()

/** Why Git will not work in a repository that is there: its owner, its format or a broken setting. */
export const gitObjection = (place: Place): string | undefined => {
  const inEnglish = { ...place, environment: { ...place.environment, LC_ALL: "C" } }
  const { status, stderr } = start(["rev-parse", "--git-dir"], inEnglish, "pipe")
  return status === 0 || stderr.includes("not a git repository (or any") ? undefined : causeIn(stderr)
}

/** Git's answer, or nothing if it failed. */
export const askGit = (words: readonly string[], place: Place = {}): string | undefined => {
  const { status, stdout } = start([...readableOutput, ...words], place, ["ignore", "pipe", "ignore"])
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
    const errors = place.showsProgress ? "inherit" : "pipe"
    const { status, stdout, stderr } = start(words, place, ["pipe", "pipe", errors], input)
    if (status === 0) return Effect.succeed(stdout)
    const cause = place.showsProgress ? "" : causeIn(stderr)
    return new StorageFailed({ reason: "other", message: `Git failed: ${cause || `status ${status}`}` })
  })

/** Hands the terminal to Git, and takes its exit status as ours. */
export const showGit = (words: readonly string[], place: Place = {}): void => {
  const { status, signal } = start(words, place, "inherit")
  process.exitCode = status ?? (signal === "SIGPIPE" ? 0 : 1)
}
