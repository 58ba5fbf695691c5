/** One comment: what it costs to write, and how soon it is elsewhere. */
import assert from "node:assert/strict"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import type { Repo } from "sapwood"
import { readIfPresent } from "../src/node/files.ts"
import { tcp } from "./build.ts"
import { compared, inTurn, type Row, timed } from "./measure.ts"
import { copyRepository, type Stage, storageOf, until, type User } from "./stage.ts"
import { bodiesShownBy, textOf, writeIssues } from "./workloads.ts"

const commentBy = ({ rad }: User, repo: string, issue: string, body: string, ...flags: string[]) =>
  rad(["issue", "comment", issue, "--repo", repo, "--message", body, "--quiet", ...flags])

const onIssueOf = async (stage: Stage, comments: number, runs: number) => {
  const [embedded, command, theirs] = [
    await stage.sapwood("founder"),
    await stage.sapwood("founder"),
    await stage.rival("founder"),
  ]
  const node = await embedded.open()
  const repo = await node.repos.init({ name: "orchard" })
  const [issue = ""] = await writeIssues(repo, stage.seed, 1, comments + 1)
  // An application that has been running has written before.
  const other = await node.repos.init({ name: "warm" })
  const warm = await other.issues.open({ title: "Warm" })
  for (let count = 0; count < 200; count++) await other.issues.comment(warm.id, { body: `${count}` })
  for (const user of theirs ? [command, theirs] : [command]) {
    copyRepository(repo.id, embedded, user)
    await user.rad(["issue", "cache", "--repo", repo.id])
  }
  const body = (run: number) => textOf(stage.seed, `timed ${run}`, 20)
  const samples = await inTurn(runs, {
    embedded: (run) => timed(() => repo.issues.comment(issue, { body: body(run) })),
    command: (run) => timed(() => commentBy(command, repo.id, issue, body(run), "--no-announce")),
    theirs:
      theirs && ((run: number) => timed(() => commentBy(theirs, repo.id, issue, body(run), "--no-announce"))),
  })
  const state = await bodiesShownBy(theirs ?? command, repo.id)
  assert.equal(state[0]?.length, comments + 1 + runs)
  for (const user of [embedded, command]) assert.deepEqual(await bodiesShownBy(user, repo.id), state)
  return samples
}

export async function* comments(stage: Stage): AsyncGenerator<Row> {
  const long = await onIssueOf(stage, 1000, 9)
  yield compared("Comment on an issue of 1,000, by command line", long.command, "Heartwood", long.theirs)
  yield compared("Comment on an issue of 1,000, embedded", long.embedded, "Heartwood", long.theirs)
  const short = await onIssueOf(stage, 10, 15)
  yield compared("Comment on an issue of 10, embedded", short.embedded, "Heartwood", short.theirs)
  yield compared("Comment on an issue of 10, by command line", short.command, "Heartwood", short.theirs)
}

const lineLength = 4

const ourLine = async (stage: Stage) => {
  const users: User[] = []
  const repos: Repo[] = []
  let [address, author] = ["", ""]
  while (users.length < lineLength) {
    const user = await stage.sapwood(`hop-${users.length}`)
    const node = await user.open({ transports: [tcp({ listen: "127.0.0.1:0" })] })
    if (repos[0]) await node.connect(address)
    repos.push(await (repos[0] ? node.repos.clone(repos[0].id) : node.repos.init({ name: "orchard" })))
    users.push(user)
    address = node.addresses[0] ?? ""
    author ||= node.id
  }
  return { users, origin: repos[0] as Repo, author }
}

export async function* propagation(stage: Stage): AsyncGenerator<Row> {
  const { users, origin, author } = await ourLine(stage)
  const { id } = origin
  const [issue = ""] = await writeIssues(origin, stage.seed, 1, 10)
  const theirs = (await Promise.all(users.map((_, index) => stage.rival(`hop-${index}`)))).filter(
    (user) => user !== undefined,
  )
  const [theirAuthor] = theirs
  for (const [index, user] of theirs.entries()) {
    const before = theirs[index - 1]
    if (before === undefined) {
      copyRepository(id, users[0] as User, user)
      await user.rad(["issue", "cache", "--repo", id])
      await user.rad(["seed", id, "--scope", "all", "--no-fetch"])
    }
    await user.start()
    if (before === undefined) continue
    await user.connect(before.address())
    await user.rad(["seed", id, "--scope", "all", "--from", before.id])
  }

  const ref = `refs/namespaces/${author}/refs/cobs/xyz.radicle.issue/${issue}`
  // Starting Git would take too long. Heartwood has it pack the refs now and then.
  const tipAt = (user: User | undefined) => {
    const read = (name: string) => readIfPresent(join(storageOf(user as User, id), name))
    return (
      read(ref) ??
      read("packed-refs")
        ?.split("\n")
        .find((line) => line.endsWith(` ${ref}`))
    )?.slice(0, 40)
  }
  /** From the start of the call until the ref has moved in the storage of the node that many hops away. */
  const travel = async (line: readonly User[], hops: number, comment: () => Promise<unknown>) => {
    const before = tipAt(line[hops])
    const what = `a comment to pass along ${line === users ? "our" : "Heartwood's"} nodes`
    const [tookMs] = await Promise.all([
      timed(() => until(what, () => tipAt(line[hops]) !== before)),
      comment(),
    ])
    await until(what, () => tipAt(line.at(-1)) === tipAt(line[0]))
    await sleep(100)
    return tookMs
  }
  for (const [hops, work] of [
    [1, "A comment reaches a neighbour"],
    [3, "A comment reaches a node three hops away"],
  ] as const) {
    const body = (run: number) => textOf(stage.seed, `hop ${hops} ${run}`, 20)
    const samples = await inTurn(25, {
      ours: (run) => travel(users, hops, () => origin.issues.comment(issue, { body: body(run) })),
      theirs:
        theirAuthor &&
        ((run: number) => travel(theirs, hops, () => commentBy(theirAuthor, id, issue, body(run)))),
    })
    yield compared(work, samples.ours, "Heartwood", samples.theirs)
  }
  assert.deepEqual(
    await bodiesShownBy(users.at(-1) as User, id),
    await bodiesShownBy(theirs.at(-1) ?? (users[0] as User), id),
  )
}
