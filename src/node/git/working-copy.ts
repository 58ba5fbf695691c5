/** A user's repository may have any layout that Git knows, so only Git reads it. */
import { realpathSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { NotARepository } from "../../core/errors.ts"
import { objectFormatFault } from "../../core/git/object-format.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { ifPresent } from "../files.ts"
import {
  alternateAt,
  failureOfGit,
  type GitCall,
  type GitFailure,
  gitFailure,
  type GitProgram,
} from "./git-program.ts"
import type { WorkingCopy } from "../../ports/git-store.ts"
import { repositoryExists } from "./layout.ts"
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
    Effect.mapError((error) => failureOfGit(`read ${path}`, error)),
  )

const refusal = (path: string, problem: string) => new NotARepository({ message: `${path} ${problem}` })

const findGitDirectory = Effect.fnUntraced(function* (git: GitProgram, path: string) {
  const run = runIn(git, path)
  if (path.includes("\0")) return yield* refusal(path, "is not a valid path.")

  const found = yield* run({
    repository: { within: path },
    command: ["rev-parse", ...questions, "--show-cdup"],
  })
  if (found.status !== 0) {
    const isPlain = found.errorText.includes("not a git repository")
    return yield* refusal(
      path,
      `is not a Git repository${isPlain ? "" : ` (${found.errorText.replace(/^fatal: /, "")})`}.`,
    )
  }
  const [isShallow, format = "", isInWorkTree, ...rest] = found.lines
  const wayUp = isInWorkTree === "true" ? rest.pop() : ""
  const repository = isInWorkTree === "true" ? rest.join("\n") : (rest[0] ?? "")
  // Otherwise a plain directory would stand for whatever repository happens to lie around it.
  if (wayUp && ifPresent(() => realpathSync(path)) !== repository)
    return yield* refusal(
      path,
      `is not the top of a Git repository. It lies inside the one at ${repository}.`,
    )
  const fault = objectFormatFault(format)
  if (fault !== undefined) return yield* refusal(path, fault)
  return { repository, isShallow: isShallow === "true" }
})

/**
 * Opens the top of a work tree, or a Git directory. `stored` is the repository that its packs are for: their
 * haves, and what a shallow or a partial clone has left out, are read from there.
 */
export const openWorkingCopy = Effect.fnUntraced(function* (
  git: GitProgram,
  path: string,
  stored: string | undefined,
): Effect.fn.Return<WorkingCopy, NotARepository | GitFailure> {
  const run = runIn(git, path)
  const { repository, isShallow } = yield* findGitDirectory(git, path)
  const alternate = stored && repositoryExists(stored) ? alternateAt(stored) : undefined
  const wholeHistory = {
    GIT_SHALLOW_FILE: "",
    ...(alternate && { GIT_ALTERNATE_OBJECT_DIRECTORIES: alternate }),
  }

  const lookUp = Effect.fnUntraced(function* (revisions: readonly string[]) {
    const call = { repository, command: ["cat-file", "--batch-check=%(objectname)", "--buffer"] }
    const input = revisions.map((revision) => (/[\0\n]/.test(revision) ? "\n" : `${revision}\n`))
    const answers: string[] = []
    while (answers.length < input.length) {
      const { lines } = yield* run(call, input.slice(answers.length).join(""))
      // Git gives up at some expressions that name nothing, such as a missing upstream.
      for (const line of [...lines, ""]) answers.push(line)
    }
    return revisions.map((_, index): Oid | undefined => parseOid(answers[index] ?? ""))
  })

  const explain = Effect.fnUntraced(function* (failure: GitFailure) {
    if (isShallow)
      return yield* refusal(
        path,
        "is a shallow clone, and Radicle needs the history that it lacks. Run `git fetch --unshallow` in it.",
      )
    const promisors = "^(extensions\\.partialclone|remote\\..*\\.promisor)$"
    const { status } = yield* run({ repository, command: ["config", "--get-regexp", promisors] })
    if (status !== 0) return yield* failure
    return yield* refusal(
      path,
      "is a partial clone, and Radicle needs the files that it lacks. Run `git fetch --refetch --no-filter` in it.",
    )
  })

  return {
    branch: Effect.gen(function* () {
      const call = { repository, command: ["symbolic-ref", "--quiet", "HEAD"] }
      const head = yield* run(call)
      if (head.status !== 0 && head.status !== 1) return yield* gitFailure(call, head)
      return /^refs\/heads\/(.+)$/s.exec(head.lines[0] ?? "")?.[1]
    }),
    resolve: (revision) => Effect.map(lookUp([revision]), ([oid]) => oid),
    resolveAll: lookUp,
    pack: ({ wants, haves }) =>
      Stream.unwrap(
        Effect.map(alternate ? Effect.succeed([...haves]) : lookUp(haves), (found) =>
          packByGit(
            git,
            repository,
            { wants, haves: found.flatMap((oid) => oid ?? []) },
            { environment: wholeHistory },
          ).pipe(Stream.catch((failure) => Stream.fromEffect(explain(failure)))),
        ),
      ),
  }
})
