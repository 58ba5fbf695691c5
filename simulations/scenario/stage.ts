/** What the steps of a scenario act on. */
import type * as Effect from "effect/Effect"
import type { Semaphore } from "effect/Semaphore"
import type { Repo } from "../../src/api/repos.ts"
import type { Did, Oid, RepoId } from "../../src/core/ids.ts"
import type { Dice } from "../world/dice.ts"
import type { Machine, Node } from "../world/machine.ts"
import type { World } from "../world/world.ts"

export interface Stage {
  readonly world: World
  readonly repos: { readonly public: RepoId; readonly private?: RepoId }
  /** Those whom the private repository allows at first. */
  readonly insiders: readonly Did[]
  /** The commit that both repositories begin with. */
  readonly root: Oid
  readonly liarsTurn: Semaphore
}

/** A fault as it strikes. */
export interface Blow {
  readonly world: World
  readonly machine: Machine
  readonly others: readonly Machine[]
  readonly forMs: number
  readonly pick: number
  readonly dice: Dice
}

/** One step as it is carried out. */
export interface Cue extends Blow {
  readonly stage: Stage
  /** Words that no other step writes. */
  readonly text: string
}

export interface WriteCue extends Cue {
  readonly node: Node
  readonly repo: Repo<"effect">
}

/** A step that finds nothing to act on fails, as one does that the node refuses. */
export type Acting = Effect.Effect<unknown, { readonly message: string }>
