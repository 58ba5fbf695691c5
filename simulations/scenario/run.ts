/** Runs a scenario: sets up, takes its steps, heals every fault, and waits for agreement. */
import * as Effect from "effect/Effect"
import { isSapwoodError } from "../../src/core/errors.ts"
import { type Circle, circleOf, converge, convergenceMaxMs, plot } from "../checks/convergence.ts"
import { followFeed } from "../checks/news.ts"
import { acknowledge, checkMerge } from "../checks/writes.ts"
import { type Outcome, outcomeOf } from "../outcome.ts"
import { asGuest, checkAtRest, checkInvariants, type Workload } from "../workload.ts"
import { makeDice } from "../world/dice.ts"
import type { Machine } from "../world/machine.ts"
import { World } from "../world/world.ts"
import { lies } from "./lies.ts"
import { bringUp, endFaults, mishaps, revive } from "./mishaps.ts"
import { operations } from "./operations.ts"
import { notAScenario, type Scenario, type Step } from "./scenario.ts"
import { setUp } from "./set-up.ts"
import type { Acting, Cue, Stage, WriteCue } from "./stage.ts"

export interface RunOptions extends Workload {
  /** Receives the trace, a line at a time. */
  readonly onTrace?: ((line: string) => void) | undefined
}

const stepsSettleMs = 100

const actOf = (name: string, workload: Workload): ((cue: WriteCue) => Acting) | undefined => {
  const own = Object.hasOwn(workload.operations ?? {}, name) ? workload.operations?.[name] : undefined
  if (own === undefined) return (operations[name] ?? lies[name])?.run
  return (cue) =>
    Effect.catch(asGuest(cue.world, cue, own), (error) =>
      isSapwoodError(error) ? Effect.fail(error) : Effect.die(error),
    )
}

const join = ({ world, stage, machine }: Cue): void => {
  world.record.faults.join++
  const seed = machine.use((node) =>
    Effect.forEach(Object.values(stage.repos), (repo) => node.policies.seed(repo)),
  )
  world.spawn(Effect.andThen(revive(world, machine), seed))
}

const take = (stage: Stage, step: Step, workload: Workload): Effect.Effect<void> => {
  const { world } = stage
  const [machine, ...others] = [step.node, ...(step.others ?? [])].map((name) =>
    world.machineNamed(name),
  ) as [Machine]
  const { pick = 0, forMs = 0 } = step
  const text = `${step.node} at ${world.timeline.now} (${pick})`
  const cue: Cue = {
    world,
    stage,
    machine,
    others,
    pick,
    forMs,
    text,
    dice: makeDice(step.node, step.do, pick),
  }
  const [act, repoId] = [
    actOf(step.do, workload),
    step.private || operations[step.do]?.isPrivate ? stage.repos.private : stage.repos.public,
  ]
  if (act === undefined) return Effect.sync(() => (mishaps[step.do]?.run ?? join)(cue))
  if (repoId === undefined) return Effect.void
  const what = [
    `${step.node}: ${step.do}`,
    ...(step.others ?? []),
    ...(step.private ? ["(private)"] : []),
  ].join(" ")
  const fault = lies[step.do]?.fault
  return machine
    .useRepo(
      repoId,
      Effect.fnUntraced(function* (repo, node) {
        if (fault && machine.isHonest) return yield* Effect.fail({ message: "it is honest" })
        const full = { ...cue, node, repo }
        const { life } = machine
        // It must not sign over its own engine's write, or it would fork by accident.
        const result = yield* machine.isHonest ? act(full) : stage.liarsTurn.withPermit(act(full))
        if (machine.life !== life) return
        yield* acknowledge(world, machine, node, result)
        if (step.do === "patch.merge" && machine.isHonest) checkMerge(world, machine)
        world.record.tell(fault ? "fault" : "write", [step.node], what)
        if (fault) world.record.faults[fault]++
        else if (machine.isHonest) yield* checkInvariants(world, full, workload)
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
  endFaults(world)
  for (const machine of world.machines) {
    yield* bringUp(world, machine)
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
  followFeed(world, honest[scenario.seed % honest.length] as Machine)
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
  yield* checkAtRest(world, circles(), workload)
  for (const { repo, members } of circles())
    yield* world.confirmations.awaitAll(repo, members, convergenceMaxMs)
})

/** A broken law is in the outcome. It throws only for a step that it does not know. */
export const runScenario = async (scenario: Scenario, options: RunOptions = {}): Promise<Outcome> => {
  const known = [options.operations ?? {}, operations, lies, mishaps, { join }].flatMap((table) =>
    Object.keys(table),
  )
  const unknown = scenario.steps.find((step) => !known.includes(step.do))
  if (unknown !== undefined) throw notAScenario(`there is no step named ${unknown.do}.`)
  const world = new World(scenario.seed, options.onTrace)
  let convergenceMs: number | null = null
  await world.run(play(world, scenario, options, (afterMs) => (convergenceMs = afterMs)))
  return outcomeOf(world, convergenceMs)
}
