import { expect, test } from "vitest"
import { commitFiles, eventually, git, listeningNode, offlineNode } from "../support/nodes.ts"
import { project, stranger, team } from "../support/project.ts"
import { idsOf, served } from "./client.ts"

const untouched = { status: "unconfirmed" }

test("every write to an issue answers with its transaction, and shows in the issue", async () => {
  const { node, repo } = await project()
  const { user, visitor, unused } = await served(node)
  const issues = `projects/${repo.id}/issues`
  const embeds = [{ name: "note.txt", content: Buffer.from("attached").toString("base64") }]
  const opened = await user.send("POST", issues, { title: "Leaks", description: "At dawn", embeds })
  expect(opened).toMatchObject({ status: 201, json: { transaction: { sender: node.did, state: untouched } } })
  const issue = opened.headers.location ?? ""

  const [kept, gone] = [
    await user.ok("POST", `${issue}/comments`, { body: "a" }),
    await user.ok("POST", `${issue}/comments`, { body: "b" }),
  ]
  await user.ok("PATCH", `${issue}/comments/${kept.id}`, { body: "Seen it" })
  await user.ok("DELETE", `${issue}/comments/${gone.id}`)
  await user.ok("POST", `${issue}/reactions`, { emoji: "👍", to: kept.id })
  await user.ok("PATCH", issue, { title: "Leaks at dawn" })
  await user.ok("PATCH", `${issue}/labels`, { add: ["bug"] })
  await user.ok("PATCH", `${issue}/assignees`, { add: [stranger] })
  await user.ok("POST", `${issue}/close`)
  await user.ok("POST", `${issue}/reopen`)
  const last = await user.ok("POST", `${issue}/close`, { reason: "solved" })

  const read = await user.get(issue)
  expect(read).toMatchObject({
    title: "Leaks at dawn",
    labels: ["bug"],
    assignees: [stranger],
    state: { status: "closed", reason: "solved" },
    comments: [{ body: "Seen it", reactions: [{ emoji: "👍" }] }],
    allowed: expect.arrayContaining(["comment", "label"]),
  })
  expect(read.transactions[0]).toEqual(last.transaction)
  expect(await visitor.get(issue)).toEqual({
    ...read,
    commentCapabilities: {},
    allowed: [],
    pending: [],
    transactions: [],
  })
  expect(
    String(
      (await visitor.send("GET", `/raw/${repo.id}/blobs/${read.opening.embeds[0].content.slice(4)}`)).bytes,
    ),
  ).toBe("attached")
  expect(idsOf(await user.get(`${issues}?status=closed&labels=bug`))).toEqual([read.id])
  expect(await user.get(`${issues}?status=open`)).toEqual([])
  expect(await visitor.get(`${issues}/counts?text=SEEN+dawn`)).toEqual({ open: 0, closed: 1 })
  expect(await visitor.get(`${issues}/facets`)).toEqual({
    labels: [{ id: "bug", alias: null, count: 1 }],
    authors: [{ id: node.did, alias: "alice", count: 1 }],
    assignees: [{ id: stranger, alias: null, count: 1 }],
  })
  await user.ok("DELETE", issue)
  expect((await user.send("GET", issue)).status).toBe(404)
  expect(unused((tag) => tag === "issues")).toEqual([])
})

test("a search is paged in every mode, and one that is too long is refused", async () => {
  const { node, repo } = await project()
  const { visitor } = await served(node)
  const titles = ["Café 屋顶", "Other", "CAFE 的屋顶", "屋顶 cafés"]
  const ids = idsOf(await Promise.all(titles.map((title) => repo.issues.open({ title }))))
  const search = `projects/${repo.id}/issues?text=`
  for (const mode of ["", "&mode=recent", "&mode=popular"]) {
    const first = await visitor.send("GET", `${search}${encodeURIComponent("cafe 屋顶")}&limit=2${mode}`)
    const rest = await visitor.get(/<(.*)>/.exec(String(first.headers.link))?.[1] ?? "")
    expect(idsOf([...first.json, ...rest]).sort()).toEqual(ids.toSpliced(1, 1).sort())
  }
  expect(await visitor.send("GET", search + "x".repeat(257))).toMatchObject({
    status: 400,
    json: { error: expect.stringContaining("at most 256 characters") },
  })
})

