/** Someone who runs `rad sim` in a folder of their own, and opens its pages. */
import { spawnSync } from "node:child_process"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import axe from "axe-core"
import { chromium, type Page } from "playwright-core"
import { expect, onTestFinished } from "vitest"
import { findChromium } from "../../support/chromium.ts"
import { temporaryFolder } from "../../support/nodes.ts"

export const simulatorUser = (bin: string) => {
  const cwd = temporaryFolder()
  const sim = (words: string, env = {}) => {
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [join(bin, "rad"), "sim", ...words.split(" ")],
      {
        cwd,
        env: { HOME: cwd, ...env },
        encoding: "utf8",
      },
    )
    const lines = words.includes("--json")
      ? stdout
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line))
      : []
    return { status, stdout, stderr, lines, last: lines.at(-1) }
  }
  return { sim, file: (name: string) => join(cwd, name) }
}

/** Looks at a page in light and dark. It must load nothing else, and be accessible. */
export const inEachScheme = async (path: string, look: (page: Page) => Promise<void>) => {
  const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu"] })
  onTestFinished(() => browser.close())
  for (const colorScheme of ["light", "dark"] as const) {
    const [page, requests] = [await browser.newPage({ colorScheme }), [] as string[]]
    page.on("request", (request) => requests.push(request.url()))
    await page.goto(pathToFileURL(path).href)
    await look(page)
    expect(requests).toHaveLength(1)
    await page.evaluate(axe.source)
    expect((await page.evaluate<axe.AxeResults>("axe.run()")).violations.map(({ id }) => id)).toEqual([])
  }
}
