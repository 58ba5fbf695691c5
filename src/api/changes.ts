import * as Schema from "effect/Schema"
import { NodeId, Oid, RepoId } from "../core/ids.ts"
import type { Abortable } from "./style.ts"

const change = <const Type extends Schema.Top, const Fields extends Schema.Struct.Fields>(
  type: Type,
  fields: Fields,
) => Schema.Struct({ cursor: Schema.Number, time: Schema.Number, repo: RepoId, type, ...fields })

/** Something that happened to a stored repository. Later releases may add types. */
export const Change = Schema.Union([
  change(Schema.Literals(["repo.added", "repo.removed", "repo.forked"]), {}),
  /** A node's refs moved, other than those of objects. `null` is a deletion. Many may come in several changes. */
  change(Schema.Literal("refs.updated"), {
    namespace: NodeId,
    refs: Schema.Record(Schema.String, Schema.NullOr(Oid)),
  }),
  change(Schema.Literal("canonical.updated"), { name: Schema.String, target: Schema.NullOr(Oid) }),
  change(
    Schema.TemplateLiteral([
      Schema.Literals(["issue", "patch", "identity", "cob"]),
      ".",
      Schema.Literals(["created", "updated", "removed"]),
    ]),
    {
      id: Oid,
      /** The type name, which tells one kind of `cob` from another. */
      cobType: Schema.String,
      /** The operations that arrived. None if only a fact changed, such as the branch behind a merge. */
      operations: Schema.Array(Oid),
    },
  ),
  change(Schema.Literal("transaction.submitted"), { transaction: Schema.String }),
  /** Another node has announced that it holds more of our writes. */
  change(Schema.Literal("seed.synced"), { seed: NodeId }),
])
export type Change = typeof Change.Type

export interface ChangeOptions extends Abortable {
  /** The cursor of the last change that was handled. Without it, the feed starts at the beginning. */
  readonly after?: number
  readonly repo?: string
  /** `false` ends the feed at the present. Otherwise it ends when the node closes. */
  readonly follow?: boolean
}
