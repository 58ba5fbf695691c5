/** The bytes that a change takes on the wire and on disk, and those that cleaning gives back. */
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { createHash } from "node:crypto"
import { cpSync } from "node:fs"
import { join } from "node:path"
import { bytesUnder } from "../tests/support/disk-use.ts"
import { tcp } from "./build.ts"
import { alone, compared, type Row, sampleOf, timed } from "./measure.ts"
import { type Stage, storageOf } from "./stage.ts"
import { textOf, writeIssues } from "./workloads.ts"

const [KiB, MiB] = [2 ** 10, 2 ** 20]
const commentCount = 1000
const commentsPerLook = 7

/** A node that holds a repository, and one that has cloned it. */
const pairOf = async (stage: Stage, issueCount: number) => {
  const [origin, other] = [await stage.sapwood("founder"), await stage.sapwood("cloner")]
  const node = await origin.open({ transports: [tcp({ listen: "127.0.0.1:0" })] })
  const peer = await other.open({ transports: [tcp()] })
  const repo = await node.repos.init({ name: "orchard" })
  const [issue = ""] = await writeIssues(repo, stage.seed, issueCount, 1)
  await peer.connect(node.addresses[0] ?? "")
  const copy = await peer.repos.clone(repo.id)
  return { origin, other, node, peer, repo, copy, issue }
}

const repackedMiB = (stage: Stage, repository: string): number => {
  const copy = stage.folder()
  cpSync(repository, copy, { recursive: true })
  execFileSync("git", ["--git-dir", copy, "repack", "-adfq", "--no-write-bitmap-index"])
  return bytesUnder(copy) / MiB
}

export async function* manyRefs(stage: Stage): AsyncGenerator<Row> {
  for (const issueCount of [1000, 10_000]) {
    const { origin, other, node, peer, repo, issue } = await pairOf(stage, issueCount)
    // A comment adds no ref, and to weigh those each time would take longer than the comments.
    const growing = [origin, other].map((user) => {
      const paths = [join(storageOf(user, repo.id), "objects"), join(user.home, "storage/.sapwood-journal")]
      const weigh = () => paths.reduce((sum, path) => sum + bytesUnder(path), 0)
      return { weigh, restBytes: bytesUnder(join(user.home, "storage")) - weigh(), mostBytes: 0 }
    })
    const wireKiB: number[] = []
    for (let count = 1; count <= commentCount; count++) {
      const before = (await peer.counters()).bytesReceived
      await (await repo.issues.comment(issue, { body: textOf(stage.seed, `${count}`, 20) })).confirmed()
      wireKiB.push(((await peer.counters()).bytesReceived - before) / KiB)
      if (count % commentsPerLook === 0)
        for (const disk of growing) disk.mostBytes = Math.max(disk.mostBytes, disk.restBytes + disk.weigh())
    }
    await Promise.all([node.close(), peer.close()])

    const repacked = sampleOf([repackedMiB(stage, storageOf(origin, repo.id))])
    const [writer, follower] = growing.map(({ mostBytes }) => sampleOf([mostBytes / MiB]))
    assert(writer && follower)
    const author = `the author of ${issueCount.toLocaleString("en")} issues`
    yield alone(`One comment by ${author}, on the wire`, sampleOf(wireKiB), "KiB")
    yield compared("Most storage during 1,000 such comments", writer, "repacked", repacked, "MiB")
    yield compared("The same on a node that fetches each", follower, "repacked", repacked, "MiB")
  }
}

export async function* cleaning(stage: Stage): AsyncGenerator<Row> {
  for (const issueCount of [20, 200]) {
    const { origin, node, peer, repo, copy } = await pairOf(stage, 10)
    const homeMiB = () => sampleOf([bytesUnder(origin.home) / MiB])
    const spam = await Promise.all(
      Array.from({ length: issueCount }, (_, index) => {
        const noise = createHash("shake128", { outputLength: 75_000 }).update(`${stage.seed} ${index}`)
        return copy.issues.open({ title: "Spam", description: noise.digest("base64") })
      }),
    )
    await spam.at(-1)?.confirmed()
    await peer.close()
    const before = homeMiB()
    const tookMs = await timed(() => repo.clean())
    const after = homeMiB()
    assert.deepEqual([(await repo.issues.counts()).open, await node.check()], [10, []])
    yield compared(
      `A home after cleaning ${issueCount} issues of 100 kB of spam`,
      after,
      "before",
      before,
      "MiB",
    )
    yield alone("That cleaning", sampleOf([tookMs]))
  }
}
