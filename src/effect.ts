/** Sapwood's API as Effects and Streams. A node lives as long as its scope. */
import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import type { CobCollection as CobCollectionOf } from "./api/cobs.ts"
import type { AttachedCalls, NodeCalls, NodeOptions } from "./api/node.ts"
import type { Repo as RepoOf } from "./api/repos.ts"
import type { Write as WriteOf } from "./api/transactions.ts"
import { openNode } from "./node/home/ownership.ts"
import type { SapwoodError } from "./core/errors.ts"

export * from "./vocabulary.ts"
export { attachNode, openNode } from "./node/home/ownership.ts"

export type RadicleNode = NodeCalls<"effect">
export type AttachedNode = AttachedCalls<"effect">
export type Repo = RepoOf<"effect">
export type Write = WriteOf<"effect">
export type CobCollection<State, Action> = CobCollectionOf<State, Action, "effect">

/** A node as a service. It logs through Effect's logger, and takes its time and randomness from Effect. */
export class Sapwood extends Context.Service<Sapwood, RadicleNode>()("sapwood/Sapwood") {
  static readonly layer = (options: NodeOptions): Layer.Layer<Sapwood, SapwoodError> =>
    Layer.effect(Sapwood, openNode(options))
}
