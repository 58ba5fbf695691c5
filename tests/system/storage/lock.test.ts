import { execFileSync } from "node:child_process"
import { once } from "node:events"
import { symlinkSync } from "node:fs"
import { join } from "node:path"
import { Worker } from "node:worker_threads"
import { expect, onTestFinished, test } from "vitest"
import { offlineNode, temporaryFolder } from "../../support/nodes.ts"
import { bundled } from "../crash/bundle.ts"

// A bundle is a second copy of the package too.
const program = bundled("../storage/opener.ts")

const inProcess = (directory: string) =>
  execFileSync(process.execPath, [program, directory], { encoding: "utf8" })

const inThread = async (directory: string) => {
  const worker = new Worker(program, { argv: [directory] })
  onTestFinished(async () => {
    await worker.terminate()
  })
  return { worker, outcome: (await once(worker, "message"))[0] }
}

test("a thread that is refused, by whatever path, leaves the home locked", async () => {
  const { home } = await offlineNode("alice")
  const link = join(temporaryFolder(), "link")
  symlinkSync(home, link)
  for (const path of [home, link]) {
    const { worker, outcome } = await inThread(join(path, "sapwood"))
    await worker.terminate()
    expect([outcome, inProcess(join(home, "sapwood"))]).toEqual(["HomeLocked", "HomeLocked"])
  }
})

test("a thread holds the home until it is ended", async () => {
  const directory = temporaryFolder()
  const { worker, outcome } = await inThread(directory)
  expect([outcome, (await inThread(directory)).outcome, inProcess(directory)]).toEqual([
    "opened",
    "HomeLocked",
    "HomeLocked",
  ])
  await worker.terminate()
  expect((await inThread(directory)).outcome).toBe("opened")
})
