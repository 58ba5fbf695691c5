/** `CRASH_ROUNDS=50 CRASH_SEED=7` makes a longer and different run. */
import { setTimeout as sleep } from "node:timers/promises"
import { expect, test } from "vitest"
import { chooser } from "../../../property-tests/histories/script.ts"
import { eventually, temporaryFolder } from "../../support/nodes.ts"
import { newProfile, newTab, openIn, webSeed } from "../../support/tabs.ts"

const [rounds, diceSeed] = [Number(process.env.CRASH_ROUNDS ?? 3), Number(process.env.CRASH_SEED ?? 1)]
const below = (count: number) => Array.from({ length: count }, (_, index) => index)

/** Each gives the blow, ready to be dealt. */
const endings = {
  closed: async (tab) => () => tab.close(),
  crashed: async (tab, profile) => {
    const session = await profile.newCDPSession(tab)
    return () => {
      session.send("Page.crash").catch(() => {})
      return tab.waitForEvent("crash")
    }
  },
  "killed with its browser": async (tab, profile) => {
    const session = await profile.browser().newBrowserCDPSession()
    const { processInfo } = await session.send("SystemInfo.getProcessInfo")
    return () => {
      process.kill(processInfo.find(({ type }) => type === "browser").id, "SIGKILL")
      return profile.waitForEvent("close")
    }
  },
}

/** Three writers, each of which says what has been acknowledged. */
const writeForever = ({ id, round }) =>
  node.repos.get(id).then((repo) => {
    const write = async (writer) => {
      for (let count = 0; ; count++) {
        const title = `${round} ${writer} ${count}`
        const issue = await repo.issues.open({ title })
        console.log(`acknowledged ${title}`)
        await repo.issues.comment(issue.id, { body: `${title} comment` })
        console.log(`acknowledged ${title} comment`)
      }
    }
    for (const writer of ["a", "b", "c"]) void write(writer)
  })

const textsIn = async (repo) => {
  const issues = await Promise.all((await repo.issues.list()).map(({ id }) => repo.issues.get(id)))
  return issues
    .flatMap(({ title, comments }) => [title, ...comments.map(({ body }) => body)])
    .sort((a, b) => (a < b ? -1 : 1))
}

test(
  `a page that is closed, crashed or killed loses no acknowledged write (CRASH_SEED=${diceSeed})`,
  { timeout: 120_000 + rounds * 60_000 },
  async () => {
    const [seed, folder, choose] = [await webSeed(), temporaryFolder(), chooser(diceSeed)]
    const [repo, acknowledged] = [await seed.repos.init({ name: "orchard" }), []]
    let profile = await newProfile(folder)

    const reopen = async (after: string) => {
      const tab = await newTab(profile)
      await openIn(tab, { waitMs: Infinity })
      if (after === "nothing")
        await tab.evaluate(
          ([id, seed]) => node.repos.clone(id, { seeds: [seed] }).then(() => {}),
          [repo.id, seed.addresses[1]],
        )
      // It is read before it connects, so that nothing can have come back from the seed.
      const held = new Set(await tab.evaluate(`node.repos.get("${repo.id}").then(${textsIn.toString()})`))
      expect(
        acknowledged.filter((text) => !held.has(text)),
        `after ${after}`,
      ).toEqual([])
      expect(await tab.evaluate(() => node.check()), `after ${after}`).toEqual([])
      await tab.evaluate((address) => node.connect(address), seed.addresses[1])
      return tab
    }

    let tab = await reopen("nothing")
    for (let round = 0; round < rounds; round++) {
      const [name, prepare] = Object.entries(endings)[round % 3]
      const end = await prepare(tab, profile)
      tab.on("console", (message) =>
        acknowledged.push(...(/^acknowledged (.*)/.exec(message.text())?.slice(1) ?? [])),
      )
      const wanted = acknowledged.length + 1 + choose(below(20))
      await tab.evaluate(writeForever, { id: repo.id, round })
      await eventually(() => expect(acknowledged.length).toBeGreaterThanOrEqual(wanted))
      // So that the tab may be in the middle of a fetch too.
      await Promise.all([repo.issues.open({ title: `${round} seed` }), sleep(choose(below(300))).then(end)])
      if (name.startsWith("killed")) profile = await newProfile(folder)
      else await tab.close()
      tab = await reopen(`round ${round}, in which it was ${name}`)
    }

    await eventually(async () => {
      const inTab = await tab.evaluate(`node.repos.get("${repo.id}").then(${textsIn.toString()})`)
      expect(await textsIn(repo)).toEqual(inTab)
    })
    expect(await tab.evaluate(async () => (await node.repos.list())[0].forked)).toBe(false)
    console.log(`${acknowledged.length} acknowledged writes in ${rounds} rounds`)
  },
)
