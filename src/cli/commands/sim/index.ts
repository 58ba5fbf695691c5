import * as Effect from "effect/Effect"
import { atMostOne, command, isGiven, misuse } from "../../parsing/command.ts"
import { json, option, repeated, toggle } from "../../parsing/parameters.ts"
import { count, duration, either, oneOf, positive, word } from "../../parsing/values.ts"
import { amount, type Assignment, bandwidth, fileName, settingOf, sweepOf } from "./assignment.ts"

const file = word("FILE")
const shrinkDefaultMs = 60_000
const generatedShape = oneOf("line", "star", "mesh", "random", "hubs")

/** Any of these makes the command a study. */
const studyFlags = {
  sweep: repeated("sweep", sweepOf, "Study each of these values of a parameter; several sweeps are combined"),
  set: repeated("set", settingOf, "Set any parameter of a study, such as a timer of the protocol"),
  loss: option("loss", amount, "In a study, the share of announcements that are lost (default: 0)"),
  latencyMs: option("latency-ms", count, "In a study, the delay of a link each way (default: 50)"),
  bytesPerSecond: option(
    "bytes-per-second",
    bandwidth,
    "In a study, a link's bandwidth (default: unlimited)",
  ),
  repos: option("repos", positive, "In a study, the number of repositories (default: 1)"),
  csv: option("csv", file, "Write the points of a study as CSV"),
  merge: repeated("merge", file, "Pool the --json output of studies that ran different seeds", "many"),
}

const namedParameters = [
  "nodes",
  "writes",
  "topology",
  "loss",
  "latencyMs",
  "bytesPerSecond",
  "repos",
] as const
const campaignFlags = ["noFaults", "workload", "replay", "save", "trace", "shrink", "keepGoing"] as const

const repeatedIn = (assignments: readonly Assignment[]): string | undefined =>
  assignments.map(({ name }) => name).find((name, index, names) => names.indexOf(name) < index)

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
      either(either(generatedShape, oneOf("dynamic")), fileName),
      "Who connects to whom; dynamic or a file makes a study (default: the seed chooses)",
    ),
    noFaults: toggle("no-faults", "Leave out every fault"),
    workload: option(
      "workload",
      file,
      "A module whose default export has your own operations and invariants",
    ),
    replay: option("replay", file, "Run a saved scenario instead of a seed"),
    report: option("report", file, "Write a page about a study, the first failure, or else the last run"),
    save: option("save", file, "Write the scenario of that run (default for a failure: sim-SEED.json)"),
    trace: option("trace", file, "Write the trace of a single run"),
    shrink: option("shrink", duration, "How long to shrink a failure (default: 1min, and 0 for a replay)"),
    keepGoing: toggle("keep-going", "Do not stop at the first failure"),
    jobs: option("jobs j", positive, "How many processes to use (default: one for each core)"),
    ...studyFlags,
    json,
  },
  function* (input) {
    for (const other of ["seed", "runs", "nodes", "writes", "topology", "noFaults"] as const)
      yield* atMostOne(input, "replay", other)
    const { seed = 1, runs = 1, nodes, writes, noFaults, replay } = input
    const topology = generatedShape.parse(input.topology ?? "")
    const studyFlag = (Object.keys(studyFlags) as (keyof typeof studyFlags)[]).find((name) =>
      isGiven(input[name]),
    )
    if (studyFlag !== undefined || topology !== input.topology) {
      for (const other of campaignFlags) yield* atMostOne(input, studyFlag ?? "topology", other)
      for (const other of ["seed", "runs", "sweep", "set", ...namedParameters] as const)
        yield* atMostOne(input, "merge", other)
      const named = namedParameters.flatMap((name) => {
        const value = input[name]
        return value === undefined ? [] : [{ name, values: [value] }]
      })
      const set = [...named, ...input.set]
      const twice = repeatedIn([...set, ...input.sweep])
      if (twice !== undefined) return yield* misuse(`${twice} is given twice. Set it or sweep it, once.`)
      const { conductStudy } = yield* Effect.promise(() => import("./study.ts"))
      return yield* conductStudy({ ...input, seed, runs, set })
    }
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
