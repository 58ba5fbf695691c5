/** Every check, and which of them a caller's options choose. */
import { InvalidInput } from "../../src/core/errors.ts"
import { limits } from "../../src/core/limits.ts"
import type { Check, Sampling } from "./check.ts"
import { announcementCheck } from "./checks/announcements.ts"
import { canonicalRefChecks } from "./checks/canonical-refs.ts"
import { historyChecks } from "./checks/histories.ts"
import { fetchChecks } from "./checks/fetch.ts"
import { frameChecks } from "./checks/frames.ts"
import { gossipChecks } from "./checks/gossip.ts"
import { handshakeChecks } from "./checks/handshake.ts"
import { servingChecks } from "./checks/serving.ts"
import { signedRefsCheck } from "./checks/signed-refs.ts"
import { writingChecks } from "./checks/writing.ts"
import type { ConformanceCaseOptions } from "./report.ts"

/** The long ones come first, so that the short ones fill the time beside them. */
const checks: readonly Check[] = [
  ...historyChecks,
  ...canonicalRefChecks,
  signedRefsCheck,
  ...writingChecks,
  ...handshakeChecks,
  ...frameChecks,
  announcementCheck,
  ...gossipChecks,
  ...fetchChecks,
  ...servingChecks,
]

export const wholeNumber = (name: string, value: number, least: number, most: number): number => {
  if (Number.isInteger(value) && value >= least && value <= most) return value
  throw new InvalidInput({
    message: `\`${name}\` must be a whole number from ${least} to ${most}, not ${value}.`,
  })
}

export const samplingOf = ({ seed = 1, runs = 1 }: ConformanceCaseOptions): Sampling => ({
  seed: wholeNumber("seed", seed, 0, 2 ** 31 - 1),
  runs: wholeNumber("runs", runs, 1, limits.conformanceRunsMax),
})

export const checksFor = ({ only = [] }: ConformanceCaseOptions): readonly Check[] => {
  const stray = only.find((text) => !checks.some(({ name }) => name.includes(text)))
  if (stray === undefined)
    return checks.filter(({ name }) => only.length === 0 || only.some((text) => name.includes(text)))
  const areas = new Set(checks.map(({ name }) => name.split(":")[0]))
  throw new InvalidInput({
    message: `No check has ${JSON.stringify(stray)} in its name. The names begin with: ${[...areas].join(", ")}.`,
  })
}
