import type { Issue, IssueState, IssueSummary } from "../../../api/issues.ts"
import type { Did } from "../../../core/ids.ts"
import type { People } from "../../people.ts"
import { bold, green, magenta, red, yellow } from "../../terminal/style.ts"
import { fields, quoted, table } from "../../terminal/table.ts"
import { ago, nowMs, shortId } from "../../terminal/words.ts"
import { commentLines, reactionsOf } from "../discussion.ts"

const stateOf = (state: IssueState): string =>
  state.status === "open" ? green("open") : state.reason === "solved" ? magenta("solved") : red("closed")

export const peopleOfTable = (issues: readonly IssueSummary[]): Did[] => {
  const dids = new Set<Did>()
  for (const { author, assignees } of issues) {
    dids.add(author)
    for (const assignee of assignees) dids.add(assignee)
  }
  return [...dids]
}

export const issueTable = (issues: readonly IssueSummary[], people: People, inFull: boolean): string[] => {
  const now = nowMs()
  return table(
    ["ID", "State", "Title…", "Author…", "Labels…", "Assignees…", "Opened"],
    issues.map(({ id, state, title, author, labels, assignees, createdAt }) => [
      inFull ? id : shortId(id),
      stateOf(state),
      title,
      people.name(author),
      labels.map(yellow).join(", "),
      assignees.map(people.name).join(", "),
      ago(createdAt, now),
    ]),
  )
}

export const issueLines = (
  issue: Issue,
  people: People,
  { header = false, verbose = false } = {},
): string[] => [
  ...fields({
    Title: bold(issue.title),
    Issue: issue.id,
    State: stateOf(issue.state),
    Author: people.name(issue.author),
    Opened: ago(issue.createdAt),
    Labels: issue.labels.map(yellow).join(", "),
    Assignees: issue.assignees.map(people.name).join(", "),
    Files: issue.opening.embeds.map(({ name }) => name).join(", "),
    Reactions: reactionsOf(issue.opening.reactions),
  }),
  ...(issue.description ? ["", ...quoted(issue.description)] : []),
  ...(header ? [] : issue.comments).flatMap((comment) =>
    commentLines(comment.replyTo === issue.id ? { ...comment, replyTo: null } : comment, people, verbose),
  ),
]
