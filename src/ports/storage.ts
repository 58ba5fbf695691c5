import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { NotARepository, type SapwoodError } from "../core/errors.ts"
import type { EventLog } from "./event-log.ts"
import type { GitStore, GitUser } from "./git-store.ts"

/** An adapter, or an Effect that opens one for as long as a node runs. The acceptance suites take such an Effect. */
export type StoragePart<Adapter> = Adapter | Effect.Effect<Adapter, unknown, Scope.Scope>

/** Where a node keeps all that it has. The parts of different storages can be mixed. */
export interface NodeStorage {
  /** It also says whose storage this is, and holds the key of a node that was given no signer. */
  readonly log: StoragePart<EventLog["Service"]>
  readonly git: StoragePart<GitStore["Service"]>
}

/** One of ours. Its parts are Effects, so they can be wrapped, made into layers, or given to an acceptance suite. */
export interface BuiltInStorage extends NodeStorage {
  readonly log: Effect.Effect<EventLog["Service"], SapwoodError, Scope.Scope>
  readonly git: Effect.Effect<GitStore["Service"], SapwoodError, Scope.Scope>
}

/** What a Git store learns from the node that opens it. */
export interface StoreSettings {
  readonly user: GitUser
  /** The path of the `git` program, if the caller named one. */
  readonly git?: string | undefined
  /** Opens a user's own repository, for a store that is not on a disk. */
  readonly workingCopy: GitStore["Service"]["workingCopy"]
}

export const noWorkingCopy: StoreSettings["workingCopy"] = (path) =>
  Effect.fail(new NotARepository({ message: `${path} cannot be read: there are no working copies here.` }))

export const StoreSettings = Context.Reference<StoreSettings>("sapwood/StoreSettings", {
  defaultValue: () => ({ user: { name: "radicle", email: "radicle@localhost" }, workingCopy: noWorkingCopy }),
})
