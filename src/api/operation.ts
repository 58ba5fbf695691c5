import * as Schema from "effect/Schema"
import { Did, Oid } from "../core/ids.ts"

export const Operation = Schema.Struct({
  id: Oid,
  author: Did,
  time: Schema.Number,
  parents: Schema.Array(Oid),
  /** Commits that it refers to, and so keeps in the repository. */
  related: Schema.Array(Oid),
  /** The identity revision that it was written under. */
  identity: Schema.NullOr(Oid),
  manifest: Schema.Struct({ typeName: Schema.String, version: Schema.Number }),
  /** As they are stored, with `null` for one that is not JSON. */
  actions: Schema.Array(Schema.Unknown),
})
export type Operation = typeof Operation.Type
