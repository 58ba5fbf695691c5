import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { NotARepository, type StorageFailed } from "../../core/errors.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { storageFailure } from "../../host/files.ts"
import { type GitCall, gitFailure, type GitProgram } from "../../host/git-program.ts"
import type { WorkingCopy } from "../../ports/git-store.ts"
import { chunksOf } from "../git-rules.ts"
import type { PackCaches } from "./pack-file.ts"
import { openIfPlain } from "./plain-working-copy.ts"
import { packByGit } from "./send-pack.ts"

const questions = [
  "--is-shallow-repository",
  "--show-object-format",
  "--is-inside-work-tree",
  "--absolute-git-dir",
]

const runIn = (git: GitProgram, path: string) => (call: GitCall, input?: string) =>
  git.run(call, input).pipe(
    Effect.map((exit) => ({ ...exit, lines: exit.output.toString().split("\n").slice(0, -1) })),
    Effect.mapError((error) => storageFailure(`read ${path}`, error)),
  )

const findGitDirectory = Effect.fnUntraced(function* (
  git: GitProgram,
  path: string,
): Effect.fn.Return<string, NotARepository | StorageFailed> {
  const run = runIn(git, path)
  const refuse = (problem: string) => new NotARepository({ message: `${path} ${problem}` })
  if (path.includes("\0")) return yield* refuse("is not a valid path.")

  const found = yield* run({
    repository: { within: path },
    command: ["rev-parse", ...questions, "--show-cdup"],
  })
  if (found.status !== 0) {
    const isPlain = found.errorText.includes("not a git repository")
    return yield* refuse(
      `is not a Git repository${isPlain ? "" : ` (${found.errorText.replace(/^fatal: /, "")})`}.`,
    )
  }
  const [isShallow, format, isInWorkTree, ...rest] = found.lines
  const wayUp = isInWorkTree === "true" ? rest.pop() : ""
  const repository = isInWorkTree === "true" ? rest.join("\n") : (rest[0] ?? "")
  // Otherwise a plain directory would stand for whatever repository happens to lie around it.
  if (wayUp)
    return yield* refuse(`is not the top of a Git repository. It lies inside the one at ${repository}.`)
  if (format !== "sha1") return yield* refuse(`names its objects by ${format}, and Radicle needs SHA-1.`)
  if (isShallow === "true") {
    return yield* refuse(
      "is a shallow clone, and Radicle needs the whole history. Run `git fetch --unshallow` in it.",
    )
  }
  return repository
})

/** Opens the top of a work tree, or a Git directory. */
export const openWorkingCopy = Effect.fnUntraced(function* (
  git: GitProgram,
  caches: PackCaches,
  path: string,
): Effect.fn.Return<WorkingCopy, NotARepository | StorageFailed> {
  const [run, plain] = [runIn(git, path), openIfPlain(path, caches)]
  const repository = plain?.repository ?? (yield* findGitDirectory(git, path))
  const lookUp = (revisions: readonly string[]) =>
    run(
      { repository, command: ["cat-file", "--batch-check=%(objectname)", "--buffer"] },
      revisions.map((revision) => `${revision}\n`).join(""),
    ).pipe(Effect.map(({ lines }) => lines.flatMap((line): Oid | [] => parseOid(line) ?? [])))

  return {
    branch: Effect.gen(function* () {
      const call = { repository, command: ["symbolic-ref", "--quiet", "HEAD"] }
      const head = yield* run(call)
      if (head.status !== 0 && head.status !== 1) return yield* gitFailure(call, head)
      return /^refs\/heads\/(.+)$/s.exec(head.lines[0] ?? "")?.[1]
    }),
    resolve: (revision) =>
      Effect.suspend(() => {
        const known = plain?.resolve(revision)
        if (known !== undefined || /[\0\n]/.test(revision)) return Effect.succeed(known)
        return Effect.map(lookUp([revision]), ([oid]) => oid)
      }),
    pack: ({ wants, haves }) =>
      Stream.unwrap(
        Effect.gen(function* () {
          const small = plain && (yield* Effect.promise(() => plain.pack({ wants, haves })))
          if (small !== undefined) return Stream.fromIterable(chunksOf(small))
          return packByGit(git, repository, { wants, haves: haves.length > 0 ? yield* lookUp(haves) : [] })
        }),
      ),
  }
})
