/**
 * Git judges `repo.code` and merges, over random histories. `CODE_SEEDS=7,8` runs others, or replays one that failed.
 * `CODE_HISTORY=path/to/clone` runs over the history of a real repository instead.
 */
import { isDeepStrictEqual } from "node:util"
import { expect, onTestFinished, test } from "vitest"
import { createNode, type FileDiff } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { offlineNode, temporaryFolder } from "../support/nodes.ts"
import { collect } from "../support/project.ts"
import { gitBytes, gitLines } from "../support/real-git.ts"
import { diceOf, writeRandomHistory } from "./random-history.ts"

const { CODE_SEEDS = "1,2", CODE_HISTORY } = process.env
const seeds = CODE_HISTORY ? [0] : CODE_SEEDS.split(",").map(Number)
const timeout = CODE_HISTORY ? 0 : undefined
const modes = { file: "100644", executable: "100755", link: "120000", submodule: "160000" }

const scene = async (seed: number) => {
  const path = temporaryFolder()
  if (CODE_HISTORY) {
    gitBytes(path, ["clone", "--quiet", "--shared", "--no-checkout", CODE_HISTORY, "."])
    gitBytes(path, ["branch", "--move", "--force", "main"])
  } else writeRandomHistory(path, seed, 50)
  const node =
    seed % 2 ? await createNode({ alias: "alice", storage: memoryStorage() }) : await offlineNode("alice")
  onTestFinished(node.close)
  const repo = await node.repos.init({ name: "orchard", path })
  const ask = (...command: string[]) => gitLines(path, command)
  const commits = ask("log", "--format=%H %T %P").map((line) => {
    const [id, tree, ...parents] = line.trim().split(" ")
    return { id, tree, parents }
  })
  return { path, repo, ask, commits, ...diceOf(seed) }
}

const quoted = (path: string) =>
  `"${Array.from(Buffer.from(path), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"`

const signs = { context: " ", addition: "+", deletion: "-" }

const hunksText = ({ hunks }: FileDiff) =>
  hunks
    .flatMap(({ header, lines }) => [
      Buffer.from(`${header}\n`).toString("latin1"),
      ...lines.map(({ type, text, bytes }) => {
        const line = signs[type] + Buffer.from(bytes ?? Buffer.from(text)).toString("latin1")
        return text.endsWith("\n") ? line : `${line}\n\\ No newline at end of file\n`
      }),
    ])
    .join("")

const patchOf = (file: FileDiff) => {
  const { status, old, new: next } = file
  const [from, to] = [old?.path ?? file.path, file.path]
  const lines = [`diff --git ${quoted(`a/${from}`)} ${quoted(`b/${to}`)}`]
  if (!old) lines.push(`new file mode ${modes[next.mode]}`)
  else if (!next) lines.push(`deleted file mode ${modes[old.mode]}`)
  else lines.push(`old mode ${modes[old.mode]}`, `new mode ${modes[next.mode]}`)
  if (status === "renamed") lines.push(`rename from ${quoted(from)}`, `rename to ${quoted(to)}`)
  if (file.hunks.length > 0)
    lines.push(
      `--- ${old ? quoted(`a/${from}`) : "/dev/null"}`,
      `+++ ${next ? quoted(`b/${to}`) : "/dev/null"}`,
    )
  return `${lines.join("\n")}\n${hunksText(file)}`
}

test.each(seeds)("CODE_SEEDS=%i: a diff, applied by Git, gives the new tree", { timeout }, async (seed) => {
  const { path, repo, ask, commits } = await scene(seed)
  for (const { id, tree, parents } of commits) {
    const { files, omitted } = await repo.code.diff(parents[0] ?? null, id)
    expect(omitted?.files ?? 0).toBe(0)
    ask("read-tree", parents[0] ?? "--empty")
    const whole = files.filter((file) => file.isBinary || file.omitted)
    const setEntries = (entries: string[]) =>
      entries.length > 0 && gitBytes(path, ["update-index", "-z", "--index-info"], entries.join(""))
    setEntries(whole.flatMap(({ old }) => (old ? `0 ${old.id}\t${old.path}\0` : [])))
    const patch = files
      .filter((file) => !whole.includes(file))
      .map(patchOf)
      .join("")
    if (patch) gitBytes(path, ["apply", "--cached"], Buffer.from(patch, "latin1"))
    setEntries(
      whole.flatMap(({ new: next }) => (next ? `${modes[next.mode]} ${next.id}\t${next.path}\0` : [])),
    )
    expect(ask("write-tree"), id).toEqual([tree])
  }
})

test.each(seeds)(
  "CODE_SEEDS=%i: a diff has the files and the hunks that Git shows",
  { timeout },
  async (seed) => {
    const { path, repo, commits } = await scene(seed)
    const differing: string[] = []
    for (const { id, parents } of commits.filter((commit) => commit.parents.length > 0)) {
      const { files } = await repo.code.diff(parents[0], id, { renames: "copies" })
      const shown = gitBytes(path, ["diff-tree", "-p", "--find-copies", parents[0], id]).toString("latin1")
      const expected = shown
        .split(/^diff --git /m)
        .slice(1)
        .map((part) => {
          const [word = "modified"] = /(?<=\n)(new file|deleted file|rename|copy)/.exec(part) ?? []
          const status =
            { "new file": "added", "deleted file": "deleted", rename: "renamed", copy: "copied" }[word] ??
            word
          return [status, /\n(@@ [^]*)/.exec(part)?.[1] ?? ""]
        })
      if (
        !isDeepStrictEqual(
          files.map((file) => [file.status, hunksText(file)]),
          expected,
        )
      )
        differing.push(id)
    }
    // In a rewrite of hundreds of lines, or where half of a file was kept, each takes its own good guess.
    if (CODE_HISTORY)
      console.log(`${differing.length} of ${commits.length} differ: ${differing.slice(0, 20).join(" ")}`)
    expect(differing.length, differing.join(" ")).toBeLessThanOrEqual(CODE_HISTORY ? commits.length / 50 : 0)
  },
)

