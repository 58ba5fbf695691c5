/** Mutants of the core's rules, as Stryker's instrumenter makes them. */
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { Instrumenter } from "@stryker-mutator/instrumenter"
import { makeDice } from "../../simulations/world/dice.ts"

export interface Mutant {
  /** Its place in the sample, from 1. */
  readonly number: number
  /** The name by which the instrumented source switches it on. */
  readonly switchId: string
  readonly place: string
  readonly original: string
  readonly replacement: string
}

const root = join(import.meta.dirname, "../..")

/** The rest of the core is formats, algorithms on text and containers, which have round trips and Git as their judges. */
const rules = /^(cob|gossip|identity|refs|replication)\/.*(?<!\.test)\.ts$|^transaction\.ts$/
/** No law is about the wording of a message. */
const prose = /[a-z]{2} [a-z]{2}/

const silent = new Proxy({}, { get: () => () => false }) as never
type Files = Parameters<Instrumenter["instrument"]>[0]
const instrument = (files: Files) =>
  new Instrumenter(silent).instrument(files, { plugins: null, excludedMutations: [], ignorers: [] })
type Made = Awaited<ReturnType<typeof instrument>>["mutants"][number]

const keyOf = ({ fileName, location, replacement }: Made) => JSON.stringify([fileName, location, replacement])
const oneLine = (text: string) => text.replaceAll(/\s+/g, " ")

/** Gives the sources, by path, in which each mutant of the sample can be switched on. */
export const sampleOf = async (seed: number, count: number) => {
  const folder = join(root, "src/core")
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => rules.test(name))
  const files = names.sort().map((name) => ({ name, content: readFileSync(join(folder, name), "utf8") }))
  const originalOf = ({ fileName, location: { start, end } }: Made) => {
    const lines = files[names.indexOf(fileName)]?.content.split("\n").slice(start.line, end.line + 1) ?? []
    return lines
      .map((line, index) => (index === lines.length - 1 ? line.slice(0, end.column) : line))
      .join("\n")
      .slice(start.column)
  }

  const { mutants: made } = await instrument(files.map((file) => ({ ...file, mutate: true })))
  const all = made.filter((one) => one.mutatorName !== "StringLiteral" || !prose.test(originalOf(one)))
  // Each has a lot of its own, so a change to one file leaves most of the sample as it is.
  const lots = new Map(all.map((one) => [one, makeDice(seed, keyOf(one)).fraction()]))
  const drawn = new Set(all.toSorted((a, b) => (lots.get(a) ?? 0) - (lots.get(b) ?? 0)).slice(0, count))
  const sample = all.filter((one) => drawn.has(one))

  const rangesIn = (name: string) =>
    sample.filter(({ fileName }) => fileName === name).map(({ location }) => location)
  const switched = await instrument(files.map((file) => ({ ...file, mutate: rangesIn(file.name) })))
  const switchIds = new Map(switched.mutants.map((one) => [keyOf(one), one.id]))
  return {
    population: all.length,
    sources: new Map(switched.files.map(({ name, content }) => [join(folder, name), content])),
    mutants: sample.map((one, index): Mutant => ({
      number: index + 1,
      switchId: switchIds.get(keyOf(one)) as string,
      place: `${one.fileName}:${one.location.start.line + 1}`,
      original: oneLine(originalOf(one)),
      replacement: oneLine(one.replacement),
    })),
  }
}
