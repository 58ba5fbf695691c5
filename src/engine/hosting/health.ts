/** Whether a node can do its work, found by trying. */
import * as Effect from "effect/Effect"
import type { Finding, Health } from "../../api/hosting.ts"
import { byteSize } from "../../api/quantities.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { restoredNotice } from "./home.ts"
import type { Hosting } from "./hosting.ts"

type Check = (hosting: Hosting) => Effect.Effect<Finding | undefined, SapwoodError>

/** A large repository is refused well before the quota is reached. */
const quotaWarningShare = 0.9

const warn = (reason: string, message: string): Finding => ({ status: "warn", reason, message })
const fail = (reason: string, message: string): Finding => ({ status: "fail", reason, message })

const inTime =
  (what: string, check: Check): Check =>
  (hosting) =>
    Effect.timeoutOrElse(check(hosting), {
      duration: limits.healthCheckTimeoutMs,
      orElse: () =>
        Effect.succeed(fail("stalled", `${what} did not answer in ${limits.healthCheckTimeoutMs} ms.`)),
    })

const log: Check = ({ registry }) =>
  Effect.sync(() =>
    registry.log.damage.isOpen()
      ? fail("damaged", "The event log is damaged, and has not been repaired yet.")
      : undefined,
  )

const disk: Check = ({ home }) =>
  Effect.match(home?.probe ?? Effect.void, {
    onSuccess: () => undefined,
    onFailure: ({ message }) => fail("unwritable", message),
  })

const gossip: Check = Effect.fnUntraced(function* ({ network }) {
  if (network.running === undefined) return warn("offline", "The node has no network.")
  yield* network.running.loop.handle({ type: "tick" })
  return (yield* network.api.peers()).length === 0 ? warn("no-peers", "No peer is connected.") : undefined
})

const quota: Check = Effect.fnUntraced(function* ({ meter, quota: { totalBytes: quotaBytes } }) {
  if (meter === undefined || quotaBytes === undefined) return undefined
  const { totalBytes } = yield* meter.recent
  return totalBytes < quotaBytes * quotaWarningShare
    ? undefined
    : warn("quota", `The home takes ${byteSize(totalBytes)} of its quota of ${byteSize(quotaBytes)}.`)
})

const restore: Check = ({ home }) =>
  Effect.sync(() => (home?.isRestored() ? warn("restored", restoredNotice) : undefined))

const checks = [log, inTime("The disk", disk), inTime("Gossip", gossip), quota, restore]

export const healthOf = Effect.fnUntraced(function* (hosting: Hosting): Effect.fn.Return<Health> {
  const run = (check: Check) =>
    Effect.catch(check(hosting), ({ message }) => Effect.succeed(fail("unreadable", message)))
  const found = yield* Effect.forEach(checks, run, { concurrency: "unbounded" })
  const findings = found.filter((finding) => finding !== undefined)
  const hasFailed = findings.some(({ status }) => status === "fail")
  return { status: hasFailed ? "fail" : findings.length > 0 ? "warn" : "pass", findings }
})
