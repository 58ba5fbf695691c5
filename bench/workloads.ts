/** What the benchmarks work on, made from the seed, and the check that two users hold the same. */
import assert from "node:assert/strict"
import { execFileSync, spawn } from "node:child_process"
import { createCipheriv, createHash } from "node:crypto"
import { once } from "node:events"
import type { Oid, Repo } from "sapwood"
import type { Stage, User } from "./stage.ts"

const words =
  "orchard pear leak dawn gutter graft bough frost cider ladder bloom root prune press wasp rain".split(" ")
const callsAtOnce = 1000

export const textOf = (seed: number, name: string, wordCount: number): string =>
  [...createHash("sha512").update(`${seed} ${name}`).digest().subarray(0, wordCount)]
    .map((byte) => words[byte % words.length])
    .join(" ")

export const inBatches = async <A>(count: number, call: (index: number) => Promise<A>): Promise<A[]> => {
  const results: A[] = []
  while (results.length < count) {
    results.push(
      ...(await Promise.all(
        Array.from({ length: Math.min(callsAtOnce, count - results.length) }, (_, index) =>
          call(results.length + index),
        ),
      )),
    )
  }
  return results
}

/** Opens issues, and comments on them until each has `operationsEach` operations. */
export const writeIssues = async (
  repo: Repo,
  seed: number,
  count: number,
  operationsEach: number,
  wordsOf: typeof textOf = textOf,
): Promise<Oid[]> => {
  const open = async (index: number) =>
    (
      await repo.issues.open({
        title: wordsOf(seed, `title ${index}`, 5),
        description: wordsOf(seed, `issue ${index}`, 30),
      })
    ).id
  const ids = await inBatches(count, open)
  await inBatches(count * (operationsEach - 1), (index) =>
    repo.issues.comment(ids[Math.floor(index / (operationsEach - 1))] ?? "", {
      body: wordsOf(seed, `comment ${index}`, 20),
    }),
  )
  return ids
}

/** A repository whose every commit adds a file that does not compress. */
export const writeHistory = async (
  { seed, folder }: Stage,
  commits: number,
  sizeBytes: number,
): Promise<string> => {
  const path = folder()
  execFileSync("git", ["init", "--quiet", "--initial-branch", "main", path])
  const child = spawn("git", ["fast-import", "--quiet"], { cwd: path, stdio: ["pipe", "inherit", "inherit"] })
  const noise = createCipheriv(
    "aes-256-ctr",
    createHash("sha256").update(`${seed}`).digest(),
    Buffer.alloc(16),
  )
  for (let index = 0; index < commits; index++) {
    const content = noise.update(Buffer.alloc(Math.ceil(sizeBytes / commits)))
    const head = `commit refs/heads/main\ncommitter Test <test@example.com> ${1_700_000_000 + index} +0000\ndata 4\nAdd\n`
    child.stdin.write(
      `${head}M 644 inline ${index % 16}/${(index >> 4) % 16}/${(index >> 8) % 16}\ndata ${content.length}\n`,
    )
    if (!child.stdin.write(content)) await once(child.stdin, "drain")
  }
  child.stdin.end()
  assert.deepEqual(await once(child, "exit"), [0, null])
  return path
}

/** Every issue of a repository, as `rad cob show` prints it. */
export const issuesShownBy = async ({ rad }: User, repo: string): Promise<unknown[]> => {
  const of = ["--repo", repo, "--type", "xyz.radicle.issue"]
  const ids = (await rad(["cob", "list", ...of])).split("\n").sort()
  return (await rad(["cob", "show", ...of, ...ids.flatMap((id) => ["--object", id])]))
    .split("\n")
    .map((line): unknown => JSON.parse(line))
}

/** For histories that were written at different times, and so have other ids: the texts of each issue, in order. */
export const bodiesShownBy = async (user: User, repo: string): Promise<string[][]> =>
  (
    (await issuesShownBy(user, repo)) as {
      thread: { timeline: string[]; comments: Record<string, { body: string }> }
    }[]
  ).map(({ thread }) => thread.timeline.map((id) => thread.comments[id]?.body ?? ""))
