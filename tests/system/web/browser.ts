/** Real Chromium on the built page. A test fails if the page throws, breaks its own policy or calls elsewhere. */
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import axe from "axe-core"
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core"
import { afterAll, beforeAll, expect, onTestFinished } from "vitest"
import { buildWeb } from "../../../scripts/build-web.ts"
import { type ServeOptions, startServer } from "../../../src/http/serve.ts"
import { findChromium } from "../../support/chromium.ts"
import { eventually } from "../../support/nodes.ts"

let browser: Browser
let builtPage: string

beforeAll(async () => {
  builtPage = mkdtempSync(join(tmpdir(), "sapwood-page-"))
  await buildWeb(builtPage)
  browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic"],
  })
})

afterAll(async () => {
  await browser?.close()
  rmSync(builtPage, { recursive: true, force: true })
})

export const visit = async (
  node: ServeOptions["node"] & { home: string },
  path: string,
  { isSignedIn = true, ...options }: BrowserContextOptions & { isSignedIn?: boolean } = {},
) => {
  const faults: unknown[] = []
  const server = await startServer(
    { node, home: node.home, listen: "127.0.0.1:0", onError: (error) => faults.push(error) },
    builtPage,
  )
  const context = await browser.newContext({ reducedMotion: "reduce", ...options })
  onTestFinished(async () => {
    await context.close()
    await server.close()
    expect(faults).toEqual([])
  })
  const page = await context.newPage()
  let loads = 0
  page.setDefaultTimeout(90_000)
  page.on("load", () => loads++)
  page.on("pageerror", (error) => faults.push(error))
  page.on(
    "console",
    (message) => message.text().includes("Content Security Policy") && faults.push(message.text()),
  )
  page.on(
    "request",
    (request) =>
      request.url().startsWith(server.url) ||
      /^(data|blob):/.test(request.url()) ||
      faults.push(request.url()),
  )
  await page.goto(isSignedIn ? server.signInLink(path) : server.url + path)
  const press = (name: string) => page.getByRole("button", { name, exact: true }).click()
  const follow = (name: string | RegExp) => page.getByRole("link", { name }).first().click()
  const see = (text: string, within = "main") =>
    page.locator(within).getByText(text, { exact: true }).first().waitFor()
  return { page, context, url: server.url, press, follow, see, loads: () => loads }
}

export const attach = (page: Page, files: Record<string, string | Buffer>) =>
  page.getByLabel("Attach files").setInputFiles(
    Object.entries(files).map(([name, content]) => ({
      name,
      mimeType: "text/plain",
      buffer: Buffer.from(content),
    })),
  )

/** A draft's files are read from the browser's database, some time after its form is drawn. */
export const filesRestored = (page: Page) =>
  eventually(async () =>
    expect(await page.evaluate(`document.querySelector("[type=file]")?.files.length`)).toBeGreaterThan(0),
  )

/** For a server that the test starts itself. */
export const blankPage = async () => {
  const context = await browser.newContext({ reducedMotion: "reduce" })
  onTestFinished(() => context.close())
  context.setDefaultTimeout(90_000)
  return context.newPage()
}

/** What axe finds serious or critical in the view, once it has loaded. */
export const seriousViolations = async (page: Page) => {
  await page.locator("main h1").first().waitFor()
  await page.locator(".loading").first().waitFor({ state: "detached" })
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source)
  const { violations } = await page.evaluate<axe.AxeResults>(
    "axe.run({ preload: false, resultTypes: ['violations'] })",
  )
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${page.url()} ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)
}

/** Waits for a control, and presses Tab until it has the focus. */
export const tabTo = async (page: Page, name: string | RegExp) => {
  const named = (role: "button" | "link" | "radio") => page.getByRole(role, { name, exact: true })
  const control = named("button").or(named("link")).or(named("radio"))
  await control.first().waitFor()
  for (let presses = 0; (await control.and(page.locator(":focus")).count()) === 0; presses++) {
    expect(presses, String(name)).toBeLessThan(150)
    await page.keyboard.press("Tab")
  }
}

/** Waits until the keyboard is in that part of the page, as it is not when it has fallen to the body. */
export const focusWithin = (page: Page, selector: string) =>
  page.locator(`${selector}:focus-within`).waitFor()

/** The message that stands beside a field, once the field is marked as the one at fault. */
export const problemBeside = async (page: Page, label: string) => {
  const field = page.getByLabel(label, { exact: true }).and(page.locator("[aria-invalid=true]"))
  return page.locator(`[id="${await field.getAttribute("aria-describedby")}"]`).textContent()
}
