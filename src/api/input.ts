/** Schemas for what callers pass in. They take stray spaces and every spelling of an id. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../core/errors.ts"
import { Did, didOf, NodeId, parsePeer, parseRepoId, RepoId, spelled } from "../core/ids.ts"

export const RepoIdInput = spelled(RepoId, "a repository id (rad:z…)", (text) =>
  parseRepoId(text.trim().replace(/^rad:\/\//, "")),
)

export const NodeIdInput = spelled(NodeId, "a node id (z6Mk…) or a DID", (text) => parsePeer(text.trim()))

export const DidInput = spelled(Did, "a DID (did:key:z6Mk…) or a node id", (text) => {
  const node = parsePeer(text.trim())
  return node && didOf(node)
})

/** A whole object id, or the start of one. */
export const IdInput = spelled(Schema.String, "an id, or its first hex digits", (text) =>
  /^[0-9a-f]{1,40}$/i.test(text.trim()) ? text.trim().toLowerCase() : undefined,
)

export const TitleInput = spelled(Schema.String, "a title of one line that is not empty", (text) =>
  /^[^\r\n]+$/.test(text.trim()) ? text.trim() : undefined,
)

export const LabelInput = spelled(Schema.String, "a label that is not empty and has no spaces", (text) =>
  /^\S+$/.test(text.trim()) ? text.trim().normalize("NFC") : undefined,
)

export const PageSize = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0))

/** Checks one argument. `what` names it in the error. */
export const checked = <A>(
  schema: Schema.ConstraintDecoder<A>,
  what: string,
): ((input: unknown) => Effect.Effect<A, InvalidInput>) => {
  const decode = Schema.decodeUnknownEffect(schema)
  return (input) =>
    Effect.mapError(
      decode(input),
      (error) => new InvalidInput({ message: `Invalid ${what}: ${error.message.replaceAll(/\s+/g, " ")}` }),
    )
}

export const checkedRepoId = checked(RepoIdInput, "repository id")
export const checkedId = checked(IdInput, "id")
