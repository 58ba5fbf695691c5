/** Collaborative objects of any type: their raw histories, why they are as they are, and types of one's own. */
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { Entry } from "../core/cob/operation.ts"
import { Oid, OidFromText } from "../core/ids.ts"
import type { CobDefinition } from "./cob-type.ts"
import { embedsField, type NewEmbed } from "./discussion.ts"
import { IdInput, PageSize } from "./input.ts"
import { Operation } from "./operation.ts"
import type { Abortable, Call, Feed, Style, WithOptions } from "./style.ts"
import type { Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

/** What became of one commit in an object's history. */
export const Explanation = Schema.Struct({
  id: Oid,
  /** `null` if the commit is no operation at all. */
  operation: Schema.NullOr(Operation),
  outcome: Schema.Literals(["applied", "ignored", "pruned"]),
  reason: Schema.NullOr(Schema.String),
})
export type Explanation = typeof Explanation.Type

export const NewOperation = Schema.Struct({
  /** The object to add to. Without it, the operation makes a new one. */
  object: Schema.optional(IdInput),
  actions: Schema.Array(Schema.Unknown),
  message: Schema.optional(Schema.String),
  embeds: embedsField,
  /** For a type that the engine cannot evaluate: the tips that the caller's evaluation left standing. */
  parents: Schema.optional(Schema.Array(OidFromText)),
  /** For such a type: the commits that replicate with the operation. With this, no `parents` is added to the actions. */
  related: Schema.optional(Schema.Array(OidFromText)),
  /** The identity revision to write under. Refuses the write as a conflict unless it is the current one. */
  identity: Schema.optional(OidFromText),
  /** Refuses the write as a conflict unless the object's history is still at this version. */
  version: Schema.optional(Schema.Number),
})
export type NewOperation = typeof NewOperation.Encoded

/** A stretch of a history, as `of` reads it. */
export interface History {
  readonly id: Oid
  readonly version: number
  readonly heads: readonly Oid[]
  readonly entries: readonly Entry[]
  /** For a type of one's own: each identity revision that the object names, with its document if it is accepted. */
  readonly documents: Readonly<Record<Oid, string | null>>
}

export interface AsOf {
  /** Give the state just after this operation had its turn. */
  readonly asOf?: string
}

export interface CobWriteOptions extends WriteOptions {
  /** The commit message. */
  readonly message?: string
  readonly embeds?: readonly NewEmbed[]
}

export interface Cob<State> {
  readonly id: Oid
  readonly state: State
  /** Only if the present state leaves out some operations or actions. */
  readonly skipped?: {
    /** How many are pruned, counting those that build on a pruned one. */
    readonly pruned: number
    /** How many hold an action that was ignored as unknown. A newer version of the type may have written them. */
    readonly unknown: number
  }
}

export const CobQuery = Schema.Struct({
  where: Schema.optional(Schema.declare(Predicate.isFunction, { expected: "a function" })),
  order: Schema.optional(Schema.Literals(["ascending", "descending"])),
  after: Schema.optional(OidFromText),
  limit: Schema.optional(PageSize),
})

export interface CobQuery<State> {
  /** Keeps the objects for which it is true. It runs in the calling process. */
  where?(this: void, cob: Cob<State>): boolean
  /** By id. The default is ascending. */
  readonly order?: "ascending" | "descending" | undefined
  /** The id that the page before ended with. */
  readonly after?: string | undefined
  readonly limit?: number | undefined
}

/** The objects of one type of one's own. */
export interface CobCollection<State, Action, S extends Style = "promise"> {
  get(id: string, options?: AsOf): Call<S, Cob<State>>
  /** Those whose root the reducer refuses are left out. */
  list(query?: CobQuery<State>): Call<S, Cob<State>[]>
  /** What `get` gives, now and after each change. */
  watch(id: string, options?: Abortable): Feed<S, Cob<State>>
  /** What `list` gives, now and whenever that changes. */
  watchList(query?: CobQuery<State> & Abortable): Feed<S, Cob<State>[]>
  explain(id: string): Call<S, Explanation[]>
  create(actions: readonly Action[], options?: CobWriteOptions): Call<S, Cob<State> & Write<S>>
  update(id: string, actions: readonly Action[], options?: CobWriteOptions): Call<S, Write<S>>
}

export interface Cobs<S extends Style = "promise"> {
  /** Typed reads and writes of a type made with `defineCob`. */
  of<State, Action, Input = Action>(type: CobDefinition<State, Action, Input>): CobCollection<State, Input, S>

  /** The ids of the objects of a type. */
  list(type: string): Call<S, Oid[]>
  /**
   * The operations of an object in evaluation order, each with its outcome. The engine knows the rules of
   * issues, patches and the identity. For any other type it judges signatures and JSON alone: use `of`.
   */
  explain(type: string, id: string): Call<S, Explanation[]>
  /** An issue, a patch or the identity in the shape that `rad cob show` prints. */
  show(type: string, id: string, options?: AsOf): Call<S, Readonly<Record<string, unknown>>>
  /** Writes raw actions. Those of issues and patches are checked first, and stored in their usual spelling. */
  write(type: string, operation: NewOperation & WriteOptions): Call<S, Write<S> & { readonly object: Oid }>
  /** Removes this node's own ref to an object. */
  delete: WithOptions<[type: string, id: string], WriteOptions, Call<S, Write<S>>>
  /** The commits of an object that are not behind `known`. For evaluators; most callers want `explain`. */
  history(type: string, id: string, known?: readonly string[]): Call<S, History>
}
