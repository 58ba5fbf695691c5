/** One run of a study. The network is set up and left to settle, and then written to under weather that never ends. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { Oid, RepoId } from "../../src/core/ids.ts"
import { convergenceMaxMs, refsAgree } from "../checks/convergence.ts"
import { acknowledge } from "../checks/writes.ts"
import type { TrackedWrite } from "../world/arrivals.ts"
import { noiseFrom } from "../world/dice.ts"
import type { Machine } from "../world/machine.ts"
import { TrafficMeter } from "../world/traffic.ts"
import { distancesOf } from "../world/weather.ts"
import { World } from "../world/world.ts"
import { heldAfter } from "../propagation.ts"
import { type Conditions, tuningOf } from "./conditions.ts"
import { neighboursIn } from "./own-topology.ts"
import { type Layout, layoutOf, type Plan, planOf, weatherOf } from "./plan.ts"
import type { Measurements } from "./results.ts"

/** Dynamic peering looks for more peers every 30 seconds. */
const peeringMs = 2 * 60_000
const arrivalCheckIntervalMs = 1000

interface Run {
  readonly world: World
  readonly conditions: Conditions
  readonly layout: Layout
  plan: Plan
  /** One for each planned write that has been made. */
  readonly made: TrackedWrite[]
  /** When the measuring began. */
  startMs: number
}

const machineOf = ({ world }: Run, name: string): Machine => world.machineNamed(name) as Machine

const startNodes = (run: Run): Effect.Effect<void, SapwoodError> => {
  const { world, conditions, layout } = run
  const dialled = new Map(layout.names.map((name) => [world.add(name).name, [] as string[]]))
  for (const [from, to] of layout.links) dialled.get(from)?.push(machineOf(run, to).address)
  for (const machine of world.machines) {
    const addresses = dialled.get(machine.name) ?? []
    machine.options = {
      ...(conditions.topology === "dynamic"
        ? { peering: "dynamic", bootstrap: addresses }
        : { connect: addresses }),
      externalAddresses: layout.relays.has(machine.name) ? [`${machine.name}.invalid:8776`] : [],
      limits: {
        connections: { outbound: conditions.dynamicPeers },
        fetchTimeoutMs: conditions.fetchTimeoutMs,
      },
      gossip: tuningOf(conditions),
    }
  }
  return Effect.forEach(world.machines, ({ start }) => start, { concurrency: "unbounded", discard: true })
}

const connectionsIn = (world: World) =>
  Effect.forEach(world.machines, (machine) =>
    machine.use((node) =>
      Effect.map(node.peers(), (peers) => [machine.name, peers.map(({ id }) => world.nameOf(id))] as const),
    ),
  )

const spreadRepos = Effect.fnUntraced(function* (run: Run): Effect.fn.Return<RepoId[], SapwoodError> {
  const { world, plan } = run
  const circles = yield* Effect.forEach(
    plan.seeds,
    Effect.fnUntraced(function* (names, index) {
      const members = names.map((name) => machineOf(run, name))
      const [founder, ...others] = members as [Machine]
      const { id: repo } = yield* founder.use((node) => node.repos.init({ name: `repo-${index}` }))
      for (const other of others as Machine[]) yield* other.use((node) => node.policies.seed(repo))
      return { repo, members }
    }),
  )
  yield* refsAgree(world, () => circles, world.timeline.now + convergenceMaxMs)
  return circles.map(({ repo }) => repo)
})

const write = (run: Run, machine: Machine, id: RepoId): Effect.Effect<void, SapwoodError> =>
  machine.useRepo(
    id,
    Effect.fnUntraced(function* (repo, node) {
      const { world, conditions, made } = run
      const description = noiseFrom(conditions.writeBytes, made.length)
      yield* acknowledge(
        world,
        machine,
        node,
        yield* repo.issues.open({ title: `Write ${made.length}`, description }),
      )
      const tip = world.watch.copiesOf(machine).get(id)?.namespaces.get(machine.id)
      made.push(world.arrivals.writes.get(tip as Oid) as TrackedWrite)
    }),
  )

const conduct = Effect.fnUntraced(function* (run: Run): Effect.fn.Return<void, SapwoodError> {
  const { world, conditions, layout, made } = run
  const { timeline, wires, record } = world
  const weather = weatherOf(conditions)
  wires.weather = distancesOf(weather)
  yield* startNodes(run)
  if (conditions.topology === "dynamic") {
    yield* Effect.sleep(peeringMs)
    run.plan = planOf(conditions, world.seed, layout.names, new Map(yield* connectionsIn(world)))
  }
  const repos = yield* spreadRepos(run)
  yield* Effect.sleep(conditions.warmUpMs)

  wires.weather = weather
  wires.meter = new TrafficMeter()
  Object.assign(record.traffic, { announcements: 0, firstHearings: 0 })
  run.startMs = timeline.now
  const { writes, seeds } = run.plan
  for (const { author, repo } of writes) {
    yield* write(run, machineOf(run, author), repos[repo] as RepoId)
    yield* Effect.sleep(Math.max(0, run.startMs + made.length * conditions.writeIntervalMs - timeline.now))
  }
  for (const [index, { atMs, heldAtMs }] of made.entries()) {
    const seedCount = seeds[writes[index]?.repo ?? 0]?.length ?? 0
    while (heldAtMs.size < seedCount && timeline.now <= atMs + conditions.timeoutMs)
      yield* Effect.sleep(arrivalCheckIntervalMs)
  }
})

export const runTrial = async (conditions: Conditions, seed: number): Promise<Measurements> => {
  const [world, layout] = [new World(seed), layoutOf(conditions, seed)]
  const plan = planOf(conditions, seed, layout.names, neighboursIn(layout.links))
  const run: Run = { world, conditions, layout, plan, made: [], startMs: 0 }
  await world.run(conduct(run))
  const { record, timeline, wires } = world
  // A broken law ends the run. The writes that it had yet to make are missing like any other.
  const writes = run.plan.writes.map(({ author, repo }, index) => {
    const others = run.plan.seeds[repo]?.filter((name) => name !== author) ?? []
    return { author, repo, heldAfterMs: heldAfter(run.made[index], others, conditions.timeoutMs) }
  })
  return {
    seed,
    digest: record.digest,
    violation: record.violation ?? null,
    durationMs: timeline.now - run.startMs,
    amplification: record.amplification,
    writes,
    traffic: wires.meter.read(layout.names),
  }
}
