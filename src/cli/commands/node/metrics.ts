import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SapwoodError } from "../../../core/errors.ts"
import type { RadicleNode } from "../../../effect.ts"
import type { Config } from "../../../node/home/config-schema.ts"
import { closing } from "../../promised.ts"
import { http } from "../web/load-http.ts"

/** Serves nothing unless `sapwood.metrics.listen` is set. */
export const serveMetricsOf = Effect.fnUntraced(function* (
  node: RadicleNode,
  { sapwood: { metrics } }: Config,
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  if (metrics?.listen === undefined) return
  const run = Effect.runPromiseWith(yield* Effect.context())
  const options = {
    ...metrics,
    node: {
      counters: () => run(node.counters()),
      gauges: () => run(node.gauges()),
      health: () => run(node.health()),
    },
    onError: (error: unknown) => void run(Effect.logWarning("Metrics could not be served:", error)),
  }
  const { url } = yield* closing(async () => (await http()).serveMetrics(options))
  yield* Effect.logInfo(`Serving ${url}/metrics and /health`)
})
