import * as Effect from "effect/Effect"
import { atLeastOne, command } from "../../parsing/command.ts"
import { json, option, repeated } from "../../parsing/parameters.ts"
import { count, duration, positive, word } from "../../parsing/values.ts"

const folder = word("DIR")

export const conform = command(
  "conform",
  undefined,
  {
    bin: option("bin", folder, "The folder with the `rad` to check, and its node's program"),
    vectors: option("vectors", folder, "Write the cases here as JSON; with --bin, the failures too"),
    only: repeated("only", word("TEXT"), "Only the checks with this in their name, such as `gossip`"),
    seed: option("seed", count, "Decides the generated cases (default: 1)"),
    runs: option("runs", positive, "Generate this many times as many cases (default: 1)"),
    timeout: option("timeout", duration, "How long a node may take over any one thing (default: 30s)"),
    shrink: option("shrink", duration, "How long to shrink each failure (default: 20s)"),
    jobs: option(
      "jobs j",
      positive,
      "How many nodes to run at once (default: one more than there are cores)",
    ),
    json,
  },
  function* (input) {
    yield* atLeastOne(input, "bin", "vectors")
    const { runKit } = yield* Effect.promise(() => import("./run.ts"))
    yield* runKit({ ...input, timeoutMs: input.timeout, shrinkMs: input.shrink })
  },
)
