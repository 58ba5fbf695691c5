/** The memory that a running node needs to clone, at two sizes ten times apart. */
import assert from "node:assert/strict"
import { attachNode } from "./build.ts"
import { compared, inTurn, type Row } from "./measure.ts"
import type { SapwoodUser, Stage } from "./stage.ts"

/** The peak memory of a new node that clones from `source`, in MiB. */
export const peakOfClone = async (stage: Stage, source: SapwoodUser, id: string, issueCount: number) => {
  const user = await stage.sapwood("cloner")
  const [seed, daemon] = [await source.start(), await user.start()]
  const node = await attachNode({ home: user.home })
  await node.connect(seed.addresses[0] ?? "")
  assert.equal((await (await node.repos.clone(id)).issues.counts()).open, issueCount)
  const { peak } = daemon.memoryMiB()
  await node.close()
  await Promise.all([daemon.stop(), seed.stop()])
  return peak
}

const pastedLog = "2026-01-01 build step ok, nothing to see here..\n".repeat(218_000)

export async function* longComments(stage: Stage): AsyncGenerator<Row> {
  const withLogs = async (count: number) => {
    const user = await stage.sapwood("founder")
    const writer = await user.open()
    const repo = await writer.repos.init({ name: "orchard" })
    const issue = await repo.issues.open({ title: "Logs" })
    for (let index = 0; index < count; index++)
      await repo.issues.comment(issue.id, { body: `${index} ${pastedLog}` })
    await writer.close()
    return () => peakOfClone(stage, user, repo.id, 1)
  }
  const { small, large } = await inTurn(2, { small: await withLogs(2), large: await withLogs(20) })
  yield compared("Peak memory to clone an issue with 200 MiB of comments", large, "20 MiB", small, "MiB")
}
