/** Sapwood's API as Effects and Streams. A node lives as long as its scope. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as platform from "#platform"
import type { CobCollection as CobCollectionOf } from "./api/cobs.ts"
import { onOurRuntime, refusingEffect3 } from "./api/foreign-runtime.ts"
import type {
  AttachedCalls,
  AttachOptions,
  CreateOptions,
  EngineOptions,
  NodeCalls,
  NodeOptions,
  PortOptions,
} from "./api/node.ts"
import type { RestoreOptions } from "./api/hosting.ts"
import type { Repo as RepoOf } from "./api/repos.ts"
import type { Write as WriteOf } from "./api/transactions.ts"
import * as assembly from "./assembly/on-demand.ts"
import type { SapwoodError } from "./core/errors.ts"
import { EventLog } from "./ports/event-log.ts"
import { GitStore } from "./ports/git-store.ts"
import { Signer } from "./ports/signer.ts"

export * from "./vocabulary.ts"
export { EventLog, GitStore, Signer }

export type RadicleNode = NodeCalls<"effect">
export type AttachedNode = AttachedCalls<"effect">
export type Repo = RepoOf<"effect">
export type Write = WriteOf<"effect">
export type CobCollection<State, Action> = CobCollectionOf<State, Action, "effect">

/** Runs a node on the storage, the key and the transports that it is given, until the scope closes. */
export const createNode = (options: CreateOptions): Effect.Effect<RadicleNode, SapwoodError, Scope.Scope> =>
  onOurRuntime(assembly.createNode(platform.abilities, options))

/** Opens a home, creating it if need be, and runs a node in it until the scope closes. */
export const openNode: (options: NodeOptions) => Effect.Effect<RadicleNode, SapwoodError, Scope.Scope> = (
  options,
) => onOurRuntime(platform.openNode(options))

/** Uses the node that runs in a home. If none does, opens the home with no network, and keeps others waiting meanwhile. */
export const attachNode: (
  options: AttachOptions,
) => Effect.Effect<AttachedNode, SapwoodError, Scope.Scope> = (options) =>
  onOurRuntime(platform.attachNode(options))

/** Makes a home from a backup. Its node signs no refs until `finishRestore`. */
export const restoreHome = (options: RestoreOptions): Effect.Effect<void, SapwoodError> =>
  onOurRuntime(platform.restoreHome(options))

/** A node as a service. It logs through Effect's logger, and takes its time and randomness from Effect. */
export class Sapwood extends Context.Service<Sapwood, RadicleNode>()("sapwood/Sapwood") {
  static readonly layer = (options: NodeOptions): Layer.Layer<Sapwood, SapwoodError> =>
    refusingEffect3(Layer.effect(Sapwood, openNode(options)))

  /** The ports of a storage and its key. */
  static readonly layerPorts = (
    options: PortOptions,
  ): Layer.Layer<EventLog | GitStore | Signer, SapwoodError> =>
    refusingEffect3(Layer.effectContext(onOurRuntime(assembly.openPorts(platform.abilities, options))))

  /** A node on whatever ports are provided to it. */
  static readonly layerFromPorts = (
    options: EngineOptions & Pick<PortOptions, "alias">,
  ): Layer.Layer<Sapwood, SapwoodError, EventLog | GitStore | Signer> =>
    refusingEffect3(
      Layer.effect(
        Sapwood,
        Effect.gen(function* () {
          const storage = { log: yield* EventLog, git: yield* GitStore }
          return yield* createNode({ ...options, storage, signer: yield* Signer })
        }),
      ),
    )
}
