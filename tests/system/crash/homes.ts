/** The homes that crash rounds start from, made once and copied for each round. */
import { cpSync, mkdtempSync, readdirSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect } from "vitest"
import { openNode, type RadicleNode, type Repo } from "../../../src/index.ts"
import { tcp } from "../../../transports/tcp/index.ts"
import { gitBytes, gitLines, growingHistory } from "../../support/real-git.ts"

const openIssues = (repo: Repo, count: number) =>
  Promise.all(Array.from({ length: count }, (_, number) => repo.issues.open({ title: `Issue ${number}` })))

/**
 * One founder at three times: `early`, `middle` (a small fetch later) and `late` (a large one later). `follower`
 * has cloned the early state, and `newcomer` has only a key.
 */
export const makeHomes = async () => {
  const root = mkdtempSync(join(tmpdir(), "sapwood-homes-"))
  const workingCopy = join(root, "work")
  growingHistory(workingCopy, 500)
  gitBytes(workingCopy, ["branch", "early", "main~497"])
  gitBytes(workingCopy, ["branch", "middle", "main~494"])

  const stage = async <A>(
    name: string,
    from: string | undefined,
    work: (node: RadicleNode) => Promise<A>,
  ) => {
    const home = join(root, name)
    if (from !== undefined) cpSync(join(root, from), home, { recursive: true })
    const node = await openNode({
      home,
      alias: from ? undefined : name,
      transports: [tcp({ listen: "127.0.0.1:0" })],
    })
    return work(node).finally(node.close)
  }
  const repo = await stage("early", undefined, async (node) => {
    const made = await node.repos.init({ path: workingCopy, name: "orchard", defaultBranch: "early" })
    await openIssues(made, 1)
    return made.id
  })
  for (const [name, source, issues] of [
    ["middle", "middle", 2],
    ["late", "main", 60],
  ] as const) {
    await stage(name, "early", async (node) => {
      const grown = await node.repos.get(repo)
      await grown.push({ path: workingCopy, refs: [{ name: "early", source }] })
      await openIssues(grown, issues)
    })
  }
  await stage("newcomer", undefined, async () => {})
  await stage("origin", "early", (origin) =>
    stage("follower", undefined, async (node) => {
      await node.connect(origin.addresses[0]!)
      await node.repos.clone(repo)
    }),
  )
  return {
    repo,
    workingCopy,
    copy: (name: string, to: string) => cpSync(join(root, name), to, { recursive: true }),
    remove: () => rmSync(root, { recursive: true }),
  }
}

const lasting = [
  /^(config\.json|cobs|node|keys|keys\/radicle(\.pub)?|storage|sapwood|sapwood\/(format|log))$/,
  /^sapwood\/log\/(CURRENT|LOCK|LOG|LOG\.old|MANIFEST-\d+|\d+\.(log|ldb)|durable)$/,
  /^storage\/z\w+(\/(HEAD|config|packed-refs|refs.*(?<!\.lock)))?$/,
  /^storage\/z\w+\/objects(\/(info|pack|pack\/pack-\w+\.(pack|idx)|[0-9a-f]{2}(\/[0-9a-f]{38})?))?$/,
]

/** Of a home that is closed: it holds only files that are meant to last, and Git finds no fault in it. */
export const expectTidy = (home: string, repos: readonly string[]) => {
  const files = readdirSync(home, { recursive: true, encoding: "utf8" })
  expect(files.filter((name) => !lasting.some((pattern) => pattern.test(name)))).toEqual([])
  const stored = readdirSync(join(home, "storage"))
  expect(stored.map((name) => `rad:${name}`).sort()).toEqual(repos.toSorted())
  for (const name of stored)
    expect(gitLines(join(home, "storage", name), ["fsck", "--strict", "--no-dangling"])).toEqual([])
}