test("a patch goes from opening through review to its merge", async () => {
  const { node, repo, path } = await project()
  const { user, unused } = await served(node)
  const root = `projects/${repo.id}`
  const base = git(path, "rev-parse", "HEAD")
  commitFiles(path, { "tree.txt": "apple\n" })
  const { id } = await user.ok("POST", `${root}/patches`, { title: "Plant", path, draft: true })
  const patch = `${root}/patches/${id}`
  await user.ok("PUT", `${patch}/state`, { status: "open" })
  commitFiles(path, { "tree.txt": "plum\n" })
  await user.ok("DELETE", `${patch}/revisions/${(await user.ok("POST", `${patch}/revisions`, { path })).id}`)
  const head = commitFiles(path, { "tree.txt": "pear\n" })
  await user.ok("POST", `${patch}/revisions`, { path, description: "Pears" })
  await user.ok(
    "DELETE",
    `${patch}/reviews/${(await user.ok("POST", `${patch}/reviews`, { verdict: "reject" })).id}`,
  )
  const review = await user.ok("POST", `${patch}/reviews`, { verdict: "reject", summary: "Why?" })
  const location = { commit: head, path: "tree.txt", new: { type: "lines", range: { start: 1, end: 2 } } }
  const comment = `${patch}/comments/${(await user.ok("POST", `${patch}/comments`, { body: "?", review: review.id, location })).id}`
  await user.ok("PATCH", comment, { body: "Which kind?" })
  for (const step of ["resolve", "unresolve", "resolve"]) await user.ok("POST", `${comment}/${step}`)
  await user.ok("PATCH", `${patch}/reviews/${review.id}`, { verdict: "accept" })
  await user.ok(
    "DELETE",
    `${patch}/comments/${(await user.ok("POST", `${patch}/comments`, { body: "Oops" })).id}`,
  )
  await user.ok("POST", `${patch}/reactions`, { emoji: "🚀" })
  await user.ok("PATCH", patch, { title: "Plant a tree" })
  await user.ok("PATCH", `${patch}/labels`, { add: ["garden"] })
  await user.ok("PATCH", `${patch}/assignees`, { add: [node.id] })
  expect((await user.ok("POST", `${patch}/merge`)).transaction.votes).toEqual({ cast: 1, needed: 1 })

  expect(await user.get(patch)).toMatchObject({
    title: "Plant a tree",
    state: { status: "merged", commit: head },
    revisions: [
      { id },
      {
        head,
        comments: [],
        allowed: expect.arrayContaining(["revision.edit"]),
        reviews: [{ verdict: "accept", comments: [{ body: "Which kind?", location, resolved: true }] }],
      },
    ],
  })
  expect(idsOf(await user.get(`${root}/patches?status=merged`))).toEqual([id])
  expect(idsOf(await user.get(`${root}/patches?text=pears+kind`))).toEqual([id])
  expect(await user.get(`${root}/patches/counts?text=oops`)).toMatchObject({ merged: 0 })
  const history = git(path, "rev-list", "HEAD").split("\n")
  expect(idsOf(await user.get(`${root}/commits`))).toEqual(history.toSorted())
  expect((await user.get(`${root}/commits?mode=popular`))[0].id).toBe(head)
  expect((await user.get(`${root}/commits/main`)).diff.stats).toEqual({
    filesChanged: 1,
    insertions: 1,
    deletions: 1,
  })
  expect(idsOf((await user.get(`${root}/compare/${base}/${head}`)).commits)).toEqual(history.slice(0, -1))
  await user.ok("POST", `${root}/push`, { refs: [{ name: "old/one", source: base }] })
  expect(idsOf(await user.get(`${root}/branches`))).toEqual(["main", "old/one"])
  expect(await user.get(`${root}/branches/old%2Fone`)).toEqual({
    id: "old/one",
    head: null,
    nodes: [{ node: node.id, head: base }],
  })
  expect((await user.get(`${root}/patches/facets`)).authors).toMatchObject([{ id: node.did }])
  expect(await user.get(`${root}/names?q=MAI`)).toMatchObject([{ id: "main", kind: "branch", node: null }])
  expect(await user.get(`${root}/location?address=main/a/b`)).toMatchObject({ id: "main", path: "a/b" })
  await user.ok("DELETE", patch)
  expect(unused((tag) => tag === "patches" || tag === "source")).toEqual([])
})

