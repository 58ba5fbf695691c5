import * as Effect from "effect/Effect"
import { repoOrCurrent } from "../../git/working-copy.ts"
import { bodyFrom, editTitled, needsEditor } from "../../message.ts"
import { atLeastOne, atMostOne, command, group } from "../../parsing/command.ts"
import {
  argument,
  currentByDefault,
  messageFlags,
  option,
  optionOrBare,
  repeated,
  toggle,
} from "../../parsing/parameters.ts"
import {
  did,
  either,
  objectId,
  oneOf,
  repoId,
  text,
  title as titleValue,
  word,
} from "../../parsing/values.ts"
import { withPeople } from "../../people.ts"
import { idIn, type InRepo, readRepo, writeRepo } from "../../session.ts"
import { done, report, tell } from "../../terminal/output.ts"
import { ask, canPrompt } from "../../terminal/prompt.ts"
import { cyan } from "../../terminal/style.ts"
import { commentIn, discussionFlags, sharedCommands, tellNone, textFlag, wrote } from "../discussion.ts"
import { issueLines, issueTable, peopleOfTable } from "./view.ts"

const common = {
  repo: option("repo r", repoId, currentByDefault),
  ...discussionFlags,
  header: toggle("header"),
}
const id = argument(objectId, "The issue")
const words = {
  title: option("title t", titleValue, "The title"),
  description: option("description d", text(), "The description, in Markdown"),
}

const issueOf = (input: InRepo & { readonly id: string }) =>
  readRepo(input, (repo) => repo.issues.get(idIn(repo, input.id)))

const list = command(
  "list",
  "List issues, newest first (the default)",
  {
    assigned: optionOrBare(
      "assigned",
      either(did, oneOf("me")),
      "me",
      "Only those assigned to someone; alone, to you",
    ),
    text: textFlag,
    open: toggle("open", "Only open ones (the default)"),
    closed: toggle("closed", "Only those closed without being solved"),
    solved: toggle("solved", "Only solved ones"),
    all: toggle("all", "Those in any state"),
    ...common,
  },
  function* (input) {
    const wanted = (yield* atMostOne(input, "open", "closed", "solved", "all")) ?? "open"
    const status = wanted === "all" ? undefined : wanted === "open" ? "open" : "closed"
    const [found, people] = yield* readRepo(input, (repo, node) =>
      withPeople(
        node,
        repo.issues.list({
          status,
          text: input.text,
          assignee: input.assigned === "me" ? node.did : input.assigned,
        }),
        input.verbose,
        peopleOfTable,
      ),
    )
    const issues = found.filter(
      ({ state }) =>
        status !== "closed" || ("reason" in state && (state.reason === "solved") === input.solved),
    )
    report(input, issues, () => issueTable(issues, people, input.verbose))
    if (issues.length === 0) tellNone(input, wanted, "issues")
  },
)

const show = command(
  "show",
  "Show an issue and its discussion",
  { id, ...common, header: toggle("header", "Leave out the comments") },
  function* (input) {
    const [issue, people] = yield* readRepo(input, (repo, node) =>
      withPeople(node, repo.issues.get(idIn(repo, input.id)), input.verbose),
    )
    report(input, issue, () => issueLines(issue, people, input))
  },
)

const open = command(
  "open",
  "Open an issue; without a title and a description, in your editor",
  {
    ...words,
    labels: repeated("labels label", word("LABEL"), "A label"),
    assignees: repeated("assignees assign", did, "Someone to assign"),
    ...common,
  },
  function* (input) {
    const { title, description, labels, assignees } = input
    const repo = yield* repoOrCurrent(input.repo)
    const written =
      title !== undefined && description !== undefined ? { title, description } : yield* editTitled(input)
    yield* writeRepo({ ...input, repo }, ({ issues }) =>
      Effect.map(issues.open({ ...written, labels, assignees }), (issue) =>
        report(input, issue, () => (input.quiet ? [] : done(`Opened issue ${cyan(issue.id)}`))),
      ),
    )
  },
)

