/** The page of a real `rad web`, which stops and comes back. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, onTestFinished, test } from "vitest"
import { buildWeb } from "../../../scripts/build-web.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, type ShellUser } from "../../support/shell-user.ts"
import { attach, blankPage, filesRestored, seriousViolations } from "./browser.ts"
import { read } from "./reviewing.ts"

const sapwood = builtPrograms()

const radWeb = async (user: ShellUser, listen: string) => {
  const child = spawn("rad", ["web", "--listen", listen, "--no-open"], { env: user.environment })
  onTestFinished(() => void child.kill("SIGKILL"))
  const stop = () => (child.kill("SIGTERM"), once(child, "exit"))
  for await (const line of createInterface(child.stdout)) {
    const link = /http:\S+#sign-in=\S+/.exec(line)?.[0]
    if (link) return { link: new URL(link), stop }
  }
  throw new Error("rad web printed no link.")
}

test("a draft and its file outlast rad web, and the page says where to start it and how to sign in", async () => {
  await buildWeb(join(sapwood.bin, "../dist/web"))
  const [user, page] = [await founder(sapwood), await blankPage()]
  const id = idIn(await user.run("rad issue open --title Leaks --description Drips"))
  const first = await radWeb(user, "127.0.0.1:0")
  const { host, origin, hash } = first.link
  await page.goto(`${origin}/projects/${user.rid}/issues/${id}${hash}`)
  await page.getByLabel("Add a comment").fill("Half a thought")
  await attach(page, { "log.txt": "log" })

  await first.stop()
  await read(page, `(1 draft) is kept for this address only, so start it at ${host} again`)
  const second = await radWeb(user, host)
  await read(page, /Your session has ended.*is kept \(1 draft\)/, "[role=alert]")
  await read(page, "Drips")
  expect(await seriousViolations(page)).toEqual([])

  await (await page.context().newPage()).goto(second.link.href)
  await read(page, "log.txt", ".attach")
  await filesRestored(page)
  await page.getByRole("button", { name: "Comment", exact: true }).click()
  await read(page, "Half a thought", "article")
  expect(await page.getByText("Your session has ended").count()).toBe(0)
  expect((await user.json(`rad issue show ${id} --json`)).comments).toMatchObject([
    { body: "Half a thought", embeds: [{ name: "log.txt" }] },
  ])
})
