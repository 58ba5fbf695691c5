/** What the tests of review share. */
import type { Page } from "playwright-core"
import { expect } from "vitest"
import type { Repo } from "../../../src/index.ts"
import { seriousViolations } from "./browser.ts"

export const addressOf = (repo: Repo, { id }: { id: string }, query = "") =>
  `/projects/${repo.id}/patches/${id}${query}`

/** Waits for a text that may run across several elements. */
export const read = (page: Page, text: string | RegExp, within = "main") =>
  page.locator(within).filter({ hasText: text }).first().waitFor()

export const expectAccessible = async (page: Page) => {
  expect(await seriousViolations(page)).toEqual([])
  expect(await page.evaluate("document.documentElement.scrollWidth - innerWidth")).toBeLessThanOrEqual(0)
}

export const phone = { colorScheme: "dark", viewport: { width: 375, height: 700 } } as const
