/** A node in a tab of Chromium beside one on Node with a home on disk. Both clone from one seed, over WebSockets. */
import assert from "node:assert/strict"
import { join } from "node:path"
import type { Page } from "playwright-core"
import { limits } from "../src/core/limits.ts"
import { bundleForBrowser, launchProfile, serveScripts } from "../tests/support/chromium.ts"
import { attachNode } from "./build.ts"
import { compared, inTurn, type Row, sampleOf, timed, timedAlone } from "./measure.ts"
import { memoryOf, type SapwoodUser, type Stage } from "./stage.ts"
import { writeHistory, writeIssues } from "./workloads.ts"

const [issueCount, operationsEach] = [1000, 10]
const listen = ["/ip4/127.0.0.1/tcp/0/ws"]

const serveSite = async (stage: Stage) => {
  const script = await bundleForBrowser(join(import.meta.dirname, "../tests/support/in-tab.ts"))
  const site = await serveScripts({ "/tab.js": script })
  stage.atEnd(site.close)
  return site
}

/** Runs statements in the tab, and gives the time that they took by its own clock. */
const timedIn = (page: Page, statements: string): Promise<number> =>
  page.evaluate(`(async () => {
    const began = performance.now()
    ${statements}
    return performance.now() - began
  })()`)

const openTab = async (stage: Stage, folder: string, url: string) => {
  const profile = await launchProfile(folder)
  stage.atEnd(() => profile.close())
  const page = profile.pages()[0] ?? (await profile.newPage())
  const load = async () => {
    await page.goto(url)
    await timedIn(page, `await import("/tab.js")`)
  }
  /** Of the tab's own process. IndexedDB runs in the browser's. */
  const peakMiB = async () => {
    const session = await profile.browser()?.newBrowserCDPSession()
    const { processInfo = [] } = (await session?.send("SystemInfo.getProcessInfo")) ?? {}
    return Math.max(
      ...processInfo.filter(({ type }) => type === "renderer").map(({ id }) => memoryOf(id).peak),
    )
  }
  await load()
  return { page, load, peakMiB, close: () => profile.close() }
}

/** Each run has a new browser profile and a new home. The last of each are left for what follows. */
const cloneInBoth = async (stage: Stage, url: string, seed: string, id: string, runs: number) => {
  const peaks = { tab: [] as number[], node: [] as number[] }
  const last = { profile: "", user: undefined as SapwoodUser | undefined }
  const times = await inTurn(runs, {
    tab: async () => {
      const tab = await openTab(stage, (last.profile = stage.folder()), url)
      await timedIn(tab.page, `await start(); await node.connect("${seed}")`)
      const tookMs = await timedAlone(() => timedIn(tab.page, `await node.repos.clone("${id}")`))
      peaks.tab.push(await tab.peakMiB())
      await timedIn(tab.page, "await node.close()")
      await tab.close()
      return tookMs
    },
    node: async (run) => {
      const user = (last.user = await stage.sapwood(`node-${run}`))
      const daemon = await user.start({ listen })
      const node = await attachNode({ home: user.home })
      await node.connect(seed)
      const tookMs = await timedAlone(() => node.repos.clone(id))
      peaks.node.push(daemon.memoryMiB().peak)
      await node.close()
      await daemon.stop()
      return tookMs
    },
  })
  const rows = (work: string): Row[] => [
    compared(`A tab clones ${work}`, times.tab, "Node", times.node),
    compared("Its peak memory in that", sampleOf(peaks.tab), "Node", sampleOf(peaks.node), "MiB"),
  ]
  return { rows, profile: last.profile, user: last.user as SapwoodUser }
}

const startSeed = async (founder: SapwoodUser): Promise<string> =>
  (await founder.start({ listen })).addresses.find((address) => address.includes("/ws")) ?? ""

export async function* browser(stage: Stage): AsyncGenerator<Row> {
  const [founder, site] = [await stage.sapwood("founder"), await serveSite(stage)]
  const writer = await founder.open()
  const original = await writer.repos.init({ name: "orchard" })
  const [issue = ""] = await writeIssues(original, stage.seed, issueCount, operationsEach)
  await writer.close()
  const { rows, profile, user } = await cloneInBoth(stage, site.url, await startSeed(founder), original.id, 3)
  yield* rows("1,000 issues of 10 operations")

  const [tab, node] = [await openTab(stage, profile, site.url), await user.open()]
  const repo = await node.repos.get(original.id)
  await timedIn(tab.page, `await start(); globalThis.repo = await node.repos.get("${original.id}")`)
  assert.deepEqual(await tab.page.evaluate("repo.issues.list()"), await repo.issues.list())
  const writing = await inTurn(41, {
    tab: () => timedIn(tab.page, `await repo.issues.comment("${issue}", { body: "Seen" })`),
    node: () => timed(() => repo.issues.comment(issue, { body: "Seen" })),
  })
  yield compared("A tab comments on one of them", writing.tab, "Node", writing.node)

  await timedIn(
    tab.page,
    `await node.close(); await start({ name: "small" })
    await (await node.repos.init({ name: "small" })).issues.open({ title: "Alone" })`,
  )
  const reopen = (name: string) => async () => {
    await timedIn(tab.page, "await node.close()")
    await tab.load()
    return timedIn(tab.page, `await start({ name: "${name}" })`)
  }
  const readOne = () =>
    timedIn(
      tab.page,
      "await (await node.repos.get((await node.repos.list())[0].id)).issues.list({ limit: 1 })",
    )
  const times = await inTurn(7, {
    large: reopen("test"),
    largeRead: readOne,
    small: reopen("small"),
    smallRead: readOne,
  })
  yield compared("A reloaded tab opens its node on them", times.large, "on one issue", times.small)
  yield compared("Its first read of an issue", times.largeRead, "on one issue", times.smallRead)
}

export async function* browserLimit(stage: Stage): AsyncGenerator<Row> {
  const sizeMiB = limits.browserFetchSizeMaxBytes / 2 ** 20 - 6
  const [founder, site] = [await stage.sapwood("founder"), await serveSite(stage)]
  const writer = await founder.open()
  const { id } = await writer.repos.init({
    path: await writeHistory(stage, 2000, sizeMiB * 2 ** 20),
    name: "quarry",
  })
  await writer.close()
  yield* (await cloneInBoth(stage, site.url, await startSeed(founder), id, 1)).rows(`${sizeMiB} MiB of code`)
}
