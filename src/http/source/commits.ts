import { NotFound } from "../../core/errors.ts"
import type { GitCall } from "../../node/git/git-program.ts"
import { gitLines, runGit, type Source } from "./objects.ts"
import type { Commit } from "./shapes.ts"

const placeholders = ["%H", "%P", "%an", "%ae", "%cn", "%ce", "%ct", "%s", "%B"]

const parseCommit = (fields: readonly string[]): Commit => {
  const [
    id = "",
    parents = "",
    name = "",
    email = "",
    committer = "",
    address = "",
    time,
    summary = "",
    message = "",
  ] = fields
  return {
    id,
    author: { name, email },
    summary,
    description: (message.startsWith(summary) ? message.slice(summary.length) : message).trim(),
    parents: parents.split(" ").filter(Boolean),
    committer: { name: committer, email: address, time: Number(time) || 0 },
  }
}

/** `revisions` are object ids, each with `^` before it if its history is to be left out. */
export const logOf = async (
  source: Source,
  revisions: readonly string[],
  { command = [], paths }: Partial<GitCall> = {},
): Promise<Commit[]> => {
  if (revisions.length === 0) return []
  const call = {
    command: ["log", "-z", `--format=${placeholders.join("%x00")}`, ...command, "--stdin"],
    paths,
  }
  const fields = (await runGit(source, call, revisions)).toString().split("\0")
  const { length } = placeholders
  return Array.from({ length: Math.floor(fields.length / length) }, (_, index) =>
    parseCommit(fields.slice(index * length, (index + 1) * length)),
  )
}

export const readCommits = (source: Source, oids: readonly string[]): Promise<Commit[]> =>
  logOf(source, oids, { command: ["--no-walk=unsorted"] })

/** The commit itself, or with a path the last one that changed it. */
export const readCommit = async (source: Source, oid: string, path?: string): Promise<Commit> => {
  const [commit] = await logOf(source, [oid], {
    command: ["--max-count=1"],
    paths: path ? [path] : undefined,
  })
  if (commit === undefined) throw new NotFound({ message: `No commit has changed ${path}.` })
  return commit
}

/** The whole history of a commit, newest first, with committer times in seconds. */
export const historyOf = async (source: Source, oid: string): Promise<{ id: string; time: number }[]> =>
  (await gitLines(source, { command: ["rev-list", "--timestamp", oid] })).map((line) => ({
    id: line.slice(-40),
    time: Number.parseInt(line),
  }))

/** The full names of the canonical branches, or of those that hold a commit. */
export const branchNames = (source: Source, containing?: string): Promise<string[]> =>
  gitLines(source, {
    command: [
      "for-each-ref",
      "--format=%(refname)",
      ...(containing ? [`--contains=${containing}`] : []),
      "refs/heads",
    ],
  })
