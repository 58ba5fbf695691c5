/** The repositories of which removed data may still lie on the disk. A row outlives a crash, so the work is taken up again. */
import * as Effect from "effect/Effect"
import type { RepoId } from "../../core/ids.ts"
import type { InNode, Projection } from "../log/projection.ts"
import { nodeTable } from "../log/table.ts"
import type { EventOf } from "./events.ts"

export interface Leftovers {
  readonly repo: RepoId
  /** The event that last added to them. */
  readonly sequence: number
  /** False if the whole repository went, and took its objects along. */
  readonly areInGit: boolean
}

export const leftovers = nodeTable<[RepoId], Leftovers>("leftovers")

export const noteLeftovers = ({ rows, sequence }: InNode, repo: RepoId, areInGit: boolean): void =>
  leftovers.set(rows, [repo], { repo, sequence, areInGit })

export const projectErasure: Projection<EventOf<"LeftoversErased">, InNode> = ({ repo, upTo }, { rows }) =>
  Effect.map(leftovers.get(rows, [repo]), (row) => {
    if (row !== undefined && row.sequence <= upTo) leftovers.set(rows, [repo], undefined)
  })
