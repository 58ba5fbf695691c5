import { join } from "node:path"
import axe from "axe-core"
import { expect, onTestFinished, test } from "vitest"
import { boardV2 } from "../../../examples/kanban/board.ts"
import { startSeed } from "../../../examples/kanban/web/seed.ts"
import { serveSite } from "../../../examples/kanban/web/site.ts"
import { eventually, temporaryFolder } from "../../support/nodes.ts"
import { cableTo, newProfile } from "../../support/tabs.ts"

const enter = async (within, name, text) => {
  await within.getByRole("button", { name }).click()
  await within.getByRole("textbox", { name }).fill(text)
  await within.getByRole("textbox", { name }).press("Enter")
}

const joinAs = async (name, url) => {
  const profile = await newProfile()
  const page = await profile.newPage()
  await page.goto(url)
  await page.getByLabel("Your name").fill(name)
  await page.getByRole("button", { name: "Join" }).click()
  const column = (title) => page.getByRole("region", { name: title })
  const card = (title) => page.locator(".card", { hasText: title })
  const status = (text) => page.getByRole("status").getByText(text, { exact: true }).waitFor()
  await status("In sync")
  await page.evaluate("navigator.serviceWorker.ready.then(() => {})")
  return {
    profile,
    page,
    column,
    card,
    status,
    marked: () => page.locator(".card:has(.only-here) h3").allTextContents(),
    layout: () =>
      page
        .locator(".column")
        .evaluateAll((all) =>
          all.map((one) => [...one.querySelectorAll("h3")].map((title) => title.textContent)),
        ),
  }
}

test("two profiles edit one board offline, are reloaded, reconnect and agree", async () => {
  const { node, place } = await startSeed(join(temporaryFolder(), "seed"), { webSocket: 0, tcp: 0 })
  onTestFinished(node.close)
  const cable = await cableTo(place.seed)
  const site = await serveSite({ ...place, seed: cable.address }, 0)
  onTestFinished(() => site.close().closeAllConnections())
  const url = `http://127.0.0.1:${site.address().port}`
  const [alice, bob] = await Promise.all([joinAs("Alice", url), joinAs("Bob", url)])

  await enter(alice.column("Doing"), "Add a card", "<b>Graft</b> the elm")
  await bob.column("Doing").getByText("<b>Graft</b> the elm").waitFor()
  await alice.status("In sync")

  // Neither the seed nor the page's own server can be reached.
  cable.cut()
  site.close().closeAllConnections()
  for (const { profile, status } of [alice, bob]) await profile.setOffline(true).then(() => status("Offline"))
  await alice.card("quinces").dragTo(alice.card("Prune"), { targetPosition: { x: 20, y: 3 } })
  await alice.status("Offline, 1 change only here")
  await alice.card("Bees").dragTo(alice.column("Done"), { targetPosition: { x: 50, y: 500 } })
  await enter(bob.column("Ideas"), "Add a card", "A cider bar")
  await enter(bob.card("quinces"), "Label", "spring")
  await bob.card("Bees").press("ArrowRight")

  for (const [{ page, status }, count] of [
    [alice, 2],
    [bob, 3],
  ] as const) {
    await status(`Offline, ${count} changes only here`)
    await page.reload()
    await status(`Offline, ${count} changes only here`)
  }
  expect(await alice.marked()).toEqual(["Try a row of quinces", "Bees by the east wall"])
  expect(await bob.marked()).toEqual(["Try a row of quinces", "A cider bar", "Bees by the east wall"])
  await bob.page.evaluate(axe.source)
  const { violations } = await bob.page.evaluate("axe.run({ preload: false })")
  expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([])

  cable.mend()
  for (const { profile } of [alice, bob]) await profile.setOffline(false)
  for (const { status } of [alice, bob]) await status("In sync")
  const { state } = await (await node.repos.get(place.repo)).cobs.of(boardV2).get(place.board)
  const layout = state.map(({ cards }) => cards.map(({ title }) => title))
  expect([layout[0], layout[2], layout.flat().length]).toEqual([
    ["Host a pressing day in October", "A cider bar"],
    ["Try a row of quinces", "Prune the old pears", "<b>Graft</b> the elm"],
    10,
  ])
  for (const user of [alice, bob]) {
    await eventually(async () => expect(await user.layout()).toEqual(layout))
    await user.card("quinces").getByText("spring").waitFor()
    expect(await user.marked()).toEqual([])
  }

  await bob.page.getByRole("switch", { name: "Work offline" }).check()
  await bob.status("Offline")
  await enter(alice.page.locator("header"), "Add a column", "Someday")
  await alice.column("Someday").waitFor()
  await bob.page.getByRole("switch", { name: "Work offline" }).uncheck()
  await bob.column("Someday").waitFor()
})
