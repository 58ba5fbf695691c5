/** What a collection asks of the engine in order to list, watch and write. Users reach these through `cobs.of` alone. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { objectIds } from "../views/objects.ts"
import type { RepoContext } from "./context.ts"
import { type RunStep, type StepOutcome, writeRun } from "./operation-runs.ts"
import { touchedObjects, type Watch } from "./watch.ts"

export interface CollectionCalls {
  pageOfIds(type: string, limit: number, reverse: boolean, after?: Oid): Effect.Effect<Oid[], SapwoodError>
  touched(type: string, only?: Oid): Watch<readonly Oid[] | "all">
  writeRun(type: string, steps: readonly RunStep[]): Effect.Effect<StepOutcome[], SapwoodError>
}

export const makeCollectionCalls = (context: RepoContext): CollectionCalls => ({
  pageOfIds: (type, limit, reverse, after) =>
    Effect.andThen(
      context.open,
      objectIds.values(context.rows, [context.id, type], { limit, reverse, after: after && [after] }),
    ),
  touched: (type, only) => touchedObjects(context, type, only),
  writeRun: (type, steps) => writeRun(context, type, steps),
})
