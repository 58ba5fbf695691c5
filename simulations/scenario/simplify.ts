/** The scenarios that are one change simpler than a given one, boldest first. */
import type { NodePlan, Scenario, Step } from "./scenario.ts"

/** Makes the simpler scenario only when it is asked for. Nothing if the change would do nothing. */
export type Simplification = () => Scenario | undefined

const without = <A extends object>(value: A, key: keyof A): A =>
  Object.fromEntries(Object.entries(value).filter(([name]) => name !== key)) as A

/** Halves, quarters and so on, down to single items, and later ones before earlier ones. */
const slicesOf = (length: number): [start: number, end: number][] => {
  const slices: [number, number][] = []
  for (let size = length; size > 0; size = size === 1 ? 0 : Math.ceil(size / 2))
    for (let end = length; end > 0; end -= size) slices.push([Math.max(0, end - size), end])
  return slices
}

/** The step after them keeps its time. */
const keepingSteps = (scenario: Scenario, keep: (step: Step, index: number) => boolean): Scenario => {
  let waitMs = 0
  const steps = scenario.steps.flatMap((step, index) => {
    const afterMs = waitMs + step.afterMs
    waitMs = keep(step, index) ? 0 : afterMs
    return keep(step, index) ? [{ ...step, afterMs }] : []
  })
  return { ...scenario, steps }
}

/** Whoever dialled a node that goes dials what that one did, so the rest stay connected. */
const withoutNodes = (scenario: Scenario, gone: readonly NodePlan[]): Scenario => {
  const dialsOfGone = new Map(gone.map(({ name, dials }) => [name, dials]))
  const stays = (name: string) => !dialsOfGone.has(name)
  const nodes = scenario.nodes
    .filter(({ name }) => stays(name))
    .map((node) => {
      const reached = new Set(node.dials)
      for (const name of reached) for (const next of dialsOfGone.get(name) ?? []) reached.add(next)
      return { ...node, dials: [...reached].filter((name) => stays(name) && name !== node.name) }
    })
  const steps = keepingSteps(scenario, ({ node }) => stays(node)).steps.map((step) => {
    const others = step.others?.filter(stays) ?? []
    return others.length > 0 ? { ...step, others } : without(step, "others")
  })
  const links = scenario.weather.links?.filter(({ between }) => between.every(stays))
  return { ...scenario, nodes, steps, weather: { ...scenario.weather, ...(links && { links }) } }
}

/** Lets one node take the steps of another, which can then go. */
const merged = (scenario: Scenario, gone: NodePlan, heir: NodePlan): Scenario | undefined => {
  if (gone.dishonest || heir.dishonest || !scenario.steps.some(({ node }) => node === gone.name))
    return undefined
  const steps = scenario.steps.map((step) => (step.node === gone.name ? { ...step, node: heir.name } : step))
  return withoutNodes({ ...scenario, steps }, [gone])
}

const simplerNodes = (scenario: Scenario, node: NodePlan, index: number): Simplification[] => {
  const replaced = (simpler: NodePlan | false) =>
    simpler ? { ...scenario, nodes: scenario.nodes.with(index, simpler) } : undefined
  const isNeeded = (key: string) =>
    key === "dishonest" && scenario.steps.some((step) => step.node === node.name)
  return [
    () => replaced(node.dials.length > 1 && { ...node, dials: node.dials.slice(0, 1) }),
    ...(["skewMs", "late", "insider", "delegate", "relay", "dishonest"] as const).map(
      (key) => () => replaced(key in node && !isNeeded(key) && without(node, key)),
    ),
  ]
}

const rounded = (valueMs: number): number => 10 ** Math.floor(Math.log10(valueMs))

const simplerSteps = (scenario: Scenario, step: Step, index: number): Simplification[] => {
  const replaced = (simpler: Step | false) =>
    simpler ? { ...scenario, steps: scenario.steps.with(index, simpler) } : undefined
  const { afterMs, forMs = 0 } = step
  return [
    () => replaced(afterMs > 0 && { ...step, afterMs: 0 }),
    () => replaced(afterMs > rounded(afterMs) && { ...step, afterMs: rounded(afterMs) }),
    ...(["pick", "forMs", "others", "private"] as const).map(
      (key) => () => replaced(key in step && without(step, key)),
    ),
    () => replaced(forMs > rounded(forMs) && { ...step, forMs: rounded(forMs) }),
  ]
}

const heirsMax = 4

/** In stages. Each change removes something or lowers a number, so shrinking comes to an end. */
export const simplificationsOf = (scenario: Scenario): Simplification[][] => {
  const { nodes, steps, weather, threshold } = scenario
  const others = nodes.slice(1)
  const stepSlices = slicesOf(steps.length).map(
    ([start, end]) =>
      () =>
        keepingSteps(scenario, (_, index) => index < start || index >= end),
  )
  const boldCount = 7
  return [
    stepSlices.slice(0, boldCount),
    slicesOf(others.length).map(
      ([start, end]) =>
        () =>
          withoutNodes(scenario, others.slice(start, end)),
    ),
    stepSlices.slice(boldCount),
    others.flatMap((gone, index) =>
      nodes.slice(0, Math.min(index + 1, heirsMax)).map((heir) => () => merged(scenario, gone, heir)),
    ),
    [
      ...Object.keys(weather).map((key) => () => ({
        ...scenario,
        weather: without(weather, key as keyof typeof weather),
      })),
      () => (threshold > 1 ? { ...scenario, threshold: threshold - 1 } : undefined),
      ...nodes.flatMap((node, index) => simplerNodes(scenario, node, index)),
    ],
    steps.flatMap((step, index) => simplerSteps(scenario, step, index)),
  ]
}
