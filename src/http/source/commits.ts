import type { LogQuery } from "../../api/code.ts"
import type { Commit as CommitDetails } from "../../core/code/commit-details.ts"
import { NotFound } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import type { Source } from "./objects.ts"
import type { Commit } from "./shapes.ts"

const presentCommit = ({ id, author, summary, message, parents, committer }: CommitDetails): Commit => ({
  id,
  author: { name: author.name, email: author.email },
  summary,
  description: (message.startsWith(summary) ? message.slice(summary.length) : message).trim(),
  parents,
  committer: { name: committer.name, email: committer.email, time: committer.time / 1000 },
})

export const logOf = async ({ code, visit }: Source, head: string, query: LogQuery): Promise<Commit[]> =>
  (await code.log(head, { ...query, signal: visit.signal })).commits.map(presentCommit)

/** The commit itself, or with a path the last one that changed it. */
export const readCommit = async (source: Source, oid: string, path?: string): Promise<Commit> => {
  if (path === undefined) return presentCommit(await source.code.show(oid))
  for await (const commit of source.code.history(oid, { path, signal: source.visit.signal }))
    return presentCommit(commit)
  throw new NotFound({ message: `No commit has changed ${path}.` })
}

/** What `pick` takes from each commit behind one, newest first. Commits for which it gives nothing are passed over. */
export const fromHistory = async <A>(
  { code, visit }: Source,
  oid: string,
  pick: (commit: Commit) => A | undefined,
  [start, end]: readonly [number, number] = [0, Infinity],
): Promise<A[]> => {
  const picked: A[] = []
  let count = 0
  for await (const commit of code.history(oid, { signal: visit.signal })) {
    if (count >= end) break
    const value = pick(presentCommit(commit))
    if (value !== undefined && count++ >= start) picked.push(value)
  }
  return picked
}

/** The full names of the canonical branches, or of those that hold a commit. */
export const branchNames = async ({ code }: Source, containing?: string): Promise<string[]> => {
  const names: string[] = []
  for (const { name, canonical } of await code.branches({ nodes: [] }))
    if (canonical && (!containing || (await code.isAncestor(containing, canonical))))
      names.push(branchRef(name))
  return names
}
