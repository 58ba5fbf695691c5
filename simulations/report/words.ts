/** A run's figures as people read them, in a terminal and on a page. */
import { byteSize, counted } from "../../src/api/quantities.ts"
import type { Summary } from "../outcome.ts"

export const spanOf = (durationMs: number): string => {
  if (durationMs < 1000) return `${Math.round(durationMs)} ms`
  if (durationMs < 120_000) return `${(durationMs / 1000).toFixed(1)} s`
  return durationMs < 7_200_000
    ? `${(durationMs / 60_000).toFixed(1)} min`
    : `${(durationMs / 3_600_000).toFixed(1)} h`
}

export const grouped = (count: number): string => count.toLocaleString("en")

export const instantOf = (atMs: number): string => `${(atMs / 1000).toFixed(3)} s`

export const sizeOf = ({ nodes, steps }: { nodes: readonly unknown[]; steps: readonly unknown[] }): string =>
  `${counted(nodes.length, "node")} and ${counted(steps.length, "step")}`

const inWords = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)

export const unreachedBy = ({ reached }: Summary): string[] =>
  Object.entries(reached).flatMap(([name, count]) => (count === 0 ? [inWords(name)] : []))

/** The kinds that fired, with how often. */
export const faultsOf = ({ faults }: Summary): [name: string, count: string][] =>
  Object.entries(faults)
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => [inWords(kind), grouped(count)])

export const figuresOf = (summary: Summary): Record<string, string> => ({
  Nodes: grouped(summary.nodes),
  Writes: grouped(summary.writes),
  "Virtual time": spanOf(summary.virtualMs),
  "Time to converge": summary.convergenceMs === null ? "never" : spanOf(summary.convergenceMs),
  Messages: grouped(summary.messages),
  Traffic: byteSize(summary.bytes),
  Amplification: summary.amplification.toFixed(2),
})
