/** Issues and patches in the shapes of radicle-httpd: authors are objects, and times are seconds. */
import * as Schema from "effect/Schema"
import { CodeLocation, type Comment, type Edit, Embed, type Reaction } from "../../api/discussion.ts"
import { type Issue, IssueState } from "../../api/issues.ts"
import type { Patch } from "../../api/patches.ts"
import type { Did } from "../../core/ids.ts"
import { Author, type AuthorOf, inSeconds } from "./conventions.ts"

const { String: Text, Number: Seconds, Struct, Array: List, NullOr, Literal, Literals, optionalKey } = Schema

const EditShape = Struct({ author: Author, body: Text, timestamp: Seconds, embeds: List(Embed) })
const ReactionShape = Struct({ emoji: Text, authors: List(Author), location: optionalKey(CodeLocation) })
const commentFields = {
  id: Text,
  ...EditShape.fields,
  edits: List(EditShape),
  reactions: List(ReactionShape),
  replyTo: NullOr(Text),
  resolved: Schema.Boolean,
}
const PatchComment = Struct({ ...commentFields, location: NullOr(CodeLocation) }).annotate({
  identifier: "RepoComment",
})
const headFields = { id: Text, author: Author, title: Text, labels: List(Text), assignees: List(Author) }

export const IssueShape = Struct({
  ...headFields,
  state: IssueState,
  discussion: List(Struct(commentFields)),
}).annotate({
  identifier: "RepoIssue",
})

export const PatchShape = Struct({
  ...headFields,
  state: Schema.Union([
    Struct({ status: Literals(["draft", "archived"]) }),
    Struct({ status: Literal("open"), conflicts: optionalKey(List(Schema.Tuple([Text, Text]))) }),
    Struct({ status: Literal("merged"), revision: Text, commit: Text }),
  ]),
  target: Text,
  merges: List(Struct({ author: Author, commit: Text, timestamp: Seconds, revision: Text })),
  revisions: List(
    Struct({
      id: Text,
      author: Author,
      description: Text,
      edits: List(EditShape),
      reactions: List(ReactionShape),
      base: Text,
      oid: Text,
      refs: List(Text),
      discussions: List(PatchComment),
      timestamp: Seconds,
      reviews: List(
        Struct({
          id: Text,
          author: Author,
          verdict: NullOr(Literals(["accept", "reject"])),
          summary: Text,
          comments: List(PatchComment),
          timestamp: Seconds,
        }),
      ),
    }),
  ),
}).annotate({ identifier: "RepoPatch" })

const placeOf = ({ old, new: next, ...place }: NonNullable<Comment["location"]>) => ({
  ...place,
  ...(old && { old }),
  ...(next && { new: next }),
})

const partsBy = (authorOf: AuthorOf) => {
  const signed = <A extends { readonly author: Did }>(part: A, timeMs: number) => ({
    ...part,
    author: authorOf(part.author),
    timestamp: inSeconds(timeMs),
  })
  const edit = (version: Edit) => signed(version, version.time)
  const reaction = ({ emoji, authors, location }: Reaction & Partial<Pick<Comment, "location">>) => ({
    emoji,
    authors: authors.map(authorOf),
    ...(location && { location: placeOf(location) }),
  })
  const comment = (said: Comment) => ({
    ...signed(said, said.createdAt),
    edits: said.edits.map(edit),
    reactions: said.reactions.map(reaction),
    location: said.location && placeOf(said.location),
  })
  const head = ({ id, author, title, labels, assignees }: Issue | Patch) => {
    return { id, author: authorOf(author), title, labels, assignees: assignees.map(authorOf) }
  }
  return { signed, edit, reaction, comment, head }
}

export const shapeIssue = (issue: Issue, authorOf: AuthorOf): typeof IssueShape.Type => {
  const { head, comment } = partsBy(authorOf)
  // Clients thread a discussion by `replyTo`, and look for the top level under the description.
  const replies = issue.comments.map((said) => ({ ...said, replyTo: said.replyTo ?? issue.id }))
  return { ...head(issue), state: issue.state, discussion: [issue.opening, ...replies].map(comment) }
}

const stateOf = ({ state }: Patch): (typeof PatchShape.Type)["state"] => {
  if (state.status !== "open") return state
  const conflicts = state.conflicts?.map(({ revision, commit }) => [revision, commit] as const)
  return { status: "open", ...(conflicts && { conflicts }) }
}

export const shapePatch = (
  patch: Patch,
  authorOf: AuthorOf,
  refsAt: (author: Did, commit: string) => string[],
): typeof PatchShape.Type => {
  const { signed, edit, reaction, comment, head } = partsBy(authorOf)
  return {
    ...head(patch),
    state: stateOf(patch),
    // radicle-httpd gives an object for another branch, which its own client refuses.
    target: patch.target ?? "delegates",
    merges: patch.merges.map((merge) => signed(merge, merge.time)),
    revisions: patch.revisions.map((revision) => ({
      ...signed(revision, revision.createdAt),
      edits: revision.edits.map(edit),
      reactions: revision.reactions.map(reaction),
      oid: revision.head,
      refs: refsAt(revision.author, revision.head),
      discussions: revision.comments.map(comment),
      reviews: revision.reviews.map((review) => ({
        ...signed(review, review.createdAt),
        comments: review.comments.map(comment),
      })),
    })),
  }
}
