/** The one way to run Git. Nothing of the user's set-up reaches it: no configuration, hook or variable. */
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process"
import { accessSync, constants, statSync } from "node:fs"
import { devNull } from "node:os"
import { delimiter, isAbsolute, join, resolve } from "node:path"
import type { Writable } from "node:stream"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Pull from "effect/Pull"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { GitUnavailable, type StorageFailed } from "../../core/errors.ts"
import { storageFailure } from "../files.ts"
import { readAhead } from "../read-ahead.ts"

/** The Git of Ubuntu 22.04. It has `repack --geometric` and `GIT_CONFIG_GLOBAL`. */
const oldestVersion = [2, 34] as const
const remedy = `Sapwood needs Git ${oldestVersion.join(".")} or later.`
const errorTextMaxLength = 4096
/** What may wait on its way from Git. */
const bufferedMaxBytes = 1024 * 1024
const stretchMaxBytes = 3 * 1024 * 1024
// A peer can send a byte at a time.
const chunkOverheadBytes = 1024

const settings = [
  `core.hooksPath=${devNull}`,
  `core.attributesFile=${devNull}`,
  "core.fsmonitor=false",
  "core.quotePath=false",
  "gc.auto=0",
  "maintenance.auto=false",
  "pack.writeReverseIndex=false",
  // Git distrusts another user's repository because its configuration can start programs. Ours starts none.
  "safe.directory=*",
]

const environment = {
  LC_ALL: "C",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_CONFIG_GLOBAL: devNull,
  GIT_ATTR_NOSYSTEM: "1",
  GIT_NO_REPLACE_OBJECTS: "1",
  GIT_GRAFT_FILE: join(devNull, "none"),
  GIT_LITERAL_PATHSPECS: "1",
  GIT_OPTIONAL_LOCKS: "0",
  GIT_TERMINAL_PROMPT: "0",
  // No transport at all, so a partial clone cannot fetch behind our back.
  GIT_ALLOW_PROTOCOL: "",
  GIT_NO_LAZY_FETCH: "1",
}

/** The objects of a bare repository, as an entry of `GIT_ALTERNATE_OBJECT_DIRECTORIES`. */
export const alternateAt = (repository: string): string => `"${repository.replace(/["\\]/g, "\\$&")}/objects"`

export interface GitCall {
  /** A Git directory, or `{ within }` a directory from which Git is to find one. */
  readonly repository?: string | { readonly within: string }
  /** The command and its options. No text from a user or a peer belongs here. */
  readonly command: readonly string[]
  /** Revisions and ref names. They are never read as options. */
  readonly names?: readonly string[]
  /** They are never read as options or patterns. */
  readonly paths?: readonly string[]
  /** Each of the form `key=value`. */
  readonly settings?: readonly string[]
  readonly environment?: Readonly<Record<string, string>>
}

export interface GitExit {
  /** `null` if a signal ended it. */
  readonly status: number | null
  /** The end of what it wrote to standard error. */
  readonly errorText: string
}

export interface GitProcess {
  /** Waits until Git has room. Gives false if it no longer reads. */
  readonly write: (chunks: readonly Uint8Array[]) => Effect.Effect<boolean>
  readonly endInput: (input?: Uint8Array | string) => Effect.Effect<void>
  /** Git waits while this is not read. */
  readonly output: Stream.Stream<Uint8Array, StorageFailed>
  readonly exit: Effect.Effect<GitExit, GitUnavailable>
}

export type GitFailure = GitUnavailable | StorageFailed

export interface GitProgram {
  /** Whether the caller named a program, or one that is new enough is on `PATH`. */
  readonly isPresent: Effect.Effect<boolean>
  /** The process and its children end with the scope. */
  readonly start: (call: GitCall) => Effect.Effect<GitProcess, GitFailure, Scope.Scope>
  /** For short output. Any exit status is a result. */
  readonly run: (
    call: GitCall,
    input?: Uint8Array | string,
  ) => Effect.Effect<GitExit & { output: Buffer }, GitFailure>
  /** Fails at the end unless Git succeeded. */
  readonly stream: (call: GitCall, input?: Uint8Array | string) => Stream.Stream<Uint8Array, GitFailure>
}

/** `action` completes the words "Could not". That Git is missing is no fault of the storage. */
export const failureOfGit = (action: string, error: unknown): GitFailure =>
  error instanceof GitUnavailable ? error : storageFailure(action, error)

export const gitFailure = ({ command }: GitCall, { status, errorText }: GitExit): StorageFailed =>
  storageFailure(
    `run git ${command[0]}`,
    errorText || `it ended with ${status === null ? "a signal" : `status ${status}`}`,
  )

const argumentsOf = ({ repository, command, names = [], paths, ...call }: GitCall): string[] => [
  ...[...settings, ...(call.settings ?? [])].flatMap((setting) => ["-c", setting]),
  ...(typeof repository === "object" ? ["-C", resolve(repository.within)] : []),
  ...(typeof repository === "string" ? [`--git-dir=${repository}`] : []),
  ...command,
  ...(names.length > 0 ? ["--end-of-options", ...names] : []),
  ...(paths ? ["--", ...paths] : []),
]

const watch = (child: ChildProcessWithoutNullStreams): Promise<GitExit | Error> =>
  new Promise((resolve) => {
    let errorText = ""
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      errorText = (errorText + text).slice(-errorTextMaxLength)
    })
    // A broken pipe only means that Git has ended, and its exit says why.
    child.stdin.on("error", () => undefined)
    child.stdout.on("error", () => undefined)
    child.on("error", resolve).on("close", (status) => resolve({ status, errorText: errorText.trim() }))
  })

