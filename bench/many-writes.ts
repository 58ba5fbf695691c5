/** Writes that start together, and a push beside many patches. */
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { readdirSync, statSync } from "node:fs"
import { join } from "node:path"
import * as Schema from "effect/Schema"
import type { RadicleNode, Repo } from "sapwood"
import { compared, inTurn, type Row, sampleOf, timed } from "./measure.ts"
import type { Stage } from "./stage.ts"

const pushRuns = 15

const git = (path: string, parameters: readonly string[], input?: string) =>
  execFileSync("git", ["-C", path, ...parameters], { input, encoding: "utf8" }).trim()

const times = <A>(count: number, make: (index: number) => Promise<A>) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)))

const mibIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((name) => statSync(join(folder, name)))
    .reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0) /
  2 ** 20

const signingsOf = async (node: RadicleNode, repo: Repo) =>
  Number(
    git((await repo.info()).path, ["rev-list", "--count", `refs/namespaces/${node.id}/refs/rad/sigrefs`]),
  )

/** On `main` a line of commits to push, and on its first one a commit for each patch, which `all` joins. */
const workingCopy = (stage: Stage, patchCount: number) => {
  const path = stage.folder()
  const commit = (branch: string, mark: number, parents = "") =>
    `commit refs/heads/${branch}\nmark :${mark}\ncommitter A <a@example.com> ${1_700_000_000 + mark} +0000\ndata 0\n${parents}\n`
  const marks = Array.from({ length: patchCount }, (_, index) => index + 2)
  const script = [
    commit("main", 1),
    ...marks.map((mark) => commit("patch", mark, "from :1\n")),
    commit("all", patchCount + 2, `from :1\n${marks.map((mark) => `merge :${mark}\n`).join("")}`),
    ...Array.from({ length: pushRuns }, (_, index) =>
      commit("next", patchCount + 3 + index, index ? "" : "from :1\n"),
    ),
  ]
  git(path, ["init", "--quiet", "--initial-branch", "main"])
  git(path, ["fast-import", "--quiet", "--force"], script.join(""))
  const [base = "", ...heads] = git(path, ["rev-parse", "all^@"]).split("\n")
  return { path, base, heads, line: git(path, ["rev-list", "--reverse", "main..next"]).split("\n") }
}

export async function* manyPatches(stage: Stage): AsyncGenerator<Row> {
  const node = await (await stage.sapwood("founder")).open()
  const { path, base, heads, line } = workingCopy(stage, 2000)
  const withPatches = async (count: number) => {
    const repo = await node.repos.init({ name: `of-${count}`, path })
    await repo.push({ path, refs: [{ name: "all" }] })
    const stored = (await repo.info()).path
    const open = (from: number) =>
      times(count, (index) =>
        repo.patches.open({ title: `Patch ${from + index}`, head: heads[from + index], base }),
      )
    const [mibBefore, signingsBefore] = [mibIn(stored), await signingsOf(node, repo)]
    const ms = await timed(() => open(0))
    const opening = {
      ms,
      mib: mibIn(stored) - mibBefore,
      signings: (await signingsOf(node, repo)) - signingsBefore,
    }
    await open(count)
    assert.equal((await repo.patches.counts()).open, 2 * count)
    const push = (run: number) =>
      timed(() => repo.push({ path, refs: [{ name: "main", source: line[run] }] }))
    return { opening, push }
  }
  const [few, many] = [await withPatches(100), await withPatches(1000)]
  const row = (work: string, figure: keyof typeof few.opening, unit: Row["unit"]) =>
    compared(work, sampleOf([many.opening[figure]]), "100 patches", sampleOf([few.opening[figure]]), unit)
  yield row("Opening 1,000 patches together", "ms", "ms")
  yield row("The room that they take", "mib", "MiB")
  yield row("Their signings", "signings", "times")
  const { small, large } = await inTurn(pushRuns, { small: few.push, large: many.push })
  yield compared("A push with 2,000 open patches", large, "with 200", small)
}

const tally = {
  name: "org.example.tally",
  action: Schema.Struct({ add: Schema.Int }),
  initial: 0,
  reduce: (sum: number, { add }: { readonly add: number }) => sum + add,
}

export async function* manyUpdates(stage: Stage): AsyncGenerator<Row> {
  const node = await (await stage.sapwood("founder")).open()
  const repo = await node.repos.init({ name: "orchard" })
  const tallies = repo.cobs.of(tally)
  const { updates, comments } = await inTurn(5, {
    updates: async (run) => {
      const { id } = await tallies.create([{ add: run }])
      const ms = await timed(() => times(300, () => tallies.update(id, [{ add: 1 }])))
      assert.equal((await tallies.get(id)).state, run + 300)
      return ms
    },
    comments: async (run) => {
      const { id } = await repo.issues.open({ title: `Issue ${run}` })
      return timed(() => times(300, (index) => repo.issues.comment(id, { body: `Comment ${index}` })))
    },
  })
  yield compared("300 updates of a custom object, started together", updates, "300 comments", comments)
}
