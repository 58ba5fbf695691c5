/** The index against a search that reads everything, and knows its few letters from a table. */
import fc from "fast-check"
import { expect, onTestFinished, test, vi } from "vitest"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { withLimits } from "../support/limits.ts"
import { fuzzRuns } from "../support/mutate.ts"

// A text is stored with its accents joined to their letters, and a query may have them apart.
const plainOf = {
  a: "a",
  A: "a",
  á: "a",
  "A\u030a": "a",
  "\u00c5": "a",
  s: "s",
  ß: "ss",
  Ж: "ж",
  ж: "ж",
  7: "7",
}
const [unspaced, separators] = [
  ["水", "の"],
  [" ", "\n", "-", "。"],
]

const wordsOf = (text: string) => {
  const plain = Object.entries(plainOf).reduceRight((rest, [from, to]) => rest.replaceAll(from, to), text)
  return plain.match(/[asж7]+|[水の]+/g) ?? []
}

const hasWords = ({ title, description, comments }, query: string) => {
  const words = [title, description, ...comments.map(({ body }) => body)].flatMap(wordsOf)
  const isThere = (wanted: string) =>
    words.some((word) => (unspaced.includes(wanted[0]) ? word.includes(wanted) : word.startsWith(wanted)))
  return wordsOf(query).every(isThere)
}

const letters = [...Object.keys(plainOf), ...unspaced]
const textOf = (between: string[], maxLength: number) =>
  fc
    .tuple(fc.constantFrom(...letters), fc.array(fc.constantFrom(...letters, ...between), { maxLength }))
    .map(([first, rest]) => first + rest.join(""))
const [title, text] = [textOf([" ", "-"], 4), textOf(separators, 8)]

const onComment = (change) => async (issues, id: string, body: string) => {
  const [first] = (await issues.get(id)).comments
  await (first ? change(issues, id, first.id, body) : issues.comment(id, { body }))
}

const changes = {
  open: (issues, _id, description) => issues.open({ title: "7", description }),
  comment: (issues, id, body) => issues.comment(id, { body }),
  describe: (issues, id, description) => issues.edit(id, { description }),
  retitle: (issues, id, words) => issues.edit(id, { title: words.replaceAll("\n", " ") }),
  editComment: onComment((issues, id, comment, body) => issues.editComment(id, comment, { body })),
  redactComment: onComment((issues, id, comment) => issues.redactComment(id, comment)),
  close: (issues, id) => issues.close(id),
  label: (issues, id) => issues.label(id, { add: ["bug"] }),
  delete: (issues, id) => issues.delete(id),
}

const round = fc.record({
  passedMs: fc.constantFrom(0, 1000),
  // Most of them fall on a few issues, so that what was written is also edited and redacted.
  steps: fc.array(fc.tuple(fc.constantFrom(...Object.keys(changes)), fc.nat(3), text), { maxLength: 6 }),
  text: textOf(separators, 2),
  limit: fc.integer({ min: 2, max: 12 }),
  query: fc.record(
    {
      status: fc.constantFrom("open", "closed"),
      labels: fc.constantFrom([], ["bug"]),
      sort: fc.constantFrom("created", "updated", "id"),
      order: fc.constantFrom("ascending", "descending"),
    },
    { requiredKeys: [] },
  ),
})

const pagesOf = async (issues, query, after?: string) => {
  const page = await issues.list({ ...query, after })
  return page.length < query.limit ? page : [...page, ...(await pagesOf(issues, query, page.at(-1).id))]
}

test("after any changes, the pages of a search hold what reading every issue finds", async () => {
  onTestFinished(() => void vi.useRealTimers())
  const key = keyPairFromSeed(new Uint8Array(32))
  const signer = { publicKey: key.id, sign: async (bytes) => key.sign(bytes) }
  const outcomes = new Set()
  const property = fc.asyncProperty(
    fc.constantFrom(4_000_000, 12),
    fc.array(fc.record({ title, description: text }), { minLength: 24, maxLength: 24 }),
    fc.array(round, { minLength: 6, maxLength: 6 }),
    async (searchShardLengthMax, opened, rounds) => {
      withLimits({ searchShardLengthMax })
      vi.useFakeTimers({ toFake: ["Date"], now: new Date("2040-01-01") })
      const node = await createNode({ alias: "alice", storage: memoryStorage(), signer })
      onTestFinished(node.close)
      const { issues } = await node.repos.init({ name: "orchard" })
      await Promise.all(opened.map((issue) => issues.open(issue)))
      for (const { passedMs, steps, text, limit, query } of rounds) {
        vi.setSystemTime(Date.now() + passedMs)
        for (const [change, place, words] of steps)
          await changes[change](issues, (await issues.list({ sort: "id", limit: 4 }))[place]?.id, words)
        const listed = await issues.list(query)
        const whole = await Promise.all(listed.map(({ id }) => issues.get(id)))
        // Also what was just written, which a later step may have taken away.
        for (const words of [text, ...steps.map((step) => step[2])]) {
          const expected = listed.filter((_, index) => hasWords(whole[index], words))
          expect(await pagesOf(issues, { ...query, text: words, limit })).toEqual(expected)
          outcomes.add(expected.length === 0 ? "none" : expected.length > limit ? "pages" : "a page")
        }
        const all = await issues.list({ text })
        const open = all.filter(({ state }) => state.status === "open").length
        expect(await issues.counts({ text })).toEqual({ open, closed: all.length - open })
      }
      expect(await node.check()).toEqual([])
      await node.close()
    },
  )
  await fc.assert(property, fuzzRuns(6))
  expect(outcomes).toEqual(new Set(["none", "a page", "pages"]))
})