test.each(seeds)("CODE_SEEDS=%i: a commit of the changed files has Git's id", { timeout }, async (seed) => {
  const { path, repo, commits, pick } = await scene(seed)
  const { name, email } = (await repo.code.commit({ parent: null, message: "Who", files: {} })).committer
  for (const { id, tree, parents } of commits) {
    const [parent = null] = parents
    const changes = (await repo.code.diff(parent, id, { renames: false })).files
    const files = {}
    for (const { path: at, new: next } of changes)
      files[at] =
        next &&
        (next.mode === "submodule"
          ? { submodule: next.id }
          : { mode: next.mode, content: await repo.code.file(id, at) })
    const message = pick(["One line", "Ends in a newline\n", "Zwei\n\nAbsätze  \n\n"])
    const made = await repo.code.commit({
      parent,
      message,
      files,
      author: { name: "Zoë", email: "z@example.com" },
      writtenAt: 1e12,
    })
    const date = "1000000000 +0000"
    const people = {
      GIT_AUTHOR_NAME: "Zoë",
      GIT_AUTHOR_EMAIL: "z@example.com",
      GIT_COMMITTER_NAME: name,
      GIT_COMMITTER_EMAIL: email,
    }
    const command = ["commit-tree", "-m", message, ...(parent ? ["-p", parent] : []), tree]
    expect(made.id, id).toBe(
      gitBytes(path, command, "", { ...people, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date })
        .toString()
        .trim(),
    )
  }
})

test.each(seeds)("CODE_SEEDS=%i: a log has Git's commits, in its order", { timeout }, async (seed) => {
  const { repo, ask, commits, pick, below } = await scene(seed)
  const shown = (await collect(repo.code.history("main"))).map(
    ({ id, author, committer, summary }) =>
      `${id} ${author.name} ${author.email} ${committer.time / 1000} ${summary}`,
  )
  expect(shown).toEqual(ask("log", "--format=%H %an %ae %ct %s"))

  const paths = ask("-c", "core.quotePath=false", "log", "--format=", "--name-only").filter(Boolean)
  for (let round = 0; round < 40; round++) {
    const head = pick(commits).id
    const base = below(3) ? undefined : pick(commits).id
    const path = below(4)
      ? pick(paths)
          .split("/")
          .slice(0, 1 + below(4))
          .join("/")
      : undefined
    const limit = Math.ceil(commits.length / (1 + below(5)))
    const ids: string[] = []
    for (let after: string | null | undefined; after !== null;) {
      const page = await repo.code.log(head, { base, path, limit, after })
      ids.push(...page.commits.map(({ id }) => id))
      after = page.next
    }
    const range = [head, ...(base ? [`^${base}`] : []), "--", ...(path ? [path] : [])]
    expect(ids, range.join(" ")).toEqual(ask("rev-list", ...range))
  }
})

test.each(seeds)("CODE_SEEDS=%i: every clean merge is that of git merge-tree", { timeout }, async (seed) => {
  const { path, repo, ask, commits, pick, below } = await scene(seed)
  const identity = ["-c", "user.name=A", "-c", "user.email=a@example.com"]
  const counts = { tried: 0, cleanForGit: 0, clean: 0, withLinesMerged: 0 }
  for (const [
    index,
    {
      id: ours,
      parents: [parent],
    },
  ] of commits.entries()) {
    if (parent === undefined) continue
    // Two neighbours in the log, or a commit and a revert of one shortly before it, which shares more files.
    const other = pick(commits.slice(index + 1, index + 6))
    const revert = () => ask(...identity, "commit-tree", "-m", "Revert", "-p", parent, other.tree)[0]
    const theirs = CODE_HISTORY || below(2) ? revert() : other.id
    await repo.push({ refs: [{ name: "main", source: ours, force: true }] })
    const { id } = await repo.patches.open({ path, head: theirs, base: ours, title: "Try" })
    const { isClean, tree } = await repo.patches.previewMerge(id)
    await repo.patches.delete(id)
    let expected: string | undefined
    try {
      expected = ask("merge-tree", "--write-tree", ours, theirs)[0]
    } catch (error) {
      if (error.status !== 1) throw error
    }
    counts.tried++
    counts.cleanForGit += Number(expected !== undefined)
    if (!isClean) continue
    expect(tree, `${ours} ${theirs}`).toBe(expected)
    counts.clean++
    counts.withLinesMerged += Number(
      ask(
        "diff-tree",
        "-r",
        "-c",
        "--name-only",
        ask(...identity, "commit-tree", "-m", "Merge", "-p", ours, "-p", theirs, tree)[0],
      ).length > 1,
    )
  }
  if (CODE_HISTORY) console.log(counts)
  expect(counts.withLinesMerged).toBeGreaterThan(0)
  expect(counts.clean).toBeGreaterThan(0.8 * counts.cleanForGit)
})
