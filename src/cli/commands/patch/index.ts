import * as Effect from "effect/Effect"
import type { PatchLifecycle } from "../../../api/patches.ts"
import { WriteRefused } from "../../../core/errors.ts"
import { didOf } from "../../../core/ids.ts"
import { homeKey, storagePath } from "../../environment.ts"
import { inStorage, runGit, showGit } from "../../git/run-git.ts"
import { repoOrCurrent } from "../../git/working-copy.ts"
import { joinTitled, messageFrom, needsEditor, splitTitled, titleHelp } from "../../message.ts"
import { atMostOne, command, group, type Input } from "../../parsing/command.ts"
import { messageFlags, option, repeated, toggle } from "../../parsing/parameters.ts"
import { did, objectId } from "../../parsing/values.ts"
import { withPeople } from "../../people.ts"
import { idIn, readRepo, writeRepo } from "../../session.ts"
import { report, tell } from "../../terminal/output.ts"
import { sharedCommands, tellNone, textFlag, wrote } from "../discussion.ts"
import { checkout, set, update } from "./branches.ts"
import { findPatch } from "./find.ts"
import { common, latestByDefault, patchId, revisionId } from "./flags.ts"
import { comment, react, resolve, review, writeToRevision } from "./review.ts"
import { diffLines, patchLines, patchTable } from "./view.ts"

const list = command(
  "list l",
  "List patches, newest first (the default); to open one, run `git push rad HEAD:refs/patches`",
  {
    author: repeated("author authors", did, "Only those by these people", "many"),
    authored: toggle("authored", "Only your own"),
    text: textFlag,
    open: toggle("open", "Only open ones (the default)"),
    draft: toggle("draft", "Only drafts"),
    merged: toggle("merged", "Only merged ones"),
    archived: toggle("archived", "Only archived ones"),
    all: toggle("all", "Those in any state"),
    ...common,
  },
  function* (input) {
    const wanted = (yield* atMostOne(input, "open", "draft", "merged", "archived", "all")) ?? "open"
    const [found, people] = yield* readRepo(input, (repo, node) =>
      withPeople(
        node,
        repo.patches.list({ status: wanted === "all" ? undefined : wanted, text: input.text }),
        input.verbose,
      ),
    )
    const authors = [...input.author, ...(input.authored ? [didOf((yield* homeKey).id)] : [])]
    const patches = found.filter(({ author }) => authors.length === 0 || authors.includes(author))
    report(input, patches, () => patchTable(patches, people, input.verbose))
    if (patches.length === 0) tellNone(input, wanted, "patches")
  },
)

const show = command(
  "show s",
  "Show a patch, its revisions and their discussion",
  { id: patchId, patch: toggle("patch p", "Show the diff too"), ...common },
  function* (input) {
    const id = yield* repoOrCurrent(input.repo)
    const storage = inStorage(storagePath(id))
    const [patch, people] = yield* readRepo({ repo: id }, (repo, node) =>
      withPeople(node, repo.patches.get(idIn(repo, input.id)), input.verbose),
    )
    report(input, patch, () => [
      ...patchLines(patch, people, storage, input.verbose),
      ...(input.patch ? ["", ...diffLines(patch, storage)] : []),
    ])
  },
)

const diff = command(
  "diff",
  "Show what a revision changes, with `git diff`",
  { id: patchId, revision: option("revision r", objectId, latestByDefault), ...common },
  function* (input) {
    const { repo, revision } = yield* findPatch(input)
    const { base, head } = revision
    const storage = inStorage(storagePath(repo))
    if (!input.json) return showGit(["diff", base, head, "--"], storage)
    const text = yield* runGit(["diff-tree", "-p", "-M", base, head], storage)
    report(input, { revision: revision.id, base, head, diff: text }, () => [])
  },
)

const edit = command(
  "edit e",
  "Change the title and the description, or a revision's text",
  {
    id: patchId,
    revision: option("revision", objectId, "Change the text of this revision instead"),
    ...messageFlags,
    ...common,
  },
  function* (input) {
    yield* atMostOne(input, "message", "noMessage")
    const { repo, patch, revision } = yield* findPatch(input)
    const initial = input.revision ? revision.description : joinTitled(patch)
    const text = yield* messageFrom(input, initial, input.revision ? "Describe this revision." : titleHelp)
    const { title, description } = yield* splitTitled(text, "--message")
    const changed = (after: string, before: string) => (after === before ? undefined : after)
    // Given as a flag, a revision's text loses the blank line after its first, as it does in Heartwood.
    const revisionText = needsEditor(input) ? text : `${title}\n${description}`.trim()
    const change = input.revision
      ? { revision: revision.id, description: revisionText }
      : { title: changed(title, patch.title), description: changed(description, patch.description) }
    if (Object.values(change).every((value) => value === undefined))
      return tell(input.quiet ? [] : "Nothing has changed.")
    yield* writeRepo({ ...input, repo }, ({ patches }) =>
      Effect.tap(patches.edit(patch.id, change), wrote(input, "Edited the patch")),
    )
  },
)

const moveTo = (input: Input<typeof common> & { id: string }, state: PatchLifecycle, from?: PatchLifecycle) =>
  writeRepo(
    input,
    Effect.fnUntraced(function* (repo) {
      const {
        id,
        state: { status },
      } = yield* repo.patches.get(idIn(repo, input.id))
      if (from !== undefined && status !== from)
        return yield* new WriteRefused({
          reason: "conflict",
          message: `The patch is ${status}, not ${from}.`,
        })
      yield* Effect.tap(
        repo.patches.setState(id, state),
        wrote(input, `The patch is now ${state === "draft" ? "a draft" : state}`),
      )
    }),
  )

const ready = command(
  "ready y",
  "Open a draft for review",
  { id: patchId, undo: toggle("undo", "Make it a draft again"), ...common },
  function* (input) {
    yield* input.undo ? moveTo(input, "draft", "open") : moveTo(input, "open", "draft")
  },
)

const archive = command(
  "archive a",
  "Set a patch aside",
  { id: patchId, undo: toggle("undo", "Open it again"), ...common },
  function* (input) {
    yield* moveTo(input, input.undo ? "open" : "archived")
  },
)

const redact = command(
  "redact r",
  "Withdraw a revision of yours",
  { id: revisionId, ...common },
  function* (input) {
    yield* writeToRevision(input, "Withdrew the revision", ({ patches }, patch, revision) =>
      patches.redactRevision(patch, revision),
    )
  },
)

export const patch = group(
  "patch",
  undefined,
  [
    list,
    show,
    diff,
    checkout,
    set,
    update,
    edit,
    ready,
    archive,
    review,
    comment,
    react,
    resolve,
    redact,
    ...sharedCommands("patch", common, "many"),
  ],
  list,
)
