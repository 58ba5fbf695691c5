/** Runs a scenario: sets up, takes its steps, heals every fault, and waits for agreement. */
import * as Effect from "effect/Effect"
import type { NodeCalls } from "../../src/api/node.ts"
import type { Repo } from "../../src/api/repos.ts"
import { type Circle, circleOf, converge, plot } from "../checks/convergence.ts"
import type { AnyCobType } from "../checks/state.ts"
import { acknowledge, checkViews } from "../checks/writes.ts"
import { type Outcome, outcomeOf } from "../outcome.ts"
import { makeDice } from "../world/dice.ts"
import type { Machine } from "../world/machine.ts"
import { promised } from "../world/promised.ts"
import { World } from "../world/world.ts"
import { lies } from "./lies.ts"
import { mishaps, revive } from "./mishaps.ts"
import { operations } from "./operations.ts"
import { notAScenario, type Scenario, type Step } from "./scenario.ts"
import { setUp } from "./set-up.ts"
import type { Acting, Cue, Stage, WriteCue } from "./stage.ts"
import { isSapwoodError } from "../../src/core/errors.ts"

export interface Actor {
  readonly node: NodeCalls
  readonly repo: Repo
  /** Chooses by the scenario, so that a run repeats and shrinks. Nothing if there are no items. */
  pick<A>(this: void, items: readonly A[]): A | undefined
}

/** What to simulate besides issues, patches, pushes and identity changes. Its functions may await only the nodes. */
export interface Workload {
  /** Their objects must converge too. */
  readonly cobTypes?: readonly AnyCobType[]
  /** One that a node refuses is passed over. Any other throw ends the run. */
  readonly operations?: Readonly<Record<string, (actor: Actor) => unknown>>
  /** Each is given a node after each of its writes, and every node at the end. It throws, or gives `false`, if it does not hold. */
  readonly invariants?: Readonly<Record<string, (actor: Actor) => unknown>>
}

export interface RunOptions extends Workload {
  /** Receives the trace, a line at a time. */
  readonly onTrace?: ((line: string) => void) | undefined
}

const stepsSettleMs = 100

const asGuest = (
  cue: Pick<WriteCue, "stage" | "machine" | "node" | "repo" | "dice">,
  guest: (actor: Actor) => unknown,
) => {
  const { stage, machine, dice } = cue
  const [node, repo] = [cue.node, cue.repo].map((handle) => promised(stage.world, machine, handle))
  return stage.world.timeline.host(() =>
    guest({ node: node as NodeCalls, repo: repo as Repo, pick: dice.pick }),
  )
}

const checkInvariants = Effect.fnUntraced(function* (
  cue: Parameters<typeof asGuest>[0],
  { invariants = {} }: Workload,
) {
  const { machine, stage } = cue
  const { life } = machine
  for (const [name, invariant] of Object.entries(invariants)) {
    const fault = yield* Effect.match(asGuest(cue, invariant), {
      onFailure: (error) => (error instanceof Error ? error.message : String(error)),
      onSuccess: (holds) => (holds === false ? "it does not hold" : undefined),
    })
    if (fault !== undefined && life?.node !== undefined && machine.life === life)
      stage.world.record.violate(name, [machine.name], `on ${machine.name}, ${fault}`)
  }
})

const actOf = (name: string, workload: Workload): ((cue: WriteCue) => Acting) | undefined => {
  const own = Object.hasOwn(workload.operations ?? {}, name) ? workload.operations?.[name] : undefined
  if (own === undefined) return (operations[name] ?? lies[name])?.run
  return (cue) =>
    Effect.catch(asGuest(cue, own), (error) =>
      isSapwoodError(error) ? Effect.fail(error) : Effect.die(error),
    )
}

