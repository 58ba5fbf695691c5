/** Heartwood for one test. Its node is stopped and its home removed when the test ends. */
import { mkdtempSync, realpathSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { onTestFailed, onTestFinished } from "vitest"
import { type HeartwoodOptions, makeHeartwoodUser } from "./heartwood-user.ts"

export type { HeartwoodUser } from "./heartwood-user.ts"

/** A home with a key, and no node running. */
export const heartwoodUser = async (alias: string, options?: HeartwoodOptions) => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "heartwood-")))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  const user = await makeHeartwoodUser(folder, alias, options)
  let lastLines = ""
  onTestFinished(async () => {
    await user.stop()
    lastLines = user.log().split("\n").slice(-40).join("\n")
  })
  onTestFailed(() => {
    if (lastLines !== "") console.error(`The end of the log of Heartwood's node ${alias}:\n${lastLines}`)
  })
  return user
}

/** A running node that listens on loopback. */
export const heartwoodNode = async (alias: string, options?: HeartwoodOptions) => {
  const user = await heartwoodUser(alias, options)
  await user.start()
  return user
}
