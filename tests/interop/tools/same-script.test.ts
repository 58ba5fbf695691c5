/** One script of every command, against Heartwood's node and against ours, in homes that are alike to the last id. */
import { existsSync } from "node:fs"
import { isDeepStrictEqual } from "node:util"
import { expect, onTestFinished, test } from "vitest"
import { controlClient, seconds } from "../../support/control-client.ts"
import { heartwoodNode, type HeartwoodUser, heartwoodUser } from "../../support/heartwood.ts"
import { commitFiles, eventually, workingCopy } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"

const sapwood = builtPrograms()

const env = { GIT_COMMITTER_DATE: "1700000000", RAD_LOCAL_TIME: "1700000000" }
const absent = "rad:z9DV738hJpCa6aQXqvQC4SjaZvsi"
const stranger = "z6MkuEUybFgDhSyrmvPMUbezRNH8hHdv8PYpg6PsTcrLXswS"

const startOurs = async (user: HeartwoodUser) => {
  const ours = { env: { PATH: sapwood.PATH, XDG_CACHE_HOME: sapwood.XDG_CACHE_HOME } }
  user.configure({ listen: ["127.0.0.1:0"] })
  onTestFinished(async () => {
    await user.run("rad", ["node", "stop"], ours)
  })
  await user.rad(["node", "start"], ours)
}

const times = new Set(["timestamp", "since", "retryAt"])

/** Heartwood lists a ref that it has just written once more, as skipped. */
const withoutEchoes = (items: { skipped?: object; created?: object }[]) =>
  items.filter(
    (item) => !item?.skipped || !items.some(({ created }) => isDeepStrictEqual(created, item.skipped)),
  )

/** Sets aside times, order and repeats, the ports that the system chose, and the wording of a failure. */
const comparable = (value: unknown, key = ""): unknown => {
  if (Array.isArray(value))
    return [...new Set(withoutEchoes(value).map((item) => JSON.stringify(comparable(item))))]
      .sort()
      .map((item) => JSON.parse(item))
  if (typeof value === "object" && value !== null)
    return Object.fromEntries(
      Object.keys(value)
        .sort()
        .map((name) => [name, comparable(value[name], name)]),
    )
  if (times.has(key)) return `a number of ${String(value).length} digits`
  if (key === "error") return /^[^:]*: /.exec(String(value))?.[0]
  if (key === "reason" && value !== "command") return typeof value
  return typeof value === "string" ? value.replace(/:\d{4,5}$/, ":port") : value
}

const runScript = async (start: (user: HeartwoodUser) => Promise<void>) => {
  const [user, peer] = [await heartwoodUser("alice"), await heartwoodNode("bob")]
  const path = workingCopy()
  const about = ["--name", "orchard", "--description", "", "--default-branch", "main", "--no-confirm"]
  await peer.rad(["init", "--public", "--scope", "all", ...about], { cwd: path, env })
  const rid = await peer.rad(["inspect", "--rid"], { cwd: path })
  await start(user)

  const client = controlClient(user.home)
  const { events, of, until } = await client.subscribe()
  const replies: [string, unknown][] = []
  const ask = async (command: string, fields: object = {}) => {
    const reply = await client.ask(command, fields)
    replies.push([`${command} ${JSON.stringify(comparable(fields))}`, comparable(reply)])
    return reply
  }
  const connect = (addr: string) =>
    ask("connect", { addr, opts: { persistent: false, timeout: seconds(60) } })
  const fetch = (repo = rid) => ask("fetch", { rid: repo, nid: peer.id, timeout: seconds(60) })

  for (const command of ["status", "nodeId", "listenAddrs", "config", "sessions"]) await ask(command)
  for (const line of ["{", "[]", '{"command":"dance"}', `{"command":"session","nid":"did:key:${stranger}"}`])
    replies.push([line, comparable(await client.send(`${line}\n`))])
  await ask("seed", { rid })
  await ask("session", { nid: peer.id })
  await fetch()
  await connect(`${stranger}@127.0.0.1:1`)
  await connect(`${user.id}@127.0.0.1:1`)

  await connect(peer.address())
  await until({ type: "seedDiscovered", rid })
  await connect(peer.address())
  await ask("sessions")
  await ask("session", { nid: peer.id })
  await ask("seedsFor", { rid, namespaces: [user.id] })
  await ask("seeds", { rid: absent })
  await fetch()
  await ask("addInventory", { rid })
  await ask("announceRefs", { rid })
  await ask("seed", { rid: rid.slice("rad:".length), scope: "all" })
  await ask("seed", { rid, scope: "all" })
  await fetch()
  await fetch()
  await ask("addInventory", { rid })
  await ask("announceRefsFor", { rid, namespaces: [] })
  await ask("announceRefsFor", { rid, namespaces: [stranger] })

  const head = commitFiles(path, { "trees.md": "Quince\n" })
  await peer.git(["push", "rad", "main"], { cwd: path, env })
  await until({ type: "canonicalRefUpdated", target: head })

  for (const title of ["First", "Second"]) {
    const words = ["issue", "open", "--repo", rid, "--title", title, "--description", "Text", "--no-announce"]
    await user.rad(words, { env })
    const { at } = await ask("announceRefsFor", { rid, namespaces: [user.id] })
    await until({ type: "refsSynced", at })
  }
  await ask("seedsFor", { rid, namespaces: [user.id] })
  await ask("seedsFor", { rid, namespaces: [] })
  await ask("announceInventory")

  await ask("follow", { nid: stranger, alias: "eve" })
  await ask("follow", { nid: stranger, alias: "eve" })
  await ask("follow", { nid: stranger, alias: null })
  await ask("unfollow", { nid: stranger })
  await ask("unfollow", { nid: stranger })
  await ask("block", { nid: stranger })
  await ask("block", { nid: stranger })
  await connect(`${stranger}@127.0.0.1:1`)
  await ask("unfollow", { nid: stranger })

  await peer.control("unseed", { rid })
  await until({ type: "seedDropped", rid })
  await ask("unseed", { rid })
  await ask("unseed", { rid })
  await ask("disconnect", { nid: peer.id })
  await until({ type: "peerDisconnected", reason: "command" })
  await ask("sessions")
  await ask("shutdown")
  await eventually(() => expect(existsSync(client.path)).toBe(false))

  // How a pack's progress is told, and how Git ended, is Git's own affair.
  const uploads = of("uploadPack").map((event) => {
    const kind = Object.keys(event).find((name) => name !== "type") ?? ""
    return { kind, rid: event[kind].rid, remote: event[kind].remote, fields: Object.keys(event[kind]) }
  })
  const triggers = [
    ...of("localRefsAnnounced").map(({ refs }) => refs.at),
    ...of("refsFetched").flatMap(({ updated }) => updated.filter((update) => !update.skipped)),
  ]
  return {
    replies,
    // When a node fetches by itself and finds nothing is a matter of its timers.
    events: comparable(events.filter(({ type, updated }) => type !== "uploadPack" && updated?.length !== 0)),
    uploads: comparable(uploads),
    // Here a repeat counts.
    triggers: triggers.map((trigger) => JSON.stringify(comparable(trigger))).sort(),
    types: new Set(events.map(({ type }) => type)).size,
  }
}

test("one script gets the same replies and events from Heartwood's node and from ours", async () => {
  const theirs = await runScript((user) => user.start())
  const ours = await runScript(startOurs)
  expect(ours).toEqual(theirs)
  expect(ours.types).toBe(12)
})