const edit = command(
  "edit",
  "Change the title or the description; without either, in your editor",
  { id, ...words, ...common },
  function* (input) {
    const { title, description } =
      (input.title ?? input.description) === undefined ? yield* editTitled(yield* issueOf(input)) : input
    yield* writeRepo(input, (repo) =>
      Effect.tap(
        repo.issues.edit(idIn(repo, input.id), { title, description }),
        wrote(input, "Edited the issue"),
      ),
    )
  },
)

const state = command(
  "state",
  "Close or reopen an issue",
  {
    id,
    open: toggle("open", "Reopen it"),
    closed: toggle("closed", "Close it"),
    solved: toggle("solved", "Close it as solved"),
    ...common,
  },
  function* (input) {
    yield* atLeastOne(input, "open", "closed", "solved")
    const wanted = yield* atMostOne(input, "open", "closed", "solved")
    yield* writeRepo(input, (repo) => {
      const issue = idIn(repo, input.id)
      const write = input.open
        ? repo.issues.reopen(issue)
        : repo.issues.close(issue, { reason: input.solved ? "solved" : "other" })
      return Effect.tap(write, wrote(input, `The issue is now ${wanted}`))
    })
  },
)

const comment = command(
  "comment",
  "Comment on an issue",
  {
    id,
    message: messageFlags.message,
    replyTo: option("reply-to", objectId, "The comment to answer"),
    edit: option("edit", objectId, "Change this comment of yours instead"),
    ...common,
  },
  function* (input) {
    yield* atMostOne(input, "replyTo", "edit")
    // An issue that is not there is reported before anything is typed.
    const issue = needsEditor(input) || input.edit ? yield* issueOf(input) : undefined
    const edited =
      issue && input.edit ? yield* commentIn([issue.opening, ...issue.comments], input.edit) : undefined
    const body = yield* bodyFrom(input, edited?.body)
    yield* writeRepo(input, (repo) =>
      edited === undefined
        ? Effect.tap(
            repo.issues.comment(idIn(repo, input.id), { body, replyTo: idIn(repo, input.replyTo) }),
            wrote(input, (made) => `Added comment ${cyan(made)}`),
          )
        : Effect.map(repo.issues.editComment(idIn(repo, input.id), edited.id, { body }), (write) =>
            report(input, write, () => (input.quiet ? edited.id : done("Edited the comment"))),
          ),
    )
  },
)

const react = command(
  "react",
  "React to an issue or a comment",
  {
    id,
    emoji: option("emoji", word("EMOJI"), "The reaction"),
    to: option("to", objectId, "The comment; by default, the description"),
    undo: toggle("undo", "Take the reaction back"),
    ...common,
  },
  function* (input) {
    const emoji =
      input.emoji ?? (yield* ask({ label: "Emoji:", otherwise: "give --emoji", suggestion: "👍" }))
    const comments = input.to === undefined && canPrompt() ? (yield* issueOf(input)).comments : []
    tell(
      comments.map(
        ({ id: other, body }) => `  ${cyan(other.slice(0, 7))} ${body.split("\n")[0]?.slice(0, 60)}`,
      ),
    )
    const question = { label: "Comment to react to (empty for the description):", otherwise: "give --to" }
    const to = comments.length > 0 ? (yield* ask(question)) || undefined : input.to
    yield* writeRepo(input, (repo) =>
      Effect.tap(
        repo.issues.react(idIn(repo, input.id), { emoji, to: idIn(repo, to), active: !input.undo }),
        wrote(input, input.undo ? `You have no ${emoji} there now` : `Reacted with ${emoji}`),
      ),
    )
  },
)

export const issue = group(
  "issue",
  undefined,
  [list, show, open, edit, state, comment, react, ...sharedCommands("issue", common, 1)],
  list,
)
