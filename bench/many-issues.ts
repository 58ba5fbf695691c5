/** A repository of 1,000 issues of 10 operations: writing, evaluating, listing and cloning it. */
import assert from "node:assert/strict"
import { rmSync } from "node:fs"
import { join } from "node:path"
import type { Repo } from "sapwood"
import { isRelease } from "./build.ts"
import { readAndVerify } from "./floor.ts"
import { alone, compared, inTurn, type Row, timed, timedAlone } from "./measure.ts"
import { copyRepository, type Stage, stopPeerOf, storageOf, type User } from "./stage.ts"
import { issuesShownBy, writeIssues } from "./workloads.ts"

const [issueCount, operationsEach] = [1000, 10]

export async function* manyIssues(stage: Stage): AsyncGenerator<Row> {
  const [ours, theirs] = [await stage.sapwood("founder"), await stage.heartwood("founder")]
  /** Heartwood serves the clones in any case. */
  const rival = isRelease ? undefined : theirs
  const node = await ours.open()
  const repos = await Promise.all(["orchard", "second", "third"].map((name) => node.repos.init({ name })))
  const { writing } = await inTurn(repos.length, {
    writing: (run) =>
      timedAlone(() => writeIssues(repos[run] as Repo, stage.seed, issueCount, operationsEach)),
  })
  yield alone("Writing 10,000 operations in batches, embedded", writing)
  await node.close()

  const id = repos[0]?.id ?? ""
  // Fresh packs of ours are not compressed, which would spare both readers work that a real repository asks.
  await ours.git(["repack", "-a", "-d", "-F", "--quiet", "--no-write-bitmap-index"], {
    cwd: storageOf(ours, id),
  })
  const reader = await stage.sapwood("founder")
  for (const user of [reader, theirs]) copyRepository(id, ours, user)
  const evaluate = (user: User) => timedAlone(() => user.rad(["issue", "cache", "--repo", id]))
  const first = await inTurn(3, {
    ours: () => (rmSync(join(reader.home, "sapwood"), { recursive: true }), evaluate(reader)),
    theirs: rival && (() => evaluate(rival)),
    floor: rival && (() => timedAlone(() => readAndVerify(reader, id, issueCount * operationsEach))),
  })
  const state = await issuesShownBy(rival ?? ours, id)
  assert.equal(state.length, issueCount)
  assert.deepEqual(await issuesShownBy(reader, id), state)
  yield compared("First evaluation of 1,000 issues of 10 operations", first.ours, "Heartwood", first.theirs)
  if (first.floor)
    yield compared(
      "The same, against starting, reading and verifying alone",
      first.ours,
      "floor",
      first.floor,
    )

  const list = (user: User) =>
    timed(async () =>
      assert((await user.rad(["issue", "list", "--repo", id])).split("\n").length >= issueCount),
    )
  const listing = await inTurn(7, { ours: () => list(reader), theirs: rival && (() => list(rival)) })
  yield compared("`rad issue list` on them", listing.ours, "Heartwood", listing.theirs)

  await theirs.rad(["seed", id, "--scope", "all", "--no-fetch"])
  await theirs.start()
  const clone = async (user: User, stop: () => Promise<void>, run: number) => {
    await user.rad(["node", "connect", theirs.address()])
    const tookMs = await timedAlone(() =>
      user.rad(["clone", id, "--scope", "all", "--seed", theirs.id, "--timeout", "300s"]),
    )
    assert((await list(user)) > 0)
    if (run === 0) assert.deepEqual(await issuesShownBy(user, id), state)
    await stop()
    return tookMs
  }
  const cloning = await inTurn(3, {
    ours: async (run) => {
      const user = await stage.sapwood(`ours-${run}`)
      return clone(user, (await user.start()).stop, run)
    },
    withoutGit:
      rival &&
      (async (run: number) => {
        const user = await stage.sapwood(`plain-${run}`)
        return clone(user, (await user.start({}, { hasGit: false })).stop, run)
      }),
    theirs:
      rival &&
      (async (run: number) => {
        const user = await stage.heartwood(`theirs-${run}`)
        await user.start()
        return clone(user, () => stopPeerOf(theirs, user), run)
      }),
    floor:
      rival &&
      (() =>
        timedAlone(() =>
          ours.git(["clone", "--quiet", "--mirror", "--no-local", storageOf(theirs, id), stage.folder()]),
        )),
  })
  yield compared("`rad clone` of them from a Heartwood seed", cloning.ours, "Heartwood", cloning.theirs)
  if (cloning.floor)
    yield compared("The same, against Git's part alone", cloning.ours, "`git clone --mirror`", cloning.floor)
  if (cloning.withoutGit)
    yield compared("The same by a node with no Git program", cloning.withoutGit, "Heartwood", cloning.theirs)
}
