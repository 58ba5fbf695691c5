/** Commits, patches and pushes that need no working copy. */
import type { NewCommit, Repo } from "../../src/index.ts"

type Files = NewCommit["files"]

export const commit = async (repo: Repo, files: Files, parent = "main") =>
  (await repo.code.commit({ parent, message: `Change ${Object.keys(files)[0]}`, files })).id

/** Moves the node's own `main`, whatever that does to the canonical one. */
export const advance = async (repo: Repo, files: Files, parent = "main") => {
  const source = await commit(repo, files, parent)
  await repo.push({ refs: [{ name: "main", source, force: true }] })
  return source
}

export const propose = async (repo: Repo, files: Files, title = "Plant trees") =>
  repo.patches.open({ head: await commit(repo, files), title })

export const lineOf = (head: string, path: string, line: number, side = "new") => ({
  commit: head,
  path,
  [side]: { type: "lines", range: { start: line, end: line + 1 } },
})
