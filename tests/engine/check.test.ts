import * as Effect from "effect/Effect"
import { expect, onTestFinished, test, vi } from "vitest"
import { attachNode, type CheckProgress } from "../../src/index.ts"
import * as quarantines from "../../src/node/git/quarantine.ts"
import { failureOf, project } from "../support/project.ts"

/** Enough events and rows for several pages of each. */
const busyProject = async () => {
  const made = await project()
  await Promise.all(Array.from({ length: 300 }, (_, number) => made.repo.issues.open({ title: `${number}` })))
  return made
}

test("a check tells how far it is, phase by phase, also to a program that is attached", async () => {
  const { node } = await busyProject()
  const attached = await attachNode({ home: node.home })
  onTestFinished(attached.close)
  for (const caller of [node, attached]) {
    const told: CheckProgress[] = []
    expect(await caller.check({ onProgress: (progress) => told.push(progress) })).toEqual([])
    const phases = told.map(({ phase }) => phase).filter((phase, index, all) => phase !== all[index - 1])
    expect(phases).toEqual(["repositories", "log", "views"])
    for (const phase of phases) {
      const steps = told.filter((progress) => progress.phase === phase)
      const counts = steps.map(({ done }) => done)
      expect(counts.length).toBeGreaterThan(1)
      expect(counts).toEqual([...new Set(counts)].sort((a, b) => a - b))
      expect(steps.at(-1).total).toBe(phase === "views" ? undefined : counts.at(-1))
    }
  }
})

test("a check can be aborted in any phase, and the next one finds all in order", async () => {
  const { node } = await busyProject()
  for (const last of ["repositories", "log", "views"]) {
    const [aborting, phases] = [new AbortController(), [] as string[]]
    const onProgress = ({ phase }: CheckProgress) => {
      phases.push(phase)
      if (phase === last) setImmediate(() => aborting.abort())
    }
    expect(await failureOf(node.check({ onProgress, signal: aborting.signal }))).toMatchObject({
      _tag: "Aborted",
    })
    expect(phases.at(-1)).toBe(last)
  }
  expect(await node.check()).toEqual([])
})

test("a repository takes writes while a check walks its history", async () => {
  const { node, repo } = await project()
  const { openQuarantine } = quarantines
  const write = Effect.promise(() => repo.issues.open({ title: "Meanwhile" }))
  const spy = vi.spyOn(quarantines, "openQuarantine").mockImplementationOnce((...given) =>
    Effect.map(openQuarantine(...given), (quarantine) => ({
      ...quarantine,
      isComplete: (...asked) => Effect.andThen(write, quarantine.isComplete(...asked)),
    })),
  )
  onTestFinished(() => spy.mockRestore())
  expect(await node.check()).toEqual([])
  expect(await repo.issues.list()).toMatchObject([{ title: "Meanwhile" }])
})
