/** Draws a scenario from a seed: the shape, the roles, the rates, and which operations and faults are switched off. */
import { InvalidInput } from "../../src/core/errors.ts"
import { limits } from "../../src/core/limits.ts"
import { type Dice, makeDice } from "../world/dice.ts"
import type { Weather } from "../world/weather.ts"
import { lies } from "./lies.ts"
import { mishaps } from "./mishaps.ts"
import { operations } from "./operations.ts"
import type { NodePlan, Scenario, Step } from "./scenario.ts"
import { dialsOf, hubCount, inboundMax, topologies, topologiesFor, type Topology } from "./topology.ts"

export interface Shape {
  /** By default the seed chooses from 2 to 8. */
  readonly nodes?: number | undefined
  /** By default the seed chooses from 10 to 50. */
  readonly writes?: number | undefined
  readonly topology?: Topology | undefined
  /** `false` leaves out every fault. */
  readonly faults?: boolean | undefined
}

/** A write can bring a fault and a lie with it. */
const writesMax = Math.floor(limits.simulatedStepsMax / 4)

/** Throws `InvalidInput`. */
export const checkShape = ({ nodes = 2, writes = 0, topology = "line" }: Shape): void => {
  const refuse = (message: string) => new InvalidInput({ message })
  if (!Number.isInteger(nodes) || nodes < 1 || nodes > limits.simulatedNodesMax)
    throw refuse(`A simulation has from 1 to ${limits.simulatedNodesMax} nodes.`)
  if (!Number.isInteger(writes) || writes < 0 || writes > writesMax)
    throw refuse(`A simulation has from 0 to ${writesMax} writes.`)
  if (!topologies.includes(topology)) throw refuse(`A topology is one of ${topologies.join(", ")}.`)
  if (["star", "mesh"].includes(topology) && nodes > inboundMax)
    throw refuse(`A node accepts ${inboundMax} connections, so a ${topology} has no more nodes than that.`)
}

/** With a jump back on top, two clocks stay within the hour that the protocol allows. */
const skewMaxMs = 15 * 60_000

const flag = <Name extends string>(name: Name, isSet: boolean) =>
  (isSet ? { [name]: true } : {}) as { [N in Name]?: true }

const drawWeather = (dice: Dice): Weather => {
  const rates = {
    latencyMs: dice.between(1, 200),
    jitterMs: dice.between(1, 300),
    dropped: dice.between(1, 40) / 100,
    duplicated: dice.between(1, 20) / 100,
    reordered: dice.between(1, 30) / 100,
    lostInFetch: dice.between(1, 20) / 1000,
  }
  return Object.fromEntries(Object.entries(rates).filter(() => dice.chance(0.5)))
}

const drawNodes = (dice: Dice, count: number, topology: Topology, hasFaults: boolean): NodePlan[] => {
  const liarCount = hasFaults && count > 2 && dice.chance(0.5) ? (count > 3 && dice.chance(0.4) ? 2 : 1) : 0
  const lateCount = hasFaults && count - liarCount > 2 && dice.chance(0.4) ? 1 : 0
  const [honestCount, hasSkew, hasPrivate] = [
    count - liarCount,
    hasFaults && dice.chance(0.4),
    dice.chance(0.4),
  ]
  const some = (most: number) =>
    Array.from({ length: most }, () => dice.between(1, honestCount - lateCount - 1))
  const [delegates, insiders] = [some(dice.between(0, 3)), hasPrivate ? some(dice.between(1, 3)) : []]
  for (let liar = honestCount; liar < count; liar++) if (dice.chance(0.35)) delegates.push(liar)
  const dialled = new Set<number>()
  const nodes = Array.from({ length: count }, (_, index) => {
    const dials = new Set(dialsOf(topology, index, count, dice))
    // A private repository travels through insiders alone.
    if (insiders.includes(index)) dials.add(dice.pick([0, ...insiders.filter((other) => other < index)]) ?? 0)
    // A delegate is there from the start, so it cannot wait for a node that joins late.
    if (index >= honestCount && delegates.includes(index)) dials.add(0)
    dials.delete(index)
    for (const other of dials) dialled.add(other)
    return {
      name: `n${index}`,
      dials: [...dials].map((other) => `n${other}`),
      ...flag("delegate", delegates.includes(index)),
      ...flag("insider", insiders.includes(index)),
      ...flag("dishonest", index >= honestCount),
      ...flag("late", index >= honestCount - lateCount && index < honestCount),
      ...(hasSkew && dice.chance(0.5) ? { skewMs: dice.between(-skewMaxMs, skewMaxMs) } : {}),
    }
  })
  const isRelay = (index: number) => (topology === "hubs" ? index < hubCount(count) : dialled.has(index))
  return nodes.map((node, index) => ({ ...node, ...flag("relay", isRelay(index)) }))
}

/** Each name as often as its weight, less those that this run switches off. */
const bagOf = (dice: Dice, weights: Iterable<readonly [string, number]>, keep: number): string[] =>
  [...weights].flatMap(([name, weight]) => (dice.chance(keep) ? Array<string>(weight).fill(name) : []))

const weightsOf = (table: Readonly<Record<string, { weight: number }>>) =>
  Object.entries(table).map(([name, { weight }]) => [name, weight] as const)

