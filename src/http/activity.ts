/** What a peer did, read from the operations behind a notification. */
import * as Schema from "effect/Schema"
import type { Notification } from "../api/inbox.ts"
import type { NodeCalls } from "../api/node.ts"
import { byTime, isOperation } from "../core/cob/operation.ts"
import type { Deed } from "./resources.ts"

const decodeAction = Schema.decodeUnknownOption(
  Schema.fromJsonString(
    Schema.Struct({
      type: Schema.String,
      verdict: Schema.optionalKey(Schema.NullOr(Schema.String)),
      assignees: Schema.optionalKey(Schema.Array(Schema.String)),
      state: Schema.optionalKey(
        Schema.Struct({ status: Schema.String, reason: Schema.optionalKey(Schema.String) }),
      ),
    }),
  ),
)

/** By the last word of an action's type, its verdict, or the state that it sets. */
const deeds = new Map<string | null | undefined, Deed>([
  ["comment", "commented"],
  ["edit", "edited"],
  ["RevisionEdit", "edited"],
  ["redact", "redacted"],
  ["react", "reacted"],
  ["label", "labelled"],
  ["assign", "assigned"],
  ["closed", "closed"],
  ["solved", "solved"],
  ["open", "reopened"],
  ["draft", "drafted"],
  ["archived", "archived"],
  ["revision", "revised"],
  ["review", "reviewed"],
  ["v2", "reviewed"],
  ["accept", "accepted"],
  ["reject", "rejected"],
  ["resolve", "resolved"],
  ["unresolve", "unresolved"],
  ["merge", "merged"],
])

const deedOf = (text: string | null, you: string): Deed | undefined => {
  const decoded = decodeAction(text)
  if (decoded._tag === "None") return undefined
  const { type, verdict, state, assignees } = decoded.value
  if (assignees?.includes(you)) return "assigned-you"
  return [verdict, state?.reason, state?.status, type.split(".").at(-1)].flatMap(
    (word) => deeds.get(word) ?? [],
  )[0]
}

/** Oldest first, each kind once. It is empty for a branch, a tag, and an object of another type. */
export const deedsOf = async (
  node: NodeCalls,
  { repo, object, from, old, new: tip }: Notification,
): Promise<Deed[]> => {
  if (object === null || tip === null || !/^xyz\.radicle\.(issue|patch|id)$/.test(object.type)) return []
  const { entries } = await (
    await node.repos.get(repo)
  ).cobs.history(object.type, object.id, old ? [old] : [])
  const done = entries
    .filter(isOperation)
    .filter(({ author }) => author === from)
    .sort((a, b) => Number(b.id === object.id) - Number(a.id === object.id) || byTime(a, b))
    .flatMap(({ id, actions }): Deed[] => {
      const told = actions.flatMap((text) => deedOf(text, node.did) ?? [])
      if (object.type === "xyz.radicle.id")
        return told.map((deed) => (deed === "revised" ? "proposed" : deed))
      return id === object.id ? ["opened", ...told.filter((deed) => deed === "assigned-you")] : told
    })
  return [...new Set(done)]
}
