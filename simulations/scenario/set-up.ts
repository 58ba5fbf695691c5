/** Brings the network of a scenario to where its steps begin, with no fault yet. */
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { Doc } from "../../src/api/document.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import { convergenceMaxMs, refsAgree } from "../checks/convergence.ts"
import { type Machine, type Node, workingCopyPath as path } from "../world/machine.ts"
import type { World } from "../world/world.ts"
import type { NodePlan, Scenario } from "./scenario.ts"
import type { Stage } from "./stage.ts"

const build = (world: World, plans: readonly NodePlan[]): (NodePlan & { machine: Machine })[] => {
  const cast = plans.map((plan) => ({ ...plan, machine: world.add(plan.name) }))
  for (const { machine, name, dials, relay, dishonest, skewMs = 0 } of cast) {
    const connect = dials.flatMap((other) => world.machineNamed(other)?.address ?? [])
    machine.options = { connect, externalAddresses: relay ? [`${name}.invalid:8776`] : [] }
    machine.isHonest = !dishonest
    machine.skewMs = skewMs
    if (skewMs !== 0) world.record.faults.clockSkew++
  }
  return cast
}

export const setUp = Effect.fnUntraced(function* (
  world: World,
  { nodes, threshold, steps }: Scenario,
): Effect.fn.Return<Stage, SapwoodError> {
  const cast = build(world, nodes)
  if (steps.some((step) => step.do === "lie.claim-id"))
    for (const { machine } of cast) machine.alsoOn = world.insecureNetwork
  const [founder, present] = [world.machines[0] as Machine, cast.filter(({ late }) => !late)]
  const root = founder.disk.store.workingCopyAt(path).commit({ files: { "README.md": "# Orchard\n" } })
  const allow = cast.filter(({ insider }) => insider).map(({ machine }) => machine.did)
  yield* founder.start
  const origin = yield* founder.use((node) => node.repos.init({ path, name: "orchard" }))
  const hidden =
    allow.length > 0 &&
    (yield* founder.use((node) => node.repos.init({ path, name: "cellar", visibility: "private", allow })))
  // So that the first steps find something to act on.
  const head = founder.disk.store
    .workingCopyAt(path)
    .commit({ branch: "graft", parents: [root], files: { "graft.txt": "" } })
  for (const repo of hidden ? [origin, hidden] : [origin]) {
    yield* repo.issues.open({ title: "Leaks at dawn", description: "Every day" })
    yield* repo.patches.open({ path, head, title: "Graft" })
  }
  const repos = { public: origin.id, ...(hidden ? { private: hidden.id } : {}) }

  // Outsiders seed the private repository too, so they would take it if it came their way.
  const seedAll = (node: Node) => Effect.forEach(Object.values(repos), (repo) => node.policies.seed(repo))
  yield* Effect.forEach(
    present.slice(1),
    ({ machine }) => Effect.andThen(machine.start, machine.use(seedAll)),
    {
      concurrency: "unbounded",
    },
  )
  const members = present
    .filter(({ dishonest, delegate }) => !dishonest || delegate)
    .map(({ machine }) => machine)
  const spread = Effect.suspend(() =>
    refsAgree(world, () => [{ repo: origin.id, members }], world.timeline.now + convergenceMaxMs),
  )
  yield* spread

  const others = present.slice(1).filter(({ delegate }) => delegate)
  for (const { machine } of others)
    yield* machine.use((node) =>
      Effect.flatMap(node.repos.get(origin.id), (repo) =>
        repo.push({ refs: [{ name: "main", source: root }] }),
      ),
    )
  world.record.reached.dishonestDelegate += others.filter(({ dishonest }) => dishonest).length
  if (others.length > 0) {
    yield* spread
    const delegates = [founder.did, ...others.map(({ machine }) => machine.did)]
    const doc = Doc.withEdits((yield* origin.info()).doc, (raw) =>
      Object.assign(raw, { delegates, threshold: Math.min(threshold, delegates.length) }),
    )
    yield* origin.identity.propose({ title: "Share the work", doc })
    yield* spread
  }
  return { world, repos, root, insiders: allow, liarsTurn: Semaphore.makeUnsafe(1) }
})
