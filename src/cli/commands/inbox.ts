import * as Effect from "effect/Effect"
import type { Notification } from "../../api/inbox.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import type { AttachedNode } from "../../effect.ts"
import { storagePath } from "../environment.ts"
import { askGitLines, inStorage } from "../git/run-git.ts"
import { findCurrentRepo, isAncestor, repoOrCurrent } from "../git/working-copy.ts"
import { atMostOne, command, group } from "../parsing/command.ts"
import { argument, json, option, restArguments, toggle } from "../parsing/parameters.ts"
import { count, oneOf, repoId } from "../parsing/values.ts"
import { peopleIn, withPeople } from "../people.ts"
import { withNode } from "../session.ts"
import { done, report, tell, warn } from "../terminal/output.ts"
import { blue } from "../terminal/style.ts"
import { fields, table } from "../terminal/table.ts"
import { ago, counted, shortId } from "../terminal/words.ts"
import { describeRevision } from "./id/view.ts"
import { issueLines } from "./issue/view.ts"
import { patchLines } from "./patch/view.ts"

const kindOf = ({ object, ref }: Notification): string =>
  object?.type.replace(/^xyz\.radicle\./, "") ?? (ref.startsWith("refs/heads/") ? "branch" : "unknown")

const movement = (item: Notification): string =>
  item.new === null ? "deleted" : item.old === null ? "created" : "updated"

/** The revision that the peer's operation made or voted on, or else the latest. */
const identityRevisionOf = Effect.fnUntraced(function* ({ repos }: AttachedNode, item: Notification) {
  const { revisions, current } = yield* (yield* repos.get(item.repo)).identity.get()
  const touched = revisions.findLast(({ verdicts }) =>
    verdicts.some(({ delegate }) => delegate.endsWith(item.from)),
  )
  return revisions.find(({ id }) => id === item.new) ?? touched ?? current
})

const subjectOf = Effect.fnUntraced(function* (node: AttachedNode, item: Notification) {
  const [repo, kind, id = ""] = [yield* node.repos.get(item.repo), kindOf(item), item.object?.id]
  if (kind === "issue" || kind === "patch" || kind === "id") {
    const finding: Effect.Effect<{ title: string; state: { status: string } }, SapwoodError> =
      kind === "id"
        ? identityRevisionOf(node, item)
        : kind === "issue"
          ? repo.issues.get(id)
          : repo.patches.get(id)
    const { title, state } = yield* finding
    return { title, state: state.status }
  }
  const head = kind === "branch" && item.new ? (yield* repo.info()).head : null
  const isMerged = head && item.new && isAncestor(item.new, head, inStorage(storagePath(item.repo)))
  return { title: item.ref.replace("refs/heads/", ""), state: isMerged ? "merged" : movement(item) }
})

const described = (node: AttachedNode, item: Notification) =>
  subjectOf(node, item).pipe(
    Effect.catchTag(["NotFound", "UnknownRepository"], () => Effect.succeed({ title: "", state: "gone" })),
    Effect.map((subject) => ({ ...item, kind: kindOf(item), ...subject })),
  )

const scope = {
  repo: option("repo", repoId, "The repository; by default, that of the working copy"),
  all: toggle("all a", "Every repository"),
  json,
}

const list = command(
  "list",
  "List what has arrived, newest first (the default)",
  {
    ...scope,
    sortBy: option("sort-by", oneOf("id", "timestamp"), "The order (default: timestamp)"),
    reverse: toggle("reverse r", "Turn the order round"),
    showUnknown: toggle("show-unknown", "Also list tags and other refs"),
  },
  function* (input) {
    const repo = (yield* atMostOne(input, "repo", "all")) ? input.repo : findCurrentRepo()
    const [items, people, names] = yield* withNode(
      Effect.fnUntraced(function* (node) {
        const all = (yield* node.inbox.list({ repo })).filter(
          (item) => input.showUnknown || kindOf(item) !== "unknown",
        )
        const projects = repo
          ? []
          : (yield* node.repos.list()).map(({ id, project }) => [id, project?.name ?? id] as const)
        return [
          yield* Effect.forEach(all, (item) => described(node, item)),
          yield* peopleIn(node, all),
          new Map(projects),
        ] as const
      }),
    )
    if (input.sortBy === "id") items.sort((a, b) => a.id - b.id)
    if (input.reverse) items.reverse()
    report(input, items, () =>
      table(
        ["N", " ", "Title…", "Kind", "ID", "State", "From…", "Repository…", "Received"],
        items.map((item) => [
          String(item.id),
          item.readAt === null ? blue("●") : "",
          item.title,
          item.kind,
          item.object ? shortId(item.object.id) : "",
          item.state,
          people.name(item.from),
          names.get(item.repo) ?? "",
          ago(item.receivedAt),
        ]),
      ),
    )
    if (items.length === 0 && !input.json) tell("Your inbox is empty.")
  },
)

const detailsOf = Effect.fnUntraced(function* (node: AttachedNode, item: Notification) {
  const [repo, kind, id = ""] = [yield* node.repos.get(item.repo), kindOf(item), item.object?.id]
  const storage = inStorage(storagePath(item.repo))
  if (item.new !== null && kind === "issue")
    return issueLines(...(yield* withPeople(node, repo.issues.get(id))))
  if (item.new !== null && kind === "patch")
    return patchLines(...(yield* withPeople(node, repo.patches.get(id))), storage)
  if (item.new !== null && kind === "id")
    return yield* describeRevision(repo, node, yield* identityRevisionOf(node, item))
  const people = yield* peopleIn(node, item)
  const range = kind === "branch" && item.new ? [item.new, ...(item.old ? [`^${item.old}`] : [])] : undefined
  return [
    ...fields({
      Ref: item.ref,
      Change: movement(item),
      From: people.name(item.from),
      Was: item.old ?? "",
      Now: item.new ?? "",
    }),
    ...(range ? ["", ...askGitLines(["rev-list", "--oneline", "--max-count=20", ...range], storage)] : []),
  ]
})

const show = command(
  "show",
  "Show an entry, and mark it as read",
  { number: argument(count, "Its number"), json },
  function* (input) {
    const ids = [input.number]
    const [item, lines] = yield* withNode(
      Effect.fnUntraced(function* (node) {
        const [found] = yield* node.inbox.list({ ids })
        if (found === undefined)
          return yield* new NotFound({ message: `Your inbox has no entry ${input.number}.` })
        yield* node.inbox.markRead({ ids })
        return [yield* described(node, found), yield* detailsOf(node, found)] as const
      }),
    )
    report(input, item, () => lines)
  },
)

const clear = command(
  "clear",
  "Remove entries",
  { numbers: restArguments(count, "Their numbers; by default, all of the repository's"), ...scope },
  function* (input) {
    yield* atMostOne(input, "repo", "all")
    const query =
      input.numbers.length > 0
        ? { ids: input.numbers }
        : input.all
          ? {}
          : { repo: yield* repoOrCurrent(input.repo) }
    const cleared = yield* withNode(({ inbox }) => inbox.clear(query))
    const missing = new Set(input.numbers).size - cleared
    if (missing > 0) warn(`Your inbox does not have ${missing} of the entries that you named.`)
    report(input, { cleared }, () =>
      cleared > 0 ? done(`Removed ${counted(cleared, "entry", "entries")}`) : "There was nothing to remove.",
    )
  },
)

export const inbox = group("inbox", undefined, [list, show, clear], list)