/** `own` names the operations of a workload of one's own. They make up about half of the writes. */
export const scenarioOf = (seed: number, shape: Shape = {}, own: readonly string[] = []): Scenario => {
  checkShape(shape)
  const dice = makeDice(seed, "scenario")
  const drawn = { nodes: dice.between(2, 8), writes: dice.between(10, 50) }
  const [count, writeCount, hasFaults] = [
    shape.nodes ?? drawn.nodes,
    shape.writes ?? drawn.writes,
    shape.faults ?? true,
  ]
  const topology = shape.topology ?? (dice.pick(topologiesFor(count)) as Topology)
  const nodes = drawNodes(dice, count, topology, hasFaults)
  const honest = nodes.filter(({ dishonest }) => !dishonest)
  const delegates = nodes.filter(({ delegate }, index) => delegate || index === 0)
  const insiders = nodes.filter(({ insider }, index) => insider || index === 0)
  const outsiders = nodes.filter((node) => !insiders.includes(node))
  const nameAmong = (some: readonly NodePlan[]) => (dice.pick(some) as NodePlan).name

  const writes = ["issue.open", ...bagOf(dice, weightsOf(operations), 0.7)].filter(
    (name) => insiders.length > 1 || !operations[name]?.isPrivate,
  )
  const faults = hasFaults ? bagOf(dice, weightsOf(mishaps), 0.5) : []
  const [faultRate, paceMs] = [dice.between(5, 50) / 100, dice.pick([50, 500, 2000, 10_000]) ?? 0]
  const steps: Step[] = []
  let nowMs = 0
  const downUntilMs = new Map<string, number>()
  const add = (node: string, name: string, more: Partial<Step> = {}, slowness = 1) => {
    const afterMs = slowness === 1 && dice.chance(0.3) ? 0 : dice.between(0, slowness * paceMs)
    nowMs += afterMs
    if (mishaps[name]?.takesDown) downUntilMs.set(node, nowMs + (more.forMs ?? 0))
    steps.push({ afterMs, node, do: name, ...more, pick: dice.between(0, 99) })
  }
  // One that joins after the last write takes in the whole history at once.
  const joinAt = dice.between(0, 2 * writeCount)
  /** Writes on a node that is down test little, so these are avoided where there is a choice. */
  const authorAmong = (some: readonly NodePlan[], written: number) => {
    const running = some.filter(
      ({ name, late }) => (late ? written > joinAt : true) && (downUntilMs.get(name) ?? 0) <= nowMs,
    )
    return running.length > 0 ? nameAmong(running) : undefined
  }
  /** Votes that are due: a proposal or a merge needs several to take effect. */
  const invited: [node: string, name: string][] = []

  const addWrite = (written: number) => {
    const vote = dice.chance(0.5) ? invited.shift() : undefined
    if (vote !== undefined) return add(...vote, {}, 3)
    const name = dice.pick(own.length > 0 && dice.chance(0.5) ? own : writes) as string
    const { byDelegate, aboutOther, invites } = (own.includes(name) ? undefined : operations[name]) ?? {}
    const isPrivate = insiders.length > 1 && (operations[name]?.isPrivate ?? dice.chance(0.3))
    const authors = isPrivate
      ? insiders.slice(0, byDelegate ? 1 : undefined)
      : byDelegate
        ? delegates
        : honest
    const author = authorAmong(authors, written)
    if (author === undefined) return add(authorAmong(honest, written) ?? nameAmong(honest), "issue.comment")
    add(author, name, {
      ...(aboutOther ? { others: [nameAmong(honest)] } : {}),
      ...flag("private", isPrivate),
    })
    for (const other of invites && !isPrivate ? delegates : [])
      if (other.name !== author && dice.chance(0.6)) invited.push([other.name, invites as string])
  }

  for (let written = 0; written < writeCount; written++) {
    addWrite(written)
    const fault = dice.chance(faultRate) ? dice.pick(faults) : undefined
    if (fault !== undefined) {
      const others = mishaps[fault]?.hasSides
        ? nodes.filter(() => dice.chance(0.35)).map(({ name }) => name)
        : []
      const forMs = dice.between(
        1,
        dice.pick([2 * paceMs, 10 * paceMs, mishaps[fault]?.takesDown ? 1000 : 200_000]) ?? 0,
      )
      add(nameAmong(honest), fault, { ...(others.length > 0 ? { others } : {}), forMs })
    }
    for (const { name, dishonest, late, delegate } of nodes) {
      if (late && written === joinAt) add(name, "join")
      // A delegate's fork stops every fetch of the repository for good, so there could be no agreement.
      const leftOut = [delegate && "lie.fork", insiders.length < 2 && "lie.claim-id"]
      const told = bagOf(dice, dishonest ? weightsOf(lies) : [], 1).filter((lie) => !leftOut.includes(lie))
      // Delegates have the longest histories to lie about.
      if (dishonest && dice.chance(0.3))
        add(name, dice.pick(told) as string, {
          others: [nameAmong(dice.chance(0.6) ? delegates.filter((it) => !it.dishonest) : honest)],
        })
    }
    const outsider = insiders.length > 1 && dice.chance(0.08) ? authorAmong(outsiders, written) : undefined
    if (outsider !== undefined) add(outsider, "repo.ask")
  }
  const weather = hasFaults ? drawWeather(dice) : {}
  return { version: 1, seed, topology, threshold: dice.between(1, delegates.length), weather, nodes, steps }
}