test("a vote is cast over HTTP, and a rejected proposal's transaction fails and says why", async () => {
  const { nodes, repos, agree } = await team(2, { delegates: 2 })
  const [alice, bob] = [await served(nodes[0]), await served(nodes[1])]
  const identity = `projects/${repos[0].id}/identity`
  const refused = await alice.user.ok("PATCH", identity, { title: "Rename", project: { name: "grove" } })
  expect(refused.transaction.votes).toEqual({ cast: 1, needed: 2 })
  await alice.user.ok("PATCH", `${identity}/revisions/${refused.id}`, { title: "Call it grove" })
  await agree()
  expect(await bob.user.get(`${identity}/revisions/${refused.id}`)).toMatchObject({
    title: "Call it grove",
    allowed: ["accept", "reject"],
  })
  await bob.user.ok("POST", `${identity}/revisions/${refused.id}/reject`)
  await agree()
  expect(await alice.user.send("GET", `transactions/${refused.transaction.id}/confirmation`)).toMatchObject({
    status: 409,
    json: { cause: "TransactionFailed", error: expect.stringContaining("rejected") },
  })
  expect(idsOf(await alice.user.get("transactions?status=failed"))).toEqual([refused.transaction.id])

  const { doc } = await alice.user.get(identity)
  const withdrawn = await alice.user.ok("POST", `${identity}/revisions`, {
    title: "Maybe",
    doc: { ...doc, threshold: 2 },
  })
  await alice.user.ok("DELETE", `${identity}/revisions/${withdrawn.id}`)
  const adopted = await alice.user.ok("PATCH", identity, {
    title: "Describe",
    project: { description: "Trees" },
  })
  await agree()
  expect(await bob.user.get(`${identity}/revisions/${adopted.id}/preview`)).toEqual([])
  expect(await bob.user.ok("POST", `${identity}/preview`, { title: "Two", threshold: 2 })).toEqual([])
  await bob.user.ok("POST", `${identity}/revisions/${adopted.id}/accept`)
  await agree()
  expect(await alice.user.get(`projects/${repos[0].id}`)).toMatchObject({
    name: "orchard",
    description: "Trees",
  })
  expect(await alice.user.get(`transactions/${adopted.transaction.id}/confirmation`)).toMatchObject({
    holders: [{ node: nodes[1].id }],
  })
  expect(await alice.user.get(`transactions/${adopted.transaction.id}`)).toMatchObject({
    votes: { cast: 2, needed: 2 },
  })
  expect(
    (
      await alice.user.send(
        "GET",
        `transactions/${adopted.transaction.id}/confirmation?confirmations=2&timeoutMs=1`,
      )
    ).status,
  ).toBe(504)
  expect(
    await alice.user.get(`transactions?ids=${adopted.transaction.id},${refused.transaction.id}`),
  ).toHaveLength(2)
  expect(await alice.user.get(`${identity}/revisions`)).toHaveLength(4)
  expect(alice.unused((tag) => tag === "identity" || tag === "transactions")).toEqual([])
})

