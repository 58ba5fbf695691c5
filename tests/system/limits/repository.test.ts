import { execFile } from "node:child_process"
import { join } from "node:path"
import { promisify } from "node:util"
import { expect, test } from "vitest"
import { limits } from "../../../src/core/limits.ts"

test.each([
  ["refs", `more than ${limits.namespaceRefsMax} refs`],
  ["history", `longer than ${limits.legacySignedRefsHistoryMax} commits`],
  ["identity", `more than ${limits.identityOperationsMax} identity operations`],
  ["operation", "its actions are missing or too large"],
  ["depth", `deeper than ${limits.jsonDepthMax} levels`],
  ["intake", `more than ${limits.intakeSizeMaxBytes} bytes`],
])(
  "a repository past the limit on %s is refused within 512 MiB of heap and two minutes",
  async (name, cause) => {
    const parameters = [
      "--max-old-space-size=512",
      "--import",
      "tsx",
      join(import.meta.dirname, "reader.ts"),
      name,
    ]
    const { stdout } = await promisify(execFile)(process.execPath, parameters, { timeout: 120_000 })
    expect(stdout).toContain(cause)
  },
)
