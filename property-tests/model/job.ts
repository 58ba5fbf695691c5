/** Jobs: anyone may record runs on a commit, and each reaches only their own. */
import type { Repository } from "./git.ts"
import type { Rules } from "./history.ts"
import { need, object, oid, oneOf, shape, text } from "./values.ts"

export const jobType = "xyz.radworks.job"

export interface Job {
  readonly commit: string
  /** In the order in which they were added. */
  readonly runs: { id: string; author: string; status: string; log: string; updatedAt: number }[]
}

const uuid = (json: unknown): string => {
  const hyphenated = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/.source
  need(new RegExp(`^([0-9a-f]{32}|(urn:uuid:)?${hyphenated}|\\{${hyphenated}\\})$`, "i").test(text(json)))
  const digits = text(json)
    .toLowerCase()
    .replaceAll(/urn:uuid:|[{}-]/g, "")
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
}

/** A word may also be the one key of an object, with `null` for its value. */
const result = (json: unknown) => {
  const [only, ...others] = typeof json === "string" ? [[json, null]] : Object.entries(object(json))
  need(only?.[1] === null && others.length === 0)
  return oneOf("Succeeded", "Failed")(only?.[0])
}

const action = (json: unknown) => {
  const [[type, fields] = [], ...others] = Object.entries(object(json))
  need(others.length === 0)
  if (type === "Request") return { type: "Request" as const, ...shape({ oid })(fields) }
  if (type === "Run")
    return { type: "Run" as const, ...shape({ uuid, log: (url) => new URL(text(url)).href })(fields) }
  return { type: oneOf("Finished")(type), ...shape({ uuid, reason: result })(fields) }
}

export const jobRules = ({ read }: Repository): Rules<Job, ReturnType<typeof action>> => ({
  action,
  create: ([first, ...others]) =>
    first?.type === "Request" && read(first.oid)?.type === "commit"
      ? [{ commit: first.oid, runs: [] }, others]
      : undefined,
  act: ({ runs }, next, { author, timestamp: updatedAt }) => {
    if (next.type === "Request") return "ignored"
    const run = runs.find((one) => one.author === author && one.id === next.uuid)
    if (next.type === "Run" && !run)
      runs.push({ id: next.uuid, author, status: "started", log: next.log, updatedAt })
    else if (next.type === "Finished" && run)
      Object.assign(run, { status: next.reason.toLowerCase(), updatedAt })
    else return "ignored"
    return "applied"
  },
})
