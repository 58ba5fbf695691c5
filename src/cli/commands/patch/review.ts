/** Comments, reactions and reviews on a patch. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../../core/errors.ts"
import type { Oid } from "../../../core/ids.ts"
import type { Repo, Write } from "../../../effect.ts"
import { bodyFrom, messageFrom, needsEditor } from "../../message.ts"
import { atMostOne, command, type Input, misuse } from "../../parsing/command.ts"
import { messageFlags, option, repeated, required, toggle } from "../../parsing/parameters.ts"
import { count, objectId, text, word } from "../../parsing/values.ts"
import { idIn, readRepo, writeRepo } from "../../session.ts"
import { cyan } from "../../terminal/style.ts"
import { commentIn, wrote } from "../discussion.ts"
import { findPatch } from "./find.ts"
import { common, latestByDefault, patchId, revisionId } from "./flags.ts"

type OnRevision = Input<typeof common> & { readonly id: string }

const emoji = word("EMOJI")
const undo = toggle("undo", "Take the reaction back")

export const writeToRevision = (
  input: OnRevision,
  sentence: Parameters<typeof wrote>[1],
  write: (repo: Repo, patch: Oid, revision: Oid) => Effect.Effect<Write, SapwoodError>,
): Effect.Effect<unknown, SapwoodError> =>
  writeRepo(input, (repo) =>
    repo.patches.locate(idIn(repo, input.id)).pipe(
      Effect.flatMap(({ patch, revision }) => write(repo, patch, revision)),
      Effect.tap(wrote(input, sentence)),
    ),
  )

/** Also finds out, before an editor opens, that the revision is there. */
const bodyBefore = (input: OnRevision, comment: string | undefined) =>
  readRepo(input, (repo) =>
    repo.patches.locate(idIn(repo, input.id)).pipe(
      Effect.flatMap(({ patch }) => repo.patches.get(patch)),
      Effect.map(({ revisions }) =>
        revisions.flatMap((one) => [one, ...one.reviews]).flatMap(({ comments }) => comments),
      ),
      Effect.flatMap((comments) =>
        comment ? Effect.map(commentIn(comments, comment), ({ body }) => body) : Effect.succeed(""),
      ),
    ),
  )

export const comment = command(
  "comment",
  "Comment on a revision",
  {
    id: revisionId,
    ...messageFlags,
    message: repeated(
      "message m",
      text(),
      "The text, instead of opening the editor; each is one paragraph",
      "many",
    ),
    replyTo: option("reply-to", objectId, "The comment to answer"),
    edit: option("edit", objectId, "Change this comment of yours instead"),
    redact: option("redact", objectId, "Withdraw this comment of yours instead"),
    react: option("react", objectId, "React to this comment instead, with --emoji"),
    emoji: option("emoji", emoji, "The reaction"),
    undo,
    ...common,
  },
  function* (input) {
    yield* atMostOne(input, "replyTo", "edit", "redact", "react")
    yield* atMostOne(input, "message", "noMessage", "redact", "react")
    const { edit, redact, react, emoji: reaction } = input
    if ((react === undefined) !== (reaction === undefined))
      return yield* misuse("--react and --emoji go together.")
    if (redact !== undefined) {
      yield* writeToRevision(input, "Withdrew the comment", (repo, patch) =>
        repo.patches.redactComment(patch, idIn(repo, redact)),
      )
    } else if (reaction !== undefined) {
      yield* writeToRevision(
        input,
        input.undo ? `You have no ${reaction} there now` : `Reacted with ${reaction}`,
        (repo, patch) =>
          repo.patches.react(patch, { emoji: reaction, to: idIn(repo, react), active: !input.undo }),
      )
    } else {
      const body = yield* bodyFrom(input, needsEditor(input) ? yield* bodyBefore(input, edit) : "")
      const sentence = edit ? "Edited the comment" : (made: string) => `Added comment ${cyan(made)}`
      yield* writeToRevision(input, sentence, (repo, patch, revision) =>
        edit === undefined
          ? repo.patches.comment(patch, { body, revision, replyTo: idIn(repo, input.replyTo) })
          : repo.patches.editComment(patch, idIn(repo, edit), { body }),
      )
    }
  },
)

export const react = command(
  "react",
  "React to a revision",
  { id: revisionId, emoji: required("emoji", emoji, "The reaction"), undo, ...common },
  function* (input) {
    yield* writeToRevision(
      input,
      input.undo ? `You have no ${input.emoji} there now` : `Reacted with ${input.emoji}`,
      ({ patches }, patch, to) => patches.react(patch, { emoji: input.emoji, to, active: !input.undo }),
    )
  },
)

export const review = command(
  "review",
  "Accept or reject a revision, or sum up what you think of it",
  {
    id: patchId,
    revision: option("revision r", objectId, latestByDefault),
    accept: toggle("accept", "Accept it"),
    reject: toggle("reject", "Reject it"),
    ...messageFlags,
    patch: toggle("patch p"),
    delete: toggle("delete d"),
    unified: option("unified U", count),
    hunk: option("hunk", count),
    ...common,
  },
  function* (input) {
    if (input.patch || input.delete || (input.hunk ?? input.unified) !== undefined)
      return yield* misuse(
        "Reviewing hunk by hunk is obsolete. Read the change with `rad patch diff`, or review it in `rad web`.",
      )
    const verdict = yield* atMostOne(input, "accept", "reject")
    yield* atMostOne(input, "message", "noMessage")
    const { repo, patch, revision } = yield* findPatch(input)
    const summary =
      (yield* messageFrom(input, "", "Sum up your review above. With a verdict, it may be left empty.")) ||
      undefined
    yield* writeRepo({ ...input, repo }, ({ patches }) =>
      Effect.tap(
        patches.review(patch.id, { revision: revision.id, verdict, summary }),
        wrote(input, `You ${verdict ?? "review"}ed revision ${cyan(revision.id.slice(0, 7))}`),
      ),
    )
  },
)

export const resolve = command(
  "resolve",
  "Mark a comment in a review as dealt with",
  {
    id: patchId,
    review: option("review", objectId, "The review; the comment alone is enough to find it"),
    comment: required("comment", objectId, "The comment"),
    unresolve: toggle("unresolve", "Take the mark off"),
    ...common,
  },
  function* (input) {
    const verb = input.unresolve ? "unresolve" : "resolve"
    yield* writeRepo(input, (repo) =>
      Effect.tap(
        repo.patches[verb](idIn(repo, input.id), idIn(repo, input.comment)),
        wrote(input, `The comment is ${verb}d`),
      ),
    )
  },
)
