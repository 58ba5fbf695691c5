/** Searching 10,000 issues, against reading them all to look for a word. */
import assert from "node:assert/strict"
import { createHash } from "node:crypto"
import type { Repo } from "sapwood"
import { compared, inTurn, type Row, sampleOf, timed } from "./measure.ts"
import type { Stage } from "./stage.ts"
import { inBatches, writeIssues } from "./workloads.ts"

const [issueCount, operationsEach, vocabularySize] = [10_000, 4, 50_000]

const vocabulary = Array.from({ length: vocabularySize }, (_, rank) =>
  String.fromCharCode(
    ...createHash("md5")
      .update(`${rank}`)
      .digest()
      .subarray(0, 4 + (rank % 7))
      .map((byte) => 97 + (byte % 26)),
  ),
)

/** As in a real language, a word of twice the rank is half as frequent. A few words would make the index tiny. */
const proseOf = (seed: number, name: string, wordCount: number): string => {
  const noise = createHash("shake128", { outputLength: 4 * wordCount })
    .update(`${seed} ${name}`)
    .digest()
  const rankAt = (index: number) =>
    Math.floor(vocabularySize ** (noise.readUInt32BE(4 * index) / 2 ** 32)) - 1
  return Array.from({ length: wordCount }, (_, index) => vocabulary[rankAt(index)]).join(" ")
}

const foundByReading = async ({ issues }: Repo, prefix: string): Promise<string[]> => {
  const listed = await issues.list()
  const found = await inBatches(listed.length, async (index) => {
    const { id, title, description, comments } = await issues.get(listed[index]?.id ?? "")
    const texts = [title, description, ...comments.map(({ body }) => body)]
    return texts.some((text) => ` ${text}`.includes(` ${prefix}`)) ? [id] : []
  })
  return found.flat()
}

export async function* search(stage: Stage): AsyncGenerator<Row> {
  const user = await stage.sapwood("reader")
  let node = await user.open()
  let repo = await node.repos.init({ name: "orchard" })
  const ids = await writeIssues(repo, stage.seed, issueCount, operationsEach, proseOf)
  const [common = "", rare = ""] = [vocabulary[0], vocabulary[1000]]
  const expected = await foundByReading(repo, rare)
  assert(expected.length > 20)

  const check = (found: readonly string[]) => assert.deepEqual(found, expected)
  const searching = () =>
    timed(async () => check((await repo.issues.list({ text: rare })).map(({ id }) => id)))
  const reading = () => timed(async () => check(await foundByReading(repo, rare)))
  const reopen = async () => {
    await node.close()
    node = await user.open()
    repo = await node.repos.get(repo.id)
  }
  const first = sampleOf([await searching()])
  const samples = await inTurn(3, {
    reading,
    rare: searching,
    page: () =>
      timed(async () => assert.equal((await repo.issues.list({ text: common, limit: 20 })).length, 20)),
    all: () =>
      timed(async () => assert((await repo.issues.list({ text: common })).length > 0.9 * issueCount)),
    changed: async (run) => {
      await inBatches(10, (index) => repo.issues.comment(ids[10 * run + index] ?? "", { body: "Seen" }))
      return searching()
    },
    reopened: async () => (await reopen(), searching()),
  })
  const rows = [
    [
      `Search of 10,000 issues of ${operationsEach} operations, for a word that ${expected.length} have`,
      samples.rare,
    ],
    ["The same after ten new comments", samples.changed],
    ["The same on a node that was just opened", samples.reopened],
    ["The same for the first time, which builds the index", first],
    ["The first 20 for a word that nearly all have", samples.page],
    ["All for that word", samples.all],
  ] as const
  for (const [work, sample] of rows) yield compared(work, sample, "reading them", samples.reading)
}
