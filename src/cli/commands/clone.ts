import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs"
import { join, relative, resolve } from "node:path"
import * as Effect from "effect/Effect"
import { InvalidInput } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import { bareRepoId, type NodeId, nodeIdOf } from "../../core/ids.ts"
import { defaultBranchName } from "../../core/refs/default-branch.ts"
import type { AttachedNode, Repo } from "../../effect.ts"
import { listIfPresent, onDiskNow } from "../../node/files.ts"
import { storagePath } from "../environment.ts"
import { checkOut } from "../git/check-out.ts"
import { addPeerRemote, addRadRemote, fetchRemotes, remoteNameFor } from "../git/remotes.ts"
import { elsewhere, inGitDirectory, runGit } from "../git/run-git.ts"
import { configure, upstreamSettings } from "../git/working-copy.ts"
import { command } from "../parsing/command.ts"
import { argument, json, option, optionalArgument, repeated, toggle } from "../parsing/parameters.ts"
import { did, repoId, scope, text } from "../parsing/values.ts"
import { withPeople } from "../people.ts"
import { defaultTimeoutMs, readRepo, whenRunning, withNode } from "../session.ts"
import { done, report } from "../terminal/output.ts"
import { fetching } from "../terminal/progress.ts"
import { bold, cyan } from "../terminal/style.ts"
import { quoted } from "../terminal/table.ts"
import { counted } from "../terminal/words.ts"
import { minimumLevel, scopeInForce, seedValue, timeout } from "./fetching.ts"

const survey = (repo: Repo, node: AttachedNode) =>
  Effect.all({
    self: Effect.succeed(node.id),
    described: withPeople(node, repo.info()),
    issues: repo.issues.counts(),
    patches: repo.patches.counts(),
  })

type Survey = Effect.Success<ReturnType<typeof survey>>

const whenFree = (path: string): Effect.Effect<void, InvalidInput> =>
  !existsSync(path) || (statSync(path).isDirectory() && readdirSync(path).length === 0)
    ? Effect.void
    : new InvalidInput({ message: `${path} exists, and is not an empty folder.` })

interface Wishes {
  readonly path?: string | undefined
  readonly bare?: boolean
  readonly pushAs?: NodeId | undefined
  readonly json: boolean
}

const makeWorkingCopy = Effect.fnUntraced(function* (
  { self, described: [info, people], issues, patches }: Survey,
  wishes: Wishes,
) {
  const { id, project, head, doc } = info
  const [name, branch] = [project?.name ?? bareRepoId(id), defaultBranchName(info)]
  if (branch === undefined || head === null)
    return yield* new InvalidInput({
      message: `${id} is stored, but has no canonical default branch to check out.`,
    })
  // The name is a stranger's. It must not lead out of this folder, or make one that Git or a shell treats specially.
  if (wishes.path === undefined && /^\.*$|^\.git$|[/\\\p{C}]/iu.test(name))
    return yield* new InvalidInput({
      message: `${JSON.stringify(name)} is no safe name for a folder. Run \`rad clone ${id} <folder>\`.`,
    })
  const path = resolve(wishes.path ?? name)
  yield* whenFree(path)
  const place = wishes.bare ? inGitDirectory(path) : elsewhere(path)
  const peers = doc.delegates
    .map(nodeIdOf)
    .filter((node) => node !== self)
    .map((node) => ({ node, name: remoteNameFor(node, people.alias(node)) }))
  const made = yield* onDiskNow(`create ${path}`, () => mkdirSync(path, { recursive: true }))
  const undo = () => {
    for (const left of made ? [made] : listIfPresent(path).map((name) => join(path, name)))
      rmSync(left, { recursive: true, force: true })
  }
  yield* Effect.gen(function* () {
    yield* runGit(["init", "--quiet", "--object-format=sha1", ...(wishes.bare ? ["--bare"] : [])], place)
    yield* addRadRemote(id, wishes.pushAs ?? self, place)
    yield* configure(upstreamSettings(branch, "rad", branch), place)
    for (const peer of peers) yield* addPeerRemote(info, peer, place)
    yield* fetchRemotes(info.path, [{ name: "rad" }, ...peers], place)
    yield* runGit(["symbolic-ref", "HEAD", branchRef(branch)], place)
    yield* runGit(["update-ref", branchRef(branch), `refs/remotes/rad/${branch}`], place)
    if (!wishes.bare) yield* checkOut(head, place)
  }).pipe(Effect.onError(() => Effect.sync(undo)))
  report(wishes, { ...info, workingCopy: path }, () => [
    done(
      `Checked out ${bold(name)} in ${cyan(`${relative(".", path) || "."}/`)}, with ${counted(issues.open, "open issue")} and ${counted(patches.open, "open patch", "open patches")}`,
    ),
    ...(project ? quoted(project.description) : []),
  ])
})

const repo = argument(repoId, "The repository")
const noConfirm = toggle("no-confirm")

export const clone = command(
  "clone",
  undefined,
  {
    repo,
    path: optionalArgument(
      text("PATH"),
      "Where to put the working copy; by default, under the repository's name",
    ),
    scope: option(
      "scope",
      scope,
      "Whose changes to replicate (default: followed, that is delegates and those you follow)",
    ),
    seeds: repeated("seed s", seedValue, "A node to fetch from"),
    timeout,
    bare: toggle("bare", "Make a bare Git repository"),
    minimumLevel,
    noConfirm,
    json,
  },
  function* (input) {
    if (input.path !== undefined) yield* whenFree(resolve(input.path))
    const found = yield* withNode(
      Effect.fnUntraced(function* (node) {
        if (!existsSync(storagePath(input.repo))) yield* whenRunning(node)
        const options = {
          scope: input.scope ?? (yield* scopeInForce(node, input.repo)),
          seeds: input.seeds.length > 0 ? input.seeds : undefined,
          timeoutMs: input.timeout ?? defaultTimeoutMs,
          minimumLevel: input.minimumLevel,
        }
        return yield* survey(
          yield* fetching((onProgress) => node.repos.clone(input.repo, { ...options, onProgress })),
          node,
        )
      }),
    )
    yield* makeWorkingCopy(found, input)
  },
)

export const checkout = command(
  "checkout",
  undefined,
  {
    repo,
    remote: option("remote", did, "Whose namespace the push URL names; by default, yours"),
    noConfirm,
    json,
  },
  function* (input) {
    yield* makeWorkingCopy(yield* readRepo(input, survey), {
      ...input,
      pushAs: input.remote && nodeIdOf(input.remote),
    })
  },
)
