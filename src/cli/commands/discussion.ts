/** What the commands for issues and patches share. */
import * as Effect from "effect/Effect"
import type { Comment, Reaction } from "../../api/discussion.ts"
import { AmbiguousId, NotFound, type SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Repo, Write } from "../../effect.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { atLeastOne, command, type Input, type RadCommand } from "../parsing/command.ts"
import {
  argument,
  json,
  option,
  optionalArgument,
  type Parameter,
  quiet,
  repeated,
  type Spelling,
  toggle,
  verbose,
} from "../parsing/parameters.ts"
import { did, objectId, text, word } from "../parsing/values.ts"
import type { People } from "../people.ts"
import { idIn, withNode, writeRepo } from "../session.ts"
import { done, report, tell } from "../terminal/output.ts"
import { dim } from "../terminal/style.ts"
import { quoted } from "../terminal/table.ts"
import { ago, counted, shortId } from "../terminal/words.ts"

export const discussionFlags = {
  quiet,
  verbose,
  noAnnounce: toggle("no-announce", "Do not tell the network now"),
  json,
} as const

type Common = typeof discussionFlags & { readonly repo: Parameter<RepoId | undefined> }

type Output = Pick<Input<Common>, "json" | "quiet">

/** Says what a write did. Under `--quiet` it says nothing, or the id alone where scripts need it. */
export const wrote =
  (input: Output, sentence: string | ((id: string) => string)) =>
  (write: Write): Effect.Effect<void> =>
    Effect.sync(() =>
      report(input, write, () => {
        if (typeof sentence === "string") return input.quiet ? [] : done(sentence)
        return input.quiet ? write.id : done(sentence(write.id))
      }),
    )

export const textFlag = option(
  "text",
  text("WORDS"),
  "Only those with all these words, or their beginnings, in the title, a description or a comment",
)

/** Says that a list is empty. A search keeps to one state unless it is told otherwise, which is easy to miss. */
export const tellNone = (
  input: Output & { readonly text: string | undefined },
  state: string,
  nouns: string,
): void => {
  if (input.json || input.quiet) return
  const none = state === "all" ? `No ${nouns}` : `No ${state} ${nouns}`
  if (!input.text?.trim()) return tell(`${none}.`)
  tell(`${none} have these words.${state === "all" ? "" : " To search those in any state, use --all."}`)
}

export const commentIn = (
  comments: readonly Comment[],
  prefix: string,
): Effect.Effect<Comment, NotFound | AmbiguousId> => {
  const [only, ...others] = comments.filter(({ id }) => id.startsWith(prefix.toLowerCase()))
  if (only === undefined) return new NotFound({ message: `There is no comment ${prefix}.` })
  const candidates = [only, ...others].map(({ id }) => id)
  const message = `${prefix} fits more than one comment: ${candidates.join(", ")}.`
  return others.length === 0 ? Effect.succeed(only) : new AmbiguousId({ candidates, message })
}

export const reactionsOf = (reactions: readonly Reaction[]): string =>
  reactions.map(({ emoji, authors }) => `${emoji} ${authors.length}`).join("  ")

export const commentLines = (comment: Comment, people: People, inFull: boolean, indent = ""): string[] => {
  const { id, author, createdAt, replyTo, edits, location, resolved, body, embeds, reactions } = comment
  const notes = [
    ago(createdAt),
    ...(replyTo ? [`in reply to ${replyTo.slice(0, 7)}`] : []),
    ...(location ? [`on ${JSON.stringify(location.path)}`] : []),
    ...(edits.length > 1 ? ["edited"] : []),
    ...(resolved ? ["resolved"] : []),
  ]
  const extras = [...embeds.map(({ name, content }) => `${name} (${content})`), reactionsOf(reactions)]
  return [
    "",
    `${indent}${inFull ? id : shortId(id)} ${people.name(author)} ${dim(notes.join(", "))}`,
    ...quoted(body, indent),
    ...extras.flatMap((extra) => quoted(extra, indent)),
  ]
}

/** `label`, `assign`, `delete` and `cache`. `takes` is how many words follow `--add` and `--delete`. */
export const sharedCommands = (
  noun: "issue" | "patch",
  common: Common,
  takes: Spelling["takes"],
): RadCommand[] => {
  const calls = noun === "issue" ? "issues" : "patches"
  const id = argument(objectId, `The ${noun}`)
  const label = word("LABEL")
  const changeList = (
    input: Input<Common> & { readonly id: string },
    list: "labels" | "assignees",
    write: (repo: Repo, object: string) => Effect.Effect<Write, SapwoodError>,
  ) =>
    writeRepo(
      input,
      Effect.fnUntraced(function* (repo) {
        const object = idIn(repo, input.id)
        const reading: Effect.Effect<Record<typeof list, readonly string[]>, SapwoodError> = repo[calls].get(
          object,
        )
        const members = Effect.map(reading, (found) => found[list].toSorted().join(" "))
        const [before, written, after] = [yield* members, yield* write(repo, object), yield* members]
        if (before !== after) return yield* wrote(input, `Changed the ${list}`)(written)
        report(input, written, () => (input.quiet ? [] : `The ${list} are as they were: ${after || "none"}`))
      }),
    )
  return [
    command(
      "label",
      "Add or remove labels",
      {
        id,
        add: repeated("add a", label, "A label to add", takes),
        delete: repeated("delete d", label, "A label to remove", takes),
        ...common,
      },
      function* (input) {
        yield* atLeastOne(input, "add", "delete")
        const change = { add: input.add, remove: input.delete }
        yield* changeList(input, "labels", (repo, object) => repo[calls].label(object, change))
      },
    ),
    command(
      "assign",
      "Add or remove assignees",
      {
        id,
        add: repeated("add a", did, "Someone to assign", takes),
        delete: repeated("delete d", did, "Someone to unassign", takes),
        ...common,
      },
      function* (input) {
        yield* atLeastOne(input, "add", "delete")
        const change = { add: input.add, remove: input.delete }
        yield* changeList(input, "assignees", (repo, object) => repo[calls].assign(object, change))
      },
    ),
    command(
      noun === "patch" ? "delete d" : "delete",
      "Remove your own part in it; it stays while others have one",
      { id, ...common },
      function* (input) {
        yield* writeRepo(input, (repo) =>
          Effect.tap(
            repo[calls].delete(idIn(repo, input.id)),
            wrote(input, `Removed your ref to the ${noun}`),
          ),
        )
      },
    ),
    command(
      "cache",
      "Take in changes that another program made to storage",
      {
        id: optionalArgument(objectId, `Check that this ${noun} is there`),
        storage: toggle("storage", "Do so for every repository"),
        ...common,
      },
      function* (input) {
        const only = input.storage ? undefined : yield* repoOrCurrent(input.repo)
        const refreshed = yield* withNode(
          Effect.fnUntraced(function* (node) {
            const ids = only ? [only] : (yield* node.repos.list()).map((info) => info.id)
            for (const repo of yield* Effect.forEach(ids, (one) => node.repos.get(one))) {
              yield* repo.refresh()
              if (only && input.id) yield* repo[calls].get(idIn(repo, input.id))
            }
            return ids
          }),
        )
        report(input, refreshed, () =>
          input.quiet
            ? []
            : done(`Up to date with ${counted(refreshed.length, "repository", "repositories")} in storage`),
        )
      },
    ),
  ]
}
