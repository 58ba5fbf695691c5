import { readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test, vi } from "vitest"
import * as events from "../../src/engine/events.ts"
import { withLimits } from "../support/limits.ts"
import { connect, listeningNode } from "../support/nodes.ts"
import { failureOf } from "../support/project.ts"

// More than are read before the first is logged, and more than two scans of a list.
const count = 2800

test("a clone that ends after some of its objects were evaluated leaves nothing, and can be made again", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const origin = await alice.repos.init({ name: "orchard" })
  const description = "x".repeat(1000)
  await Promise.all(
    Array.from({ length: count }, (_, number) =>
      origin.issues.open({ title: `${number}`, description, labels: number % 700 === 0 ? ["rare"] : [] }),
    ),
  )
  await connect(bob, alice)

  const { encodeRecord } = events
  let onIssue = vi.fn<() => void>()
  const spy = vi.spyOn(events, "encodeRecord").mockImplementation((record) => {
    if (record.event.type === "xyz.radicle.issue") onIssue()
    return encodeRecord(record)
  })
  onTestFinished(() => spy.mockRestore())
  const expectNothingLeft = async () => {
    expect(onIssue.mock.calls.length).toBeGreaterThan(0)
    expect(onIssue.mock.calls.length).toBeLessThan(count)
    const files = readdirSync(join(bob.home, "storage"), { recursive: true })
    expect(files.filter((name) => name !== ".sapwood-scratch")).toEqual([])
    expect([await bob.repos.list(), await bob.check()]).toEqual([[], []])
  }

  const lift = withLimits({ delegatesTextSizeMaxBytes: count * description.length })
  expect(await failureOf(bob.repos.clone(origin.id))).toMatchObject({
    _tag: "FetchFailed",
    reason: "too-large",
  })
  await expectNothingLeft()
  lift()

  const aborting = new AbortController()
  onIssue = vi.fn<() => void>(() => aborting.abort())
  expect(await failureOf(bob.repos.clone(origin.id, { signal: aborting.signal }))).toMatchObject({
    _tag: "Aborted",
  })
  await expectNothingLeft()

  const copy = await bob.repos.clone(origin.id)
  const listed = await copy.issues.list()
  expect(new Set(listed.map(({ title }) => title)).size).toBe(count)
  expect(listed).toEqual(await origin.issues.list())
  expect(await copy.issues.list({ labels: ["rare"], limit: 4 })).toHaveLength(4)
  expect(await bob.check()).toEqual([])
})