test("two nodes connect, clone, follow and notify each other through the API alone", async () => {
  const nodes = [await listeningNode("alice"), await listeningNode("bob")]
  const [{ user: alice, unused }, { user: bob }] = [await served(nodes[0]), await served(nodes[1])]
  const { id, transaction } = await alice.ok("POST", "projects", { name: "orchard" })
  const [address] = (await alice.get("sessions/current")).addresses
  await bob.ok("POST", "peers", { address })
  expect(await bob.ok("POST", "clones", { id })).toMatchObject({ name: "orchard", policy: "all" })
  await alice.get(`transactions/${transaction.id}/confirmation`)
  expect(idsOf(await bob.get("peers"))).toEqual([nodes[0].id])
  expect(idsOf(await bob.get("nodes"))).toContain(nodes[0].id)
  expect(idsOf(await bob.get("projects?q=ORCH"))).toEqual([id])

  await bob.ok("POST", `projects/${id}/issues`, { title: "Hello" })
  await eventually(async () => expect(await alice.get("inbox?unread=true")).not.toEqual([]))
  expect(await alice.get("inbox")).toMatchObject([{ from: nodes[1].id, title: "Hello", deeds: ["opened"] }])
  expect(await alice.get("inbox/counts")).toEqual({ all: 1, unread: 1 })
  expect(await alice.ok("POST", "inbox/read")).toEqual({ count: 1 })
  expect(await alice.get("inbox?unread=true")).toEqual([])
  expect(await alice.ok("POST", "inbox/clear", { repo: id })).toEqual({ count: 1 })
  expect((await bob.ok("POST", `projects/${id}/fetch`)).fetched).toMatchObject([{ peer: nodes[0].id }])
  await bob.ok("POST", `projects/${id}/announce`, { replicas: 1 })
  expect(await bob.get(`projects/${id}/seeds`)).toContainEqual(
    expect.objectContaining({ id: nodes[0].id, status: "synced" }),
  )
  expect(await bob.ok("POST", `projects/${id}/catch-up`)).toEqual({ kept: [] })

  await alice.ok("PUT", `policies/nodes/${nodes[1].id}`, { policy: "follow", alias: "robert" })
  expect(await alice.get("policies/nodes")).toEqual([{ id: nodes[1].id, policy: "follow", alias: "robert" }])
  expect(await alice.get(`policies/nodes/${nodes[1].did}`)).toEqual({ policy: "follow" })
  expect((await alice.get(`users/${nodes[1].did}`)).alias).toBe("robert")
  expect(idsOf(await alice.get(`contacts?repo=${id}`))).toEqual([nodes[0].did, nodes[1].did])
  expect(await alice.get("contacts?q=BERT")).toEqual([{ id: nodes[1].did, alias: "robert" }])
  expect(await alice.get("users?mode=popular")).toMatchObject([
    { alias: "alice", projects: [id] },
    { id: nodes[1].did },
  ])
  expect(await alice.ok("DELETE", `policies/nodes/${nodes[1].id}`)).toEqual({ changed: true })
  await alice.ok("PUT", `policies/repos/${id}`, { policy: "followed" })
  expect(await alice.get("policies/repos")).toEqual([{ id, policy: "followed" }])
  expect(await alice.ok("DELETE", `policies/repos/${id}`)).toEqual({ changed: true })
  expect((await alice.get(`projects/${id}/obstacle`)).obstacle.reason).toBe("not-seeded")
  await bob.ok("DELETE", `peers/${nodes[0].id}`)
  expect(await alice.ok("POST", `projects/${id}/clean`)).toEqual({
    namespaces: [nodes[1].id],
    repository: false,
  })
  expect(unused((tag) => ["network", "inbox", "users"].includes(tag))).toEqual([])
})