const take = (stage: Stage, step: Step, workload: Workload): Effect.Effect<void> => {
  const { world } = stage
  const [machine, ...others] = [step.node, ...(step.others ?? [])].map((name) =>
    world.machineNamed(name),
  ) as [Machine]
  const { pick = 0, forMs = 0 } = step
  const text = `${step.node} at ${world.timeline.now} (${pick})`
  const cue: Cue = { stage, machine, others, pick, forMs, text, dice: makeDice(step.node, step.do, pick) }
  const [act, repoId] = [
    actOf(step.do, workload),
    (step.private && stage.repos.private) || stage.repos.public,
  ]
  if (act === undefined) return Effect.sync(() => mishaps[step.do]?.run(cue))
  const what = [
    `${step.node}: ${step.do}`,
    ...(step.others ?? []),
    ...(step.private ? ["(private)"] : []),
  ].join(" ")
  const fault = lies[step.do]?.fault
  return machine
    .use(
      Effect.fnUntraced(function* (node) {
        const full = { ...cue, node, repo: yield* node.repos.get(repoId) }
        const { life } = machine
        const result = yield* act(full)
        if (machine.life !== life) return
        yield* acknowledge(world, machine, node, result)
        world.record.tell(fault ? "fault" : "write", [step.node], what)
        if (fault) world.record.faults[fault]++
        else yield* checkInvariants(full, workload)
      }),
    )
    .pipe(
      Effect.catch(({ message }) =>
        Effect.sync(() => world.record.tell("refused", [step.node], `${what} fails: ${message}`)),
      ),
    )
}

const heal = Effect.fnUntraced(function* (stage: Stage) {
  const { world, repos } = stage
  stage.isHealed = true
  world.record.tell("phase", [], "all faults end")
  world.wires.heal()
  for (const { disk } of world.machines)
    Object.assign(disk, { isFull: false, fuse: undefined, tamper: undefined })
  for (const machine of world.machines) {
    // One that is starting or closing is let finish.
    for (yield* revive(world, machine); machine.life?.node === undefined; yield* revive(world, machine))
      yield* Effect.sleep(10)
    yield* machine.use(
      Effect.fnUntraced(function* ({ policies }) {
        for (const { node, policy } of yield* policies.nodes())
          if (policy === "block") yield* policies.unblock(node)
        for (const repo of Object.values(repos)) yield* policies.seed(repo, { scope: "all" })
      }),
    )
  }
})

const play = Effect.fnUntraced(function* (
  world: World,
  scenario: Scenario,
  workload: Workload,
  onConverged: (afterMs: number) => void,
) {
  const stage = yield* setUp(world, scenario)
  const honest = world.machines.filter(({ isHonest }) => isHonest)
  const circles = (): Circle[] =>
    Object.values(stage.repos).map((repo) => circleOf(world, repo, honest[0] as Machine, honest))
  world.spawn(plot(world, circles))
  world.record.tell("phase", [], "the steps begin")
  world.wires.weather = scenario.weather
  let running = 0
  for (const step of scenario.steps) {
    if (step.afterMs > 0) yield* Effect.sleep(step.afterMs)
    running++
    world.spawn(Effect.map(take(stage, step, workload), () => running--))
  }
  do yield* Effect.sleep(stepsSettleMs)
  while (running > 0)

  const healedAtMs = world.timeline.now
  yield* heal(stage)
  const agreed = yield* converge(world, circles, workload.cobTypes ?? [])
  if (agreed === undefined) return
  world.record.curve.push([world.timeline.now, 1])
  world.record.tell("phase", [], "the nodes agree")
  onConverged(agreed.atMs - healedAtMs)
  for (const machine of honest) yield* machine.use((node) => checkViews(world, machine, node))
  for (const { repo: id, members } of circles()) {
    for (const machine of members) {
      const dice = makeDice(machine.name)
      yield* machine.use((node) =>
        Effect.flatMap(node.repos.get(id), (repo) =>
          checkInvariants({ stage, machine, node, repo, dice }, workload),
        ),
      )
    }
  }
})

/** A broken law is in the outcome. It throws only for a step that it does not know. */
export const runScenario = async (scenario: Scenario, options: RunOptions = {}): Promise<Outcome> => {
  const known = [options.operations ?? {}, operations, lies, mishaps].flatMap((table) => Object.keys(table))
  const unknown = scenario.steps.find((step) => !known.includes(step.do))
  if (unknown !== undefined) throw notAScenario(`there is no step named ${unknown.do}.`)
  const world = new World(scenario.seed, options.onTrace)
  let convergenceMs: number | null = null
  await world.run(play(world, scenario, options, (afterMs) => (convergenceMs = afterMs)))
  return outcomeOf(world, convergenceMs)
}
