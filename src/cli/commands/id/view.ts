import * as Effect from "effect/Effect"
import type { Doc } from "../../../api/document.ts"
import type { IdentityRevision } from "../../../api/identity.ts"
import type { SapwoodError } from "../../../core/errors.ts"
import type { AttachedNode, Repo } from "../../../effect.ts"
import { type People, peopleIn } from "../../people.ts"
import { jsonText } from "../../terminal/output.ts"
import { bold, dim, green, red, yellow } from "../../terminal/style.ts"
import { fields, quoted, table } from "../../terminal/table.ts"
import { ago, shortId } from "../../terminal/words.ts"

/** A document as it is stored, which leaves out what is at its default. */
export const storedForm = ({ payload, delegates, threshold, visibility }: Doc): object => ({
  payload,
  delegates,
  threshold,
  ...(visibility.type === "private" && {
    visibility: visibility.allow.length > 0 ? visibility : { type: "private" },
  }),
})

const stateColours = { active: yellow, accepted: green, rejected: red, redacted: dim } as const

const votesOf = ({ verdicts, votesNeeded }: IdentityRevision): string =>
  `${verdicts.filter(({ verdict }) => verdict === "accept").length} of ${votesNeeded}`

export const revisionTable = (revisions: readonly IdentityRevision[], people: People): string[] =>
  table(
    ["ID", "State", "Title…", "Author…", "Votes", "Created", "Parent"],
    revisions.map((revision) => [
      shortId(revision.id),
      stateColours[revision.state.status](revision.state.status),
      revision.title,
      people.name(revision.author),
      votesOf(revision),
      ago(revision.createdAt),
      revision.parent?.slice(0, 7) ?? "",
    ]),
  )

/** One line for each value, with its path, so that two documents can be compared line by line. */
const flattened = (value: unknown, path: string): string[] => {
  const members = typeof value === "object" && value !== null ? Object.entries(value) : []
  if (members.length === 0) return [`${path}: ${jsonText(value, 0)}`]
  const step = (key: string) =>
    Array.isArray(value) ? "[]" : /^\w+$/.test(key) ? `${path && "."}${key}` : `[${jsonText(key)}]`
  return members.flatMap(([key, member]) => flattened(member, path + step(key)))
}

const changes = (before: Doc | undefined, after: Doc): string[] => {
  const linesOf = (doc: Doc | undefined) => new Set(doc ? flattened(storedForm(doc), "") : [])
  const [old, next] = [linesOf(before), linesOf(after)]
  const lines = [
    ...[...old].filter((line) => !next.has(line)).map((line) => red(`- ${line}`)),
    ...[...next].filter((line) => !old.has(line)).map((line) => green(`+ ${line}`)),
  ]
  return lines.length > 0 ? lines : [dim("Only the order within a list has changed.")]
}

const revisionLines = (
  revision: IdentityRevision,
  parent: IdentityRevision | undefined,
  people: People,
): string[] => {
  const { id, title, state, author, createdAt, description, verdicts, doc } = revision
  const voteOf = (delegate: string) => verdicts.find((vote) => vote.delegate === delegate)?.verdict
  const marks = { accept: green("✓ accepted"), reject: red("✗ rejected"), none: dim("· no vote ") }
  return [
    ...fields({
      Title: bold(title),
      Revision: id,
      Parent: parent?.id,
      State: stateColours[state.status](state.status) + ("cause" in state ? dim(` (${state.cause})`) : ""),
      Author: people.name(author),
      Created: ago(createdAt),
      Votes: `${votesOf(revision)} needed`,
    }),
    ...(description ? ["", ...quoted(description)] : []),
    "",
    ...(parent?.doc ?? doc).delegates.map((did) =>
      `${marks[voteOf(did) ?? "none"]}  ${did} ${people.alias(did) ?? ""}`.trimEnd(),
    ),
    "",
    ...changes(parent?.doc, doc),
  ]
}

export const describeRevision = Effect.fnUntraced(function* (
  repo: Repo,
  node: AttachedNode,
  revision: IdentityRevision,
): Effect.fn.Return<string[], SapwoodError> {
  const parent = revision.parent === null ? undefined : yield* repo.identity.revision(revision.parent)
  return revisionLines(revision, parent, yield* peopleIn(node, [revision, parent]))
})
