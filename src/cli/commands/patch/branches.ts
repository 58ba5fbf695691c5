/** The commands for patches that use the working copy. */
import * as Effect from "effect/Effect"
import { InvalidInput } from "../../../core/errors.ts"
import { branchName, branchRef, isQualifiedRefName } from "../../../core/git/ref-name.ts"
import { storagePath } from "../../environment.ts"
import { revisionHelp, revisionMessages } from "../../git/commit-messages.ts"
import { fetchFromStorage } from "../../git/remotes.ts"
import { askGit, besideStorage, runGit } from "../../git/run-git.ts"
import {
  commitAt,
  currentBranch,
  hasUpstream,
  mergeBase,
  repoOrCurrent,
  trackPatch,
} from "../../git/working-copy.ts"
import { messageFrom, needsEditor } from "../../message.ts"
import { atMostOne, command } from "../../parsing/command.ts"
import { messageFlags, option, toggle } from "../../parsing/parameters.ts"
import { objectId, remoteName, word } from "../../parsing/values.ts"
import { readRepo, writeRepo } from "../../session.ts"
import { done, report, tell } from "../../terminal/output.ts"
import { cyan } from "../../terminal/style.ts"
import { shortId } from "../../terminal/words.ts"
import { findPatch } from "./find.ts"
import { common, latestByDefault, patchId } from "./flags.ts"

const remote = option("remote", remoteName, "The remote to push updates to (default: rad)")

const inWorkingCopy = Effect.fnUntraced(function* (input: Parameters<typeof findPatch>[0]) {
  const repo = yield* repoOrCurrent()
  if ((input.repo ?? repo) === repo) return yield* findPatch({ ...input, repo })
  return yield* new InvalidInput({ message: `This is a working copy of ${repo}, not of ${input.repo}.` })
})

export const checkout = command(
  "checkout c",
  "Switch to a branch at the head of a patch",
  {
    id: patchId,
    revision: option("revision", objectId, latestByDefault),
    name: option("name", word("BRANCH"), "The name of the branch (default: patch/<id>)"),
    remote,
    force: toggle("force f", "Move the branch if it exists, and drop uncommitted changes"),
    ...common,
  },
  function* (input) {
    const { repo, patch, revision } = yield* inWorkingCopy(input)
    const [branch, { head }] = [branchName(input.name ?? `patch/${patch.id.slice(0, 7)}`), revision]
    if (branch.startsWith("-") || !isQualifiedRefName(branchRef(branch)))
      return yield* new InvalidInput({ message: `"${branch}" cannot be the name of a branch.` })
    if (!input.force && (commitAt(branchRef(branch)) ?? head) !== head)
      return yield* new InvalidInput({
        message: `The branch ${branch} is at another commit. Move it with --force, or give --name.`,
      })
    if (commitAt(head) === undefined) yield* fetchFromStorage(storagePath(repo), [head])
    yield* runGit([
      "checkout",
      "--quiet",
      ...(input.force ? ["--force"] : []),
      "--no-track",
      "-B",
      branch,
      head,
      "--",
    ])
    if (!hasUpstream(branch)) yield* trackPatch(branch, input.remote ?? "rad", { patch: patch.id, head })
    report(input, { branch, patch: patch.id, revision: revision.id, head }, () =>
      input.quiet ? [] : done(`On ${cyan(branch)}, at revision ${shortId(revision.id)}`),
    )
  },
)

export const set = command(
  "set",
  "Make a patch the upstream of the current branch",
  { id: patchId, remote, ...common },
  function* (input) {
    const { patch, revision } = yield* inWorkingCopy(input)
    const branch = currentBranch()
    if (branch === undefined || commitAt("HEAD") !== revision.head)
      return yield* new InvalidInput({
        message: `You are not on a branch at the head of the patch, ${revision.head}.`,
      })
    yield* trackPatch(branch, input.remote ?? "rad", { patch: patch.id, head: revision.head })
    report(input, { branch, patch: patch.id }, () =>
      input.quiet ? [] : done(`\`git push\` on ${cyan(branch)} now updates patch ${shortId(patch.id)}`),
    )
  },
)

export const update = command(
  "update u",
  "Add the current branch as a revision; `git push` is the usual way",
  {
    id: patchId,
    base: option("base b", word("REV"), "The base; by default, where the branch left the default branch"),
    ...messageFlags,
    ...common,
  },
  function* (input) {
    yield* atMostOne(input, "message", "noMessage")
    const { repo, patch } = yield* inWorkingCopy(input)
    const { path, head: canonical } = yield* readRepo({ repo }, (stored) => stored.info())
    const [place, head] = [besideStorage(path), commitAt("HEAD")]
    const base = input.base ? commitAt(input.base) : head && canonical && mergeBase(canonical, head, place)
    if (!head || !base)
      return yield* new InvalidInput({
        message: `${head ? (input.base ?? "The base") : "HEAD"} is not a commit here.`,
      })
    if (patch.revisions.some((revision) => revision.head === head && revision.base === base))
      return tell(input.quiet ? [] : "The patch has this revision already.")
    const initial = needsEditor(input) ? revisionMessages(patch.latest.head, head, place) : ""
    const description = yield* messageFrom(input, initial, revisionHelp)
    const source = askGit(["rev-parse", "--absolute-git-dir"])
    const revision = { path: source, head, base: input.base && base, description, moveBranch: false }
    yield* writeRepo({ ...input, repo, printsId: true }, ({ patches }) =>
      Effect.map(patches.update(patch.id, revision), (write) => report(input, write, () => write.id)),
    )
  },
)