const stop = (child: ChildProcessWithoutNullStreams): void => {
  try {
    if (child.pid !== undefined && child.exitCode === null && child.signalCode === null)
      process.kill(-child.pid)
  } catch {
    // It ended by itself a moment ago.
  }
  child.stdin.destroy()
  child.stdout.destroy()
}

/** Input goes in stretches, and a writer waits only for the one before last. So Git never stands idle meanwhile. */
const feederOf = (stdin: Writable): GitProcess["write"] => {
  let stretchBytes = 0
  let lastStretch: Promise<unknown> = Promise.resolve()
  return (chunks) =>
    Effect.suspend(() => {
      stdin.cork()
      for (const chunk of chunks) {
        stdin.write(chunk)
        stretchBytes += chunk.length + chunkOverheadBytes
      }
      stdin.uncork()
      if (stretchBytes < stretchMaxBytes) return Effect.succeed(stdin.writable)
      const earlier = lastStretch
      stretchBytes = 0
      lastStretch = new Promise((resolve) => stdin.write("", resolve))
      return Effect.promise(() => earlier.then(() => stdin.writable))
    })
}

const startProcess = Effect.fnUntraced(function* (
  program: string,
  call: GitCall,
): Effect.fn.Return<GitProcess, StorageFailed, Scope.Scope> {
  const failure = (error: unknown) => storageFailure(`run git ${call.command[0]}`, error)
  const env = { PATH: process.env.PATH, ...environment, ...call.environment }
  const launch = () => {
    // Its own process group, so that its children can be ended with it.
    const child = spawn(program, argumentsOf(call), { env, detached: true })
    return { child, ended: watch(child) }
  }
  const { child, ended } = yield* Effect.acquireRelease(
    Effect.try({ try: launch, catch: failure }),
    (started) => Effect.promise(() => (stop(started.child), started.ended)),
  )
  const nextOutput = Effect.flatMap(
    readAhead(child.stdout, bufferedMaxBytes)(Infinity),
    ([first, ...rest]): Pull.Pull<[Uint8Array, ...Uint8Array[]], StorageFailed> => {
      if (first !== undefined) return Effect.succeed([first, ...rest])
      return child.stdout.errored ? failure(child.stdout.errored) : Cause.done()
    },
  )
  return {
    write: feederOf(child.stdin),
    endInput: (input = "") => Effect.sync(() => void child.stdin.end(input)),
    output: Stream.fromPull(Effect.succeed(nextOutput)),
    exit: Effect.flatMap(
      Effect.promise(() => ended),
      (exit) =>
        exit instanceof Error
          ? new GitUnavailable({ message: `Could not start ${program}: ${exit.message}. ${remedy}` })
          : Effect.succeed(exit),
    ),
  }
})

const collect = Effect.fnUntraced(function* (git: GitProcess, input?: Uint8Array | string) {
  yield* git.endInput(input)
  const chunks = yield* Stream.runCollect(git.output)
  return { ...(yield* git.exit), output: Buffer.concat(chunks) }
})

const checkedPrograms = new Set<string>()

const checkVersion = Effect.fnUntraced(function* (program: string) {
  const { output } = yield* collect(yield* startProcess(program, { command: ["version"] }))
  const [version = "not Git", major = 0, minor = 0] =
    /Git version (\d+)\.(\d+)/i.exec(output.toString()) ?? []
  if ((Number(major) - oldestVersion[0] || Number(minor) - oldestVersion[1]) < 0) {
    return yield* new GitUnavailable({ message: `${program} is ${version}. ${remedy}` })
  }
  checkedPrograms.add(program)
}, Effect.scoped)

const isProgram = (path: string): boolean => {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

const locate = Effect.fnUntraced(function* (name: string) {
  // A relative entry of PATH would run a program out of whatever project the user is in.
  const directories = (process.env.PATH ?? "").split(delimiter).filter((directory) => isAbsolute(directory))
  const isPath = name.includes("/")
  const program = (isPath ? [resolve(name)] : directories.map((directory) => join(directory, name))).find(
    isProgram,
  )
  if (program === undefined) {
    return yield* new GitUnavailable({
      message: `There is no program ${name}${isPath ? "" : " on PATH"}. ${remedy}`,
    })
  }
  return program
})

/** A program that the caller named must be there at once. The default is looked for when it is first run. */
export const findGit = Effect.fnUntraced(function* (
  name?: string,
): Effect.fn.Return<GitProgram, GitUnavailable> {
  let found = name === undefined ? undefined : yield* locate(name)
  const checked = Effect.gen(function* () {
    const program = (found ??= yield* locate("git"))
    if (!checkedPrograms.has(program)) yield* checkVersion(program)
    return program
  })
  const start = (call: GitCall) => Effect.flatMap(checked, (program) => startProcess(program, call))
  const outputOf = Effect.fnUntraced(function* (call: GitCall, input?: Uint8Array | string) {
    const git = yield* start(call)
    yield* git.endInput(input)
    const succeeded = Effect.flatMap(git.exit, (exit) =>
      exit.status === 0 ? Effect.void : gitFailure(call, exit),
    )
    return Stream.concat(git.output, Stream.drain(Stream.fromEffect(succeeded)))
  })
  return {
    isPresent: name === undefined ? Effect.isSuccess(checked) : Effect.succeed(true),
    start,
    run: (call, input) => Effect.scoped(Effect.flatMap(start(call), (git) => collect(git, input))),
    stream: (call, input) => Stream.unwrap(outputOf(call, input)),
  }
})
