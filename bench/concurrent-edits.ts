/** What concurrent writing and a type of one's own cost, in histories ten times apart. */
import assert from "node:assert/strict"
import * as Schema from "effect/Schema"
import type { Repo } from "sapwood"
import { defineCob, tcp } from "./build.ts"
import { compared, inTurn, type Row, timed } from "./measure.ts"
import type { Stage } from "./stage.ts"
import { textOf, writeIssues } from "./workloads.ts"

const roundCount = 41

/** Two connected nodes, the second with a clone of what `fill` wrote on the first. */
const pairWith = async <A>(stage: Stage, name: string, fill: (repo: Repo) => Promise<A>) => {
  const founder = await stage.sapwood(`founder-${name}`)
  const first = await founder.open({ transports: [tcp({ listen: "127.0.0.1:0" })] })
  const second = await (await stage.sapwood(`peer-${name}`)).open({ transports: [tcp()] })
  const repo = await first.repos.init({ name })
  const made = await fill(repo)
  await second.connect(first.addresses[0] ?? "")
  const repos = [repo, await second.repos.clone(repo.id)] as const
  return { founder, made, repos, close: () => Promise.all([first.close(), second.close()]) }
}

/** A write joins two branches only if those of the round before overlapped. */
const assertConcurrent = async (repo: Repo, type: string, id: string): Promise<void> => {
  const operations = await repo.cobs.explain(type, id)
  const joins = operations.filter(({ operation }) => operation?.parents.length === 2)
  assert(joins.length > roundCount, "Most of the writes did not overlap.")
}

export async function* concurrentComments(stage: Stage): AsyncGenerator<Row> {
  const issueOf = async (count: number) => {
    const fill = (repo: Repo) => writeIssues(repo, stage.seed, 1, count + 1)
    const { made, repos } = await pairWith(stage, `of-${count}`, fill)
    const [id = ""] = made
    const comment = async (repo: Repo, run: number) =>
      (await repo.issues.comment(id, { body: textOf(stage.seed, `timed ${run}`, 20) })).confirmed()
    return {
      round: (run: number) => timed(() => Promise.all(repos.map((repo) => comment(repo, run)))),
      check: async () => {
        assert.deepEqual(await repos[0].issues.get(id), await repos[1].issues.get(id))
        await assertConcurrent(repos[0], "xyz.radicle.issue", id)
      },
    }
  }
  const [short, long] = [await issueOf(300), await issueOf(3000)]
  const { small, large } = await inTurn(roundCount, { small: short.round, large: long.round })
  await Promise.all([short.check(), long.check()])
  yield compared("Two nodes comment at once on an issue of 3,000 comments", large, "one of 300", small)
}

const [cardCount, columnCount] = [200, 4]

const board = defineCob({
  name: "org.example.board",
  action: Schema.Struct({ card: Schema.String, column: Schema.Int }),
  initial: {} as Readonly<Record<string, number>>,
  reduce: (columns, { card, column }) => ({ ...columns, [card]: column }),
  snapshots: { version: 1 },
})

const moveOf = (index: number) => ({ card: `card ${index % cardCount}`, column: (index % 7) % columnCount })

const boardOf = async (stage: Stage, count: number) => {
  const fill = async (repo: Repo) => {
    const { id } = await repo.cobs.of(board).create([moveOf(0)])
    const write = (index: number) => repo.cobs.write(board.name, { object: id, actions: [moveOf(index)] })
    await Promise.all(Array.from({ length: count - 1 }, (_, index) => write(index + 1)))
    return id
  }
  const { founder, made: id, repos, close } = await pairWith(stage, `of-${count}`, fill)
  const read = async (repo: Repo) => (await repo.cobs.of(board).get(id)).state
  const move = (repo: Repo, index: number) => repo.cobs.of(board).update(id, [moveOf(index)])
  let [state] = await Promise.all(repos.map(read))
  return {
    together: (run: number) =>
      timed(async () => {
        await Promise.all(repos.map(async (repo, side) => (await move(repo, 2 * run + side)).confirmed()))
        const [ours, theirs] = await Promise.all(repos.map(read))
        assert.deepEqual(ours, theirs)
      }),
    check: () => assertConcurrent(repos[0], board.name, id),
    write: (run: number) => timed(() => move(repos[0], run)),
    close: async () => {
      state = await read(repos[0])
      await close()
    },
    firstRead: async () => {
      const node = await founder.open()
      const repo = await node.repos.get(repos[0].id)
      const tookMs = await timed(async () => assert.deepEqual(await read(repo), state))
      await node.close()
      return tookMs
    },
  }
}

export async function* ownType(stage: Stage): AsyncGenerator<Row> {
  const [small, large] = [await boardOf(stage, 500), await boardOf(stage, 5000)]
  const compare = async (work: string, part: "together" | "write" | "firstRead", runs: number) => {
    const samples = await inTurn(runs, { small: small[part], large: large[part] })
    return compared(work, samples.large, "one of 500", samples.small)
  }
  yield await compare("Two nodes edit and read a board of 5,000 operations at once", "together", roundCount)
  await Promise.all([small.check(), large.check()])
  yield await compare("A write to that board", "write", roundCount)
  await Promise.all([small.close(), large.close()])
  yield await compare("Its first read after a restart, with snapshots", "firstRead", 21)
}
