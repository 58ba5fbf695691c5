import { expect, test } from "vitest"
import { heartwoodNode } from "../../support/heartwood.ts"
import { eventually, git, listeningNode, workingCopy } from "../../support/nodes.ts"
import { cloneWith, commentsSeenBy, fetchesEnded } from "./support.ts"

test("Heartwood takes long lists of refs as deltas: against one that it holds, and against one in the pack", async () => {
  const [theirs, ours] = [await heartwoodNode("hazel"), await listeningNode("sam")]
  const repo = await ours.repos.init({ path: workingCopy(), name: "orchard" })
  const [issue] = await Promise.all(
    Array.from({ length: 1000 }, (_, index) => repo.issues.open({ title: `${index}` })),
  )
  await theirs.connect(ours.addresses[0])
  await cloneWith(theirs, repo.id, "--seed", ours.id, "--timeout", "120s")
  const bytesSentFor = async (work: () => Promise<unknown>) => {
    await fetchesEnded(theirs)
    const before = (await ours.counters()).bytesSent
    await work()
    return (await ours.counters()).bytesSent - before
  }
  const comment = (body: string) => repo.issues.comment(issue!.id, { body })

  expect(await bytesSentFor(async () => (await comment("One")).confirmed())).toBeLessThan(8192)
  const three = async () => {
    await theirs.stop()
    for (const body of ["Two", "Three"]) await comment(body)
    const last = await comment("Four")
    await theirs.start()
    await theirs.connect(ours.addresses[0])
    await last.confirmed()
  }
  expect(await bytesSentFor(three)).toBeLessThan(3 * 8192)

  await eventually(async () =>
    expect(await commentsSeenBy(theirs, repo.id, issue!.id)).toEqual(["One", "Two", "Three", "Four"]),
  )
  git(theirs.storageOf(repo.id), "fsck", "--full", "--no-dangling")
})
