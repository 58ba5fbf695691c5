/**
 * The shape that the built-in types share: a small head, and items (comments, identity revisions) by key.
 * A reducer gives the same result on a state that holds only the items which its actions touch, so a write
 * loads and stores those alone.
 */
import * as Chunk from "effect/Chunk"
import * as HashMap from "effect/HashMap"
import * as Option from "effect/Option"
import type * as Result from "effect/Result"
import type { Doc } from "../identity/doc.ts"
import type { Oid } from "../ids.ts"
import type { Json } from "../json/parse.ts"
import type { CodeLocation } from "./fields.ts"
import type { Reducer } from "./reducer.ts"

export interface CobState<Head, Item> {
  readonly head: Head
  readonly items: HashMap.HashMap<string, Item>
  /** Heartwood's record of which operation touched which thread. No rule reads it, so it is not stored. */
  readonly timeline: Chunk.Chunk<readonly [thread: string, operation: Oid]>
  /** The keys of the items that were set, latest first. They tell how two states of one fold differ. */
  readonly written: Written | undefined
}

interface Written {
  readonly key: string
  readonly earlier: Written | undefined
}

/** What evaluation needs to know from outside the operations. */
export interface CobContext {
  /** An answer from Git, or from a signature check, by the keys in `facts.ts`. */
  readonly fact: (key: string) => string | undefined
  /** The document of an identity revision, if this repository has accepted it. */
  readonly acceptedDoc: (revision: Oid) => Doc | undefined
}

/** What it takes to write the actions of a type. */
export interface ActionCodec<Action> {
  readonly name: string
  readonly decode: (json: Json) => Result.Result<Action, string>
  /** An action as it is written, where that differs from how it is read. */
  readonly spell?: (action: Action) => unknown
  /** The commits that an action refers to. Its operation takes them as parents, so that they replicate. */
  readonly related?: (action: Action) => readonly Oid[]
  /** The place in code that an action adds something to. */
  readonly placeIn?: (action: Action) => CodeLocation | undefined
  /** The revision that an action votes for, with the commit if it is a merge. */
  readonly voteIn?: (action: Action, operation: Oid) => { revision: Oid; commit?: Oid } | undefined
}

export interface BuiltIn<Head, Item, Action>
  extends Reducer<CobState<Head, Item>, Action, CobContext>, ActionCodec<Action> {
  /** The keys of the items that an action reads. Where it gives none, or without this, it may read any. */
  readonly touches?: (action: Action) => string[] | undefined
}

export const stateOf = <Head, Item>(
  head: Head,
  items: Iterable<readonly [string, Item]> = [],
): CobState<Head, Item> => ({
  head,
  items: HashMap.fromIterable(items),
  timeline: Chunk.empty(),
  written: undefined,
})

export const itemOf = <Item>(state: CobState<unknown, Item>, key: string): Item | undefined =>
  Option.getOrUndefined(HashMap.get(state.items, key))

// These name each field, because V8 takes several times as long over a spread, and every action comes this way.
export const withItem = <Head, Item>(
  { head, items, timeline, written }: CobState<Head, Item>,
  key: string,
  item: Item,
): CobState<Head, Item> => ({
  head,
  items: HashMap.set(items, key, item),
  timeline,
  written: { key, earlier: written },
})

export const withHead = <Head, Item>(
  { head, items, timeline, written }: CobState<Head, Item>,
  fields: Partial<Head>,
): CobState<Head, Item> => ({ head: Object.assign({}, head, fields), items, timeline, written })

/** The thread name under which an object's own timeline is kept. */
export const ownTimeline = "object"

export const noted = <Head, Item>(
  { head, items, timeline, written }: CobState<Head, Item>,
  thread: string,
  operation: Oid,
): CobState<Head, Item> => ({
  head,
  items,
  timeline: Chunk.append(timeline, [thread, operation] as const),
  written,
})
