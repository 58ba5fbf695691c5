import type { Patch, PatchRevision, PatchState, PatchSummary, Review } from "../../../api/patches.ts"
import type { Oid } from "../../../core/ids.ts"
import { askGit, askGitLines, type Place } from "../../git/run-git.ts"
import type { People } from "../../people.ts"
import { bold, dim, green, magenta, red, yellow } from "../../terminal/style.ts"
import { fields, quoted, table } from "../../terminal/table.ts"
import { ago, shortId } from "../../terminal/words.ts"
import { commentLines, reactionsOf } from "../discussion.ts"

const stateColours = { open: green, draft: dim, archived: yellow, merged: magenta } as const

const stateOf = (state: PatchState): string =>
  stateColours[state.status](state.status) +
  ("conflicts" in state && state.conflicts?.length ? red(" (rival merges)") : "")

const verdictMark = (verdict: Review["verdict"]): string =>
  verdict === "accept" ? green("✓") : verdict === "reject" ? red("✗") : dim("·")

export const patchTable = (patches: readonly PatchSummary[], people: People, inFull: boolean): string[] =>
  table(
    ["ID", "State", "Title…", "Author…", "Reviews", "Head", "Labels…", "Updated"],
    patches.map(({ id, state, title, author, latest, labels, updatedAt }) => [
      inFull ? id : shortId(id),
      stateOf(state),
      title,
      people.name(author),
      latest.verdicts.map(({ verdict }) => verdictMark(verdict)).join(""),
      latest.head.slice(0, 7),
      labels.map(yellow).join(", "),
      ago(updatedAt),
    ]),
  )

const indent = "  "

const reviewLines = (review: Review, people: People, inFull: boolean): string[] => {
  const verb = review.verdict === null ? "reviewed" : `${review.verdict}ed`
  return [
    "",
    `${indent}${inFull ? review.id : shortId(review.id)} ${verdictMark(review.verdict)} ${verb} by ${people.name(review.author)} ${dim(ago(review.createdAt))}`,
    ...quoted(review.summary, indent),
    ...review.comments.flatMap((comment) => commentLines(comment, people, inFull, indent + indent)),
  ]
}

const revisionLines = (patch: Patch, revision: PatchRevision, people: People, inFull: boolean): string[] => {
  const { id, author, base, head, createdAt, description, reactions, comments, reviews } = revision
  const shown = (oid: Oid) => (inFull ? oid : oid.slice(0, 7))
  return [
    "",
    `${bold("Revision")} ${inFull ? id : shortId(id)} by ${people.name(author)} ${dim(`${shown(base)}..${shown(head)}, ${ago(createdAt)}`)}`,
    ...quoted(id === patch.id ? "" : description, indent),
    ...quoted(reactionsOf(reactions), indent),
    ...comments.flatMap((comment) => commentLines(comment, people, inFull, indent)),
    ...reviews.flatMap((review) => reviewLines(review, people, inFull)),
    ...patch.merges
      .filter((merge) => merge.revision === id)
      .flatMap((merge) => [
        "",
        `${indent}${magenta("merged")} by ${people.name(merge.author)} at ${shown(merge.commit)} ${dim(ago(merge.time))}`,
      ]),
  ]
}

const standing = ({ target, latest }: Patch, storage: Place): string | undefined => {
  const counts = askGit(
    ["rev-list", "--left-right", "--count", "--end-of-options", `${latest.head}...${target ?? "HEAD"}`],
    storage,
  )
  return counts?.replace(/(\d+)\s+(\d+)/, "$1 ahead, $2 behind")
}

export const patchLines = (patch: Patch, people: People, storage: Place, inFull = false): string[] => {
  const { base, head } = patch.latest
  const commits = askGitLines(["rev-list", "--no-commit-header", "--format=%H %s", head, `^${base}`], storage)
  const size = askGit(["diff-tree", "-r", "-M", "--shortstat", base, head], storage)?.trim()
  return [
    ...fields({
      Title: bold(patch.title),
      Patch: patch.id,
      State: stateOf(patch.state),
      Author: people.name(patch.author),
      Labels: patch.labels.map(yellow).join(", "),
      Assignees: patch.assignees.map(people.name).join(", "),
      Target: patch.target?.replace(/^refs\/heads\//, ""),
      Head: head,
      Base: base,
      Commits: standing(patch, storage),
      Changes: size,
    }),
    ...(patch.description ? ["", ...quoted(patch.description)] : []),
    ...(commits.length > 0 ? ["", ...commits.map((line) => `${shortId(line)}${line.slice(40)}`)] : []),
    ...patch.revisions.flatMap((revision) => revisionLines(patch, revision, people, inFull)),
  ]
}

export const diffLines = (patch: Patch, storage: Place): string[] =>
  (askGit(["diff-tree", "-p", "-M", patch.latest.base, patch.latest.head], storage) ?? "")
    .split("\n")
    .map((line) => {
      if (/^(diff |index |\+\+\+ |--- )/.test(line)) return bold(line)
      return line.startsWith("+") ? green(line) : line.startsWith("-") ? red(line) : line
    })
