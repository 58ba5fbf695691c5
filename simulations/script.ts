/** Scenarios written as a few lines of TypeScript. The same laws watch them as watch a generated one. */
import * as Effect from "effect/Effect"
import type { EngineOptions, NodeCalls } from "../src/api/node.ts"
import { InvalidInput, UnknownRepository } from "../src/core/errors.ts"
import type { Oid, RepoId } from "../src/core/ids.ts"
import { type Circle, circleOf, converge, plot } from "./checks/convergence.ts"
import type { RepoState } from "./checks/state.ts"
import { type Outcome, outcomeOf } from "./outcome.ts"
import { bringUp, endFaults, type MishapName, mishaps, split } from "./scenario/mishaps.ts"
import { isNodeName, nodeNameRule } from "./scenario/scenario.ts"
import { checkAtRest, type Workload } from "./workload.ts"
import { makeDice } from "./world/dice.ts"
import { type Machine, workingCopyPath } from "./world/machine.ts"
import { promised } from "./world/promised.ts"
import { checkWeather, type Weather } from "./world/weather.ts"
import { World } from "./world/world.ts"

export interface Strike {
  /** How long it lasts. By default, until `heal`. */
  readonly forMs?: number
  /** Those on the same side of a partition. */
  readonly others?: readonly NodeCalls[]
  /** From 0 to 99. It chooses the link, or the storage step. By default the seed does. */
  readonly pick?: number
}

export interface SimulatedNetwork {
  /**
   * Makes a node, or starts it again if it is down. A handle is good until its node goes down. Its key follows from
   * its name, and its address stays the same.
   */
  node(this: void, name: string, options?: Omit<EngineOptions, "transports">): Promise<NodeCalls>
  /** Commits files to a node's working copy. Give `path` to the calls that take one. */
  commit(
    this: void,
    node: NodeCalls,
    files: Readonly<Record<string, string>>,
    parent?: Oid,
  ): Promise<{ readonly path: string; readonly head: Oid }>
  /** Cuts these nodes off from the rest until `heal`. */
  partition(this: void, ...side: NodeCalls[]): Promise<void>
  strike(this: void, node: NodeCalls, fault: MishapName, options?: Strike): Promise<void>
  /** Replaces the weather of all links. `links` names nodes that have been made. */
  setWeather(this: void, weather: Weather): void
  /** Ends every fault, and starts the nodes that are down. */
  heal(this: void): Promise<void>
  sleep(this: void, durationMs: number): Promise<void>
  /** Virtual milliseconds since the simulation began. */
  now(this: void): number
  /** Waits until the running nodes that seed a repository agree on it, and gives what they agree on. */
  converge(this: void, repo: RepoId): Promise<RepoState>
}

export interface ScriptOptions extends Omit<Workload, "operations"> {
  /** The default is 1. */
  readonly seed?: number
  /** Receives the trace, a line at a time. */
  readonly onTrace?: (line: string) => void
}

/** The script has broken a law. */
export class SimulationFailed extends Error {
  override readonly name: string = "SimulationFailed"
  readonly outcome: Outcome

  constructor(outcome: Outcome) {
    super(`${outcome.violation?.law}: ${outcome.violation?.message} (seed ${outcome.seed})`)
    this.outcome = outcome
  }
}

const seedersOf = Effect.fnUntraced(function* (world: World, repo: RepoId) {
  const running = world.machines.filter(({ life }) => life?.node !== undefined)
  const seeders = yield* Effect.filter(running, (machine) =>
    machine.use((node) => Effect.map(node.policies.of(repo), (policy) => policy !== "block")),
  )
  const origin = seeders.find((machine) => world.watch.copiesOf(machine).has(repo))
  if (origin === undefined) return yield* new UnknownRepository({ message: `No running node seeds ${repo}.` })
  return (): Circle[] => [circleOf(world, repo, origin, seeders)]
})

