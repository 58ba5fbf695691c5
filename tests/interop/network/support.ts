import { join } from "node:path"
import { expect } from "vitest"
import type { HeartwoodUser } from "../../support/heartwood.ts"
import { eventually, git, temporaryFolder } from "../../support/nodes.ts"

/** Clones by id alone, and gives the working copy. */
export const cloneWith = async (user: HeartwoodUser, id: string, ...flags: string[]) => {
  const cwd = join(temporaryFolder(), "copy")
  await eventually(async () => {
    const seeds = await user.control("seedsFor", { rid: id, namespaces: [] })
    if (flags.length === 0) expect(seeds).not.toEqual([])
  })
  await user.rad(["clone", id, cwd, "--scope", "all", ...flags])
  return cwd
}

/** The first full object id in a command's output. */
export const idIn = (output: string) => {
  expect(output).toMatch(/\b[0-9a-f]{40}\b/)
  return /\b[0-9a-f]{40}\b/.exec(output)?.[0] ?? ""
}

export const openIssue = async (user: HeartwoodUser, cwd: string, title: string) =>
  idIn(await user.rad(["issue", "open", "--title", title, "--description", "Seen at dawn"], { cwd }))

/** Heartwood's own evaluation of an object. */
export const shownBy = async (
  user: HeartwoodUser,
  repo: string,
  type: "issue" | "patch" | "id",
  id: string,
) =>
  JSON.parse(await user.rad(["cob", "show", "--repo", repo, "--type", `xyz.radicle.${type}`, "--object", id]))

/** The bodies of an issue's comments after its description, in Heartwood's order. */
export const commentsSeenBy = async (user: HeartwoodUser, repo: string, issue: string) => {
  const { thread } = await shownBy(user, repo, "issue", issue)
  return [...new Set(thread.timeline)].slice(1).flatMap((id) => thread.comments[id]?.body ?? [])
}

export const commentsIn = async (repo, issue: string) =>
  (await repo.issues.get(issue)).comments.map(({ body }) => body)

export const headIn = (storage: string) => git(storage, "rev-parse", "refs/heads/main")

export const sessionsOf = async (user: HeartwoodUser) =>
  (await user.control("sessions")).filter(({ state }) => state.connected !== undefined)

/** Heartwood moves a fetch's refs first, and then updates the cache that `rad` reads. */
export const fetchesEnded = (user: HeartwoodUser) =>
  eventually(async () => expect((await user.control("debug")).fetching.active).toEqual([]))
