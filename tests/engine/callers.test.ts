import * as Schema from "effect/Schema"
import { expect, onTestFinished, test } from "vitest"
import { attachNode, defineCob, NotFound, openNode } from "../../src/index.ts"
import { offlineNode, workingCopy } from "../support/nodes.ts"
import { collect, failureOf } from "../support/project.ts"

const ownAndAttached = async () => {
  const own = await offlineNode("alice")
  const { id } = await own.repos.init({ path: workingCopy(), name: "orchard" })
  const attached = await attachNode({ home: own.home })
  onTestFinished(attached.close)
  return Promise.all([own, attached].map(async (node) => ({ node, repo: await node.repos.get(id) })))
}

test("an error's stack names the function that made the call, awaited or not", async () => {
  for (const { node, repo } of await ownAndAttached()) {
    const callers = {
      readsAnIssue: () => repo.issues.get("abcdef1"),
      writesBadly: () => repo.issues.open({ title: 7 as never }),
      abortsACall: () => repo.fetch({ signal: AbortSignal.abort() }),
      opensNoHome: () => openNode({ home: "" }),
    }
    const feeds = {
      followsBadly: () => node.changes({ repo: "nonsense" }),
      abortsAFeed: () => node.events({ signal: AbortSignal.abort() }),
    }
    for (const [name, call] of Object.entries(callers))
      expect(await failureOf(call())).toHaveProperty("stack", expect.stringContaining(name))
    for (const [name, call] of Object.entries(feeds))
      expect(await failureOf(collect(call()))).toHaveProperty("stack", expect.stringContaining(name))
    const error = (await failureOf(callers.readsAnIssue())) as NotFound
    expect(error).toBeInstanceOf(NotFound)
    expect(error.stack).toContain(`NotFound: ${error.message}\n    at `)
  }
})

const vandalise = (value: unknown): void => {
  if (typeof value !== "object" || value === null) return
  if (value instanceof Uint8Array) return void value.fill(0)
  if (value instanceof Map || value instanceof Set) {
    for (const item of value.values()) vandalise(item)
    return value.clear()
  }
  for (const [key, item] of Object.entries(value)) {
    vandalise(item)
    Object.assign(value, { [key]: "spoilt" })
  }
  if (Array.isArray(value)) value.length = 0
}

const shelf = defineCob({
  name: "org.example.shelf",
  action: Schema.Struct({ jar: Schema.String }),
  initial: { jars: [] as string[], byName: new Map<string, { full: boolean }>() },
  reduce: ({ jars, byName }, { jar }) => ({
    jars: [...jars, jar],
    byName: new Map(byName).set(jar, { full: true }),
  }),
})

test("a caller may change any result, and later results are as before", async () => {
  for (const { node, repo } of await ownAndAttached()) {
    const shelves = repo.cobs.of(shelf)
    const issue = await repo.issues.open({ title: "Prune", description: "Soon", labels: ["b", "a"] })
    const made = await shelves.create([{ jar: "plum" }])
    const [issueId, shelfId] = [issue.id, made.id]
    const readAll = () =>
      Promise.all([
        repo.info(),
        repo.refs(),
        repo.canonicalRefs(),
        repo.identity.get(),
        repo.issues.get(issueId),
        repo.issues.list(),
        repo.issues.counts(),
        repo.cobs.history("xyz.radicle.issue", issueId),
        shelves.get(shelfId),
        shelves.list(),
        node.repos.list(),
        node.policies.repos(),
        node.transactions.list(),
        node.counters(),
        collect(node.changes({ after: 0, follow: false })),
      ])
    const results = await readAll()
    const before = structuredClone(results)
    vandalise([results, issue, made])
    expect(structuredClone(await readAll())).toEqual(before)
  }
})
