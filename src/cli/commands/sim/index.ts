import * as Effect from "effect/Effect"
import { atMostOne, command, misuse } from "../../parsing/command.ts"
import { json, option, toggle } from "../../parsing/parameters.ts"
import { count, duration, oneOf, positive, word } from "../../parsing/values.ts"

const file = word("FILE")
const shrinkDefaultMs = 60_000

export const sim = command(
  "sim",
  undefined,
  {
    seed: option("seed", count, "The first seed (default: 1)"),
    runs: option("runs", positive, "How many seeds to run, counting up (default: 1)"),
    nodes: option("nodes", positive, "The size of the network (default: the seed chooses from 2 to 8)"),
    writes: option("writes", count, "How many writes to try (default: the seed chooses from 10 to 50)"),
    topology: option(
      "topology",
      oneOf("line", "star", "mesh", "random", "hubs"),
      "Who connects to whom (default: the seed chooses)",
    ),
    noFaults: toggle("no-faults", "Leave out every fault"),
    workload: option(
      "workload",
      file,
      "A module whose default export has your own operations and invariants",
    ),
    replay: option("replay", file, "Run a saved scenario instead of a seed"),
    report: option("report", file, "Write a page about the first failure, or else the last run"),
    save: option("save", file, "Write the scenario of that run (default for a failure: sim-SEED.json)"),
    trace: option("trace", file, "Write the trace of a single run"),
    shrink: option("shrink", duration, "How long to shrink a failure (default: 1min, and 0 for a replay)"),
    keepGoing: toggle("keep-going", "Do not stop at the first failure"),
    jobs: option("jobs j", positive, "How many processes to use (default: one for each core)"),
    json,
  },
  function* (input) {
    for (const other of ["seed", "runs", "nodes", "writes", "topology", "noFaults"] as const)
      yield* atMostOne(input, "replay", other)
    const { seed = 1, runs = 1, nodes, writes, topology, noFaults, replay } = input
    if (input.trace !== undefined && runs > 1) return yield* misuse("--trace is for a single run.")
    const { runSimulations } = yield* Effect.promise(() => import("./run.ts"))
    yield* runSimulations({
      ...input,
      seed,
      runs,
      shape: { nodes, writes, topology, faults: !noFaults },
      shrinkMs: input.shrink ?? (replay === undefined ? shrinkDefaultMs : 0),
    })
  },
)