const networkOf = (
  world: World,
  workload: Workload,
  onConverged: (afterMs: number) => void,
): SimulatedNetwork => {
  const { timeline, record, wires } = world
  const dice = makeDice(world.seed, "script")
  const run = <A>(work: () => Effect.fn.Return<A, unknown>) => timeline.call(Effect.gen(work))
  const machineOf = ({ id, alias }: NodeCalls): Machine => {
    const machine = world.machineOf(id)
    if (machine === undefined)
      throw new InvalidInput({ message: `${alias} is not a node of this simulation.` })
    return machine
  }
  return {
    node: async (name, options) => {
      if (!isNodeName(name)) throw new InvalidInput({ message: `"${name}" is not ${nodeNameRule}.` })
      return run(function* () {
        const machine = world.machineNamed(name) ?? world.add(name)
        machine.options = options ?? machine.options
        yield* bringUp(world, machine)
        return yield* machine.use((node) => Effect.succeed(promised(world, machine, node) as NodeCalls))
      })
    },
    commit: async (node, files, parent) => {
      const copy = machineOf(node).disk.store.workingCopyAt(workingCopyPath)
      return { path: workingCopyPath, head: copy.commit({ files, ...(parent && { parents: [parent] }) }) }
    },
    partition: async (...side) => void split(world, side.map(machineOf), "partition"),
    strike: async (node, fault, { forMs = Infinity, others = [], pick = dice.between(0, 99) } = {}) => {
      const mishap = Object.hasOwn(mishaps, fault) ? mishaps[fault] : undefined
      if (mishap === undefined) throw new InvalidInput({ message: `There is no fault named ${fault}.` })
      const blow = { world, machine: machineOf(node), others: others.map(machineOf), forMs, pick, dice }
      await timeline.call(
        Effect.delay(
          Effect.sync(() => mishap.run(blow)),
          1,
        ).pipe(Effect.andThen(Effect.sleep(1))),
      )
    },
    setWeather: (weather) => {
      checkWeather(weather, (name) => world.machineNamed(name) !== undefined)
      wires.weather = weather
    },
    now: () => timeline.now,
    heal: () =>
      run(function* () {
        endFaults(world)
        for (const machine of world.machines) yield* bringUp(world, machine)
      }),
    sleep: (durationMs) => timeline.call(Effect.sleep(durationMs)),
    converge: (repo) =>
      run(function* () {
        const [startMs, circles] = [timeline.now, yield* seedersOf(world, repo)]
        const agreed = yield* converge(world, circles, workload.cobTypes ?? [])
        // A broken law has ended the run.
        if (agreed === undefined) return yield* Effect.never
        onConverged(agreed.atMs - startMs)
        record.tell("phase", [], "the nodes agree")
        yield* checkAtRest(world, circles(), workload)
        return record.violation ? yield* Effect.never : (agreed.states[0] as RepoState)
      }),
  }
}

const holdersOf = (world: World): Circle[] => {
  const holders = new Map<RepoId, Machine[]>()
  for (const machine of world.machines)
    for (const repo of world.watch.copiesOf(machine).keys())
      holders.set(repo, [...(holders.get(repo) ?? []), machine])
  return [...holders].map(([repo, members]) => ({ repo, members }))
}

/**
 * Runs a script under virtual time, which passes only while the script awaits the network or a node. It rejects with
 * what the script throws, or with `SimulationFailed`.
 */
export const simulate = async (
  script: (network: SimulatedNetwork) => unknown,
  options: ScriptOptions = {},
): Promise<Outcome> => {
  const world = new World(options.seed ?? 1, options.onTrace)
  let convergenceMs: number | null = null
  const thrown: unknown[] = []
  const network = networkOf(world, options, (afterMs) => (convergenceMs = afterMs))
  world.spawn(plot(world, () => holdersOf(world)))
  await world.run(
    Effect.catch(
      world.timeline.host(() => script(network)),
      (error) => Effect.sync(() => void thrown.push(error)),
    ),
  )
  const outcome = outcomeOf(world, convergenceMs)
  if (outcome.violation !== null) throw new SimulationFailed(outcome)
  if (thrown.length > 0) throw thrown[0]
  return outcome
}
