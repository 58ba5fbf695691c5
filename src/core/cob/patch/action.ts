import * as Schema from "effect/Schema"
import { branchRef, isQualifiedRefName, isRefName } from "../../git/ref-name.ts"
import { DidFromText, OidFromText } from "../../ids.ts"
import { isJsonObject, writtenKeys } from "../../json/parse.ts"
import { nullable, respelled, tagged, word } from "../../json/shape.ts"
import { CodeLocation, Embeds, Emoji, Labels } from "../fields.ts"

/** The full name of a branch that is written either way, if it is one. */
export const qualifyBranch = (name: string): string | undefined => {
  if (!isRefName(name)) return undefined
  if (!isQualifiedRefName(name)) return branchRef(name)
  return name.startsWith(branchRef("")) ? name : undefined
}

const Target = Schema.Union([
  word(["delegates"]),
  respelled(Schema.Struct({ branch: Schema.String }), (json) =>
    isJsonObject(json) && writtenKeys(json).length === 1 && typeof json.branch === "string"
      ? { branch: qualifyBranch(json.branch) }
      : null,
  ),
])
export type Target = typeof Target.Type

const id = OidFromText
const text = Schema.String
const embeds = Schema.optionalKey(Embeds)
const location = nullable(CodeLocation)
const judgement = { verdict: nullable(word(["accept", "reject"])), labels: Schema.optionalKey(Labels) }
const react = { reaction: Emoji, active: Schema.Boolean }

// The order of variants and of fields is Heartwood's, because both can be given by position.
const Action = tagged("type", {
  edit: { title: text, target: Target },
  label: { labels: Labels },
  lifecycle: { state: tagged("status", { open: {}, draft: {}, archived: {} }) },
  assign: { assignees: Schema.Array(DidFromText) },
  merge: { revision: id, commit: id },
  review: { revision: id, summary: nullable(text), ...judgement },
  "review.redact": { review: id },
  "review.comment": { review: id, body: text, location, reply_to: nullable(id), embeds },
  "review.comment.edit": { review: id, comment: id, body: text, embeds: Embeds },
  "review.comment.redact": { review: id, comment: id },
  "review.comment.react": { review: id, comment: id, ...react },
  "review.comment.resolve": { review: id, comment: id },
  "review.comment.unresolve": { review: id, comment: id },
  "review.react": { review: id, ...react },
  revision: {
    description: text,
    base: id,
    oid: id,
    resolves: Schema.optionalKey(Schema.Array(Schema.Tuple([id, id]))),
  },
  "revision.edit": { revision: id, description: text, embeds },
  "revision.react": { revision: id, location, ...react },
  "revision.redact": { revision: id },
  "revision.comment": { revision: id, location, body: text, replyTo: nullable(id), embeds },
  "revision.comment.edit": { revision: id, comment: id, body: text, embeds: Embeds },
  "revision.comment.redact": { revision: id, comment: id },
  "revision.comment.react": { revision: id, comment: id, ...react },
})

// Heartwood tries these when none of the above fits, and numbers them from 0 again.
const ReviewEdit = tagged("type", {
  "review.edit": { review: id, summary: nullable(text), ...judgement },
  "review.edit.v2": { review: id, summary: Schema.optionalKey(text), ...judgement, embeds },
})

export const PatchAction = Schema.Union([Action, ReviewEdit])
export type PatchAction = typeof PatchAction.Type

export type ActionOf<Type extends PatchAction["type"]> = Extract<PatchAction, { readonly type: Type }>
