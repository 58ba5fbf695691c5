import { readFileSync } from "node:fs"
import { expect, onTestFinished, test, vi } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { openLevelEventLog } from "./event-log.ts"

const flushed = vi.hoisted((): string[] => [])
vi.mock("../files.ts", async (original) => {
  const files = await original<typeof import("../files.ts")>()
  const syncPaths = (paths: string[]) => {
    for (const path of paths) if (path.endsWith(".log")) flushed.push(readFileSync(path, "latin1"))
    return files.syncPaths(paths)
  }
  return { ...files, syncPaths }
})

test(
  "on macOS, a synced batch is flushed from the drive before its write returns",
  inDirectory(function* (directory) {
    const log = yield* openLevelEventLog(directory)
    const platform = vi.spyOn(process, "platform", "get").mockReturnValue("darwin")
    onTestFinished(() => platform.mockRestore())
    for (const [text, sync] of [
      ["first", true],
      ["second", true],
      ["third", false],
    ] as const) {
      yield* log.write({ events: new Map(), rows: [["key", text]], sync })
      expect(flushed.at(-1)?.includes(text)).toBe(sync)
    }
  }),
)