test("an org is made, given projects and members, and is no project itself", async () => {
  const { node, repo } = await project()
  const { user, unused } = await served(node)
  const org = `orgs/${(await user.ok("POST", "orgs", { name: "growers" })).id}`
  const made = await user.ok("POST", `${org}/projects`, { name: "nursery" })
  await node.repos.init({ name: "hidden", visibility: "private" })
  const listed = async (filter: string) => idsOf(await user.get(org.replace("orgs/", `projects?${filter}=`)))
  expect([await listed("mayJoin"), await listed("tiedTo")]).toEqual([[repo.id], [made.project]])
  expect((await user.send("GET", `projects?mayJoin=${repo.id}`)).status).toBe(404)
  await user.ok("PUT", `${org}/projects/${repo.id}`)
  expect(await user.ok("POST", `${org}/members/preview`, { add: [stranger] })).toEqual([])
  expect(await user.get("orgs")).toMatchObject([
    { projects: [made.project, repo.id].toSorted((a, b) => (a < b ? -1 : 1)) },
  ])
  await user.ok("DELETE", `${org}/projects/${repo.id}`)
  await user.ok("PATCH", `${org}/members`, { add: [stranger] })
  const read = await user.get(org)
  expect(read).toMatchObject({
    projects: [made.project],
    members: [node.did, stranger],
    votesNeeded: 2,
    allowed: expect.arrayContaining(["members.change"]),
  })
  expect(
    Object.fromEntries((await user.get("projects")).map(({ name, org: owner }) => [name, owner])),
  ).toEqual({ nursery: read.id, orchard: null, hidden: null })
  expect(unused((tag) => tag === "orgs")).toEqual([])
})

test("a run is started and finished, and jobs are listed by commit and in pages", async () => {
  const { node, repo } = await project()
  const { user, visitor, unused } = await served(node)
  const jobs = `projects/${repo.id}/jobs`
  const log = "https://ci.example/1"
  const { job, run } = await user.ok("POST", `${jobs}/runs`, { commit: "main", log })
  await user.ok("PATCH", `${jobs}/${job}/runs/${run}`, { status: "failed" })
  const read = await visitor.get(`${jobs}/${job}`)
  expect(read.runs).toMatchObject([{ id: run, author: node.did, status: "failed", log }])

  const next = await repo.code.commit({ parent: "main", message: "Next", files: {} })
  const ids = [job, (await user.ok("POST", jobs, { commit: next.id })).id].map(String).sort()
  expect(await visitor.get(`${jobs}?commit=main`)).toEqual([read])
  expect(idsOf(await visitor.get(`${jobs}?start=${ids[0]}`))).toEqual([ids[1]])
  expect(idsOf(await visitor.get(`${jobs}?descending=true&limit=1`))).toEqual([ids[1]])
  expect(idsOf(await visitor.get(`${jobs}?mode=popular&limit=1`))).toEqual([job])
  expect((await visitor.send("POST", `${jobs}/runs`, { commit: "main", log })).status).toBe(401)
  expect(unused((tag) => tag === "jobs")).toEqual([])
})

test("objects of any type are written and read, and integers past 2^53 come out exact", async () => {
  const node = await offlineNode("alice")
  const repo = await node.repos.init({
    name: "big",
    payload: { "org.example.big": { count: 2n ** 63n + 1n } },
  })
  const { user, unused } = await served(node)
  expect(String((await user.send("GET", `projects/${repo.id}`)).bytes)).toContain(
    '"count":9223372036854775809',
  )
  const polls = `projects/${repo.id}/objects/org.example.poll`
  const { object } = await user.ok("POST", polls, { actions: [{ ask: "Pears?" }] })
  expect(await user.get(polls)).toEqual([{ id: object }])
  expect(await user.get(`${polls}/${object}`)).toMatchObject([
    { operation: { actions: [{ ask: "Pears?" }] } },
  ])
  await user.ok("DELETE", `${polls}/${object}`)
  expect(unused((tag) => tag === "objects")).toEqual([])
})
