import { existsSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test, vi } from "vitest"
import { createToken, serveWeb } from "../../src/http/index.ts"
import { attachNode, Doc, openNode } from "../../src/index.ts"
import { exchange } from "../http/client.ts"
import { offlineNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { collect, failureOf, project, stranger } from "../support/project.ts"

const loose = (value: object) => value as never
const refusal = (remedy: string) => ({ _tag: "InvalidInput", message: expect.stringContaining(remedy) })

const wishesForPrivacy = [
  { private: true },
  { isPrivate: "yes" },
  { private_repo: 1 },
  { pirvate: true },
  { privacy: "private" },
  { public: false },
  { visible: false },
  { Visibility: "private" },
  { visiblity: "private" },
  { visibilty: { type: "private" } },
  { access: "restricted" },
  { type: "private" },
  { hidden: true },
  { allowList: [stranger] },
  { alow: [stranger] },
  { visibleTo: [stranger] },
  { deny: [stranger] },
  { options: { private: true } },
  { announce: false },
  { noSeed: true },
  { visibility: "public", private: true },
]

test("no way of asking for privacy founds a public repository, here or through the socket", async () => {
  const node = await offlineNode("alice")
  const org = await node.orgs.create({ name: "growers" })
  const attached = await attachNode({ home: node.home })
  onTestFinished(attached.close)
  for (const { repos, orgs } of [node, attached])
    for (const wish of wishesForPrivacy) {
      const given = loose({ name: "cellar", ...wish })
      for (const call of [
        () => repos.init(given),
        () => orgs.create(given),
        () => orgs.createProject(org.id, given),
      ])
        expect([wish, await failureOf(call())]).toMatchObject([wish, refusal('visibility: "private"')])
    }
  const init = node.repos.init.bind(node.repos) as (...parameters: object[]) => Promise<unknown>
  expect(await failureOf(init({ name: "cellar" }, { visibility: "private" }))).toMatchObject(
    refusal("visibility"),
  )
  expect(await node.repos.list()).toHaveLength(1)
})

test("a key that holds nothing back is ignored, and logged once without its value", async () => {
  const warnings: string[] = []
  const node = await offlineNode(
    "alice",
    loose({ aliass: "x", onLog: ({ message }: { message: string }) => warnings.push(message) }),
  )
  const harmless = [
    { private: false },
    { public: true },
    { private: true, visibility: "private" },
    { allowList: [] },
    { interval: 5, internalId: 1, nothing: undefined },
    { descripton: "hush" },
    { descripton: "hush" },
  ]
  for (const [index, extra] of harmless.entries())
    await node.repos.init(loose({ name: `r${index}`, ...extra }))
  expect(await collect(node.changes(loose({ follow: false, aftr: 1 })))).not.toEqual([])
  expect(warnings.map((text) => /"(\w+)"/.exec(text)?.[1])).toEqual(
    "aliass private public allowList interval internalId descripton aftr".split(" "),
  )
  expect(warnings).toContain(
    'node.repos.init has no key "descripton", so it was ignored. Did you mean "description"?',
  )
})

test("other calls refuse what they could not hold back", async () => {
  const { node, repo, path } = await project()
  const org = await node.orgs.create({ name: "growers" })
  const { doc } = await repo.info()
  const cursor = await node.cursor()
  for (const [call, remedy] of [
    [() => repo.issues.open(loose({ title: "Hole", confidential: true })), "a private one"],
    [() => repo.push(loose({ path, refs: [{ name: "main", delete: true }] })), "source: null"],
    [() => repo.push(loose({ path, refs: [{ name: "main" }], dryRun: true })), "no dry run"],
    [() => repo.identity.propose(loose({ title: "Hide", doc, visibility: "private" })), 'type: "private"'],
    [
      () => repo.identity.propose(loose({ title: "Hide", doc: { ...doc, private: true } })),
      'type: "private"',
    ],
    [() => node.orgs.changeMembers(org.id, loose({ add: [stranger], delete: [node.did] })), "`remove`"],
    [() => node.policies.seed(repo.id, loose({ scop: "followed" })), 'scope: "followed"'],
    [() => node.repos.clone(repo.id, loose({ seed: "followed" })), 'scope: "followed"'],
    [() => node.repos.init(loose({ name: "x", scope: "followed" })), 'seed: "followed"'],
  ] as const)
    expect(await failureOf(call())).toMatchObject(refusal(remedy))
  expect(await node.cursor()).toBe(cursor)
})

test("an edit that was meant to make a document private never leaves it public", () => {
  const about = { name: "orchard", description: "", defaultBranch: "main" }
  const doc = Doc.initial(about, stranger)
  for (const edit of [
    { private: true },
    { visiblity: { type: "private" } },
    { allow: [stranger] },
    { visibility: { type: "public", private: true } },
    { visibility: { type: "public", allow: [stranger] } },
  ])
    expect(() => Doc.withEdits(doc, (raw) => Object.assign(raw, edit))).toThrow('"private"')
  expect(() => Doc.initial(loose({ ...about, private: true }), stranger)).toThrow('"private"')
  expect(Doc.withEdits(doc, (raw) => Object.assign(raw, { colour: "green" }))).toEqual(doc)
  const closed = Doc.initial(about, stranger, { type: "private", allow: [stranger] })
  expect(Doc.withEdits(closed, (raw) => Object.assign(raw.visibility ?? {}, { type: "public" }))).toEqual(doc)
})

test("HTTP refuses a wish for privacy in a body or a query, with the remedy", async () => {
  const node = await offlineNode("alice")
  const server = await serveWeb({ node, home: node.home, listen: "127.0.0.1:0" })
  onTestFinished(server.close)
  const headers = {
    authorization: `Bearer ${(await createToken(node.home, "test")).secret}`,
    "content-type": "application/json",
  }
  const post = (query: string, extra: object) =>
    exchange(
      server.url,
      "POST",
      `/api/v1/projects${query}`,
      headers,
      JSON.stringify({ name: "cellar", ...extra }),
    )
  for (const answer of [
    await post("", { private: true }),
    await post("?visibility=private", {}),
    await post("?private", {}),
  ])
    expect(answer.json).toMatchObject({ code: 400, error: expect.stringContaining('visibility: "private"') })
  expect(await node.repos.list()).toEqual([])
  expect((await post("?trace=1", {})).status).toBe(201)
})

test("a misnamed passphrase stores no key in the clear", async () => {
  const home = join(temporaryFolder(), "home")
  for (const name of ["password", "passPhrase", "passphase"])
    expect(await failureOf(openNode(loose({ home, alias: "alice", [name]: "hush" })))).toMatchObject(
      refusal("`passphrase`"),
    )
  expect(existsSync(home)).toBe(false)
})

test("opening a home on Windows says that it is not supported, and makes nothing", async () => {
  const home = join(temporaryFolder(), "home")
  const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32")
  onTestFinished(() => platform.mockRestore())
  for (const open of [openNode, attachNode])
    expect(await failureOf(open(loose({ home, alias: "alice" })))).toMatchObject({
      _tag: "StorageFailed",
      message: expect.stringContaining("Windows is not supported"),
    })
  expect(existsSync(home)).toBe(false)
})

test("a wrong key for the branch does not publish the one that is checked out", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  for (const key of ["branch", "default_branch", "defaultbranch", "defaultBrnach", "branchName", "ref"])
    expect([
      key,
      await failureOf(node.repos.init(loose({ path, name: "cellar", [key]: "public" }))),
    ]).toMatchObject([key, refusal("`defaultBranch`")])
  expect(await node.repos.list()).toEqual([])
  await node.repos.init(loose({ path, name: "named", defaultBranch: "main", branch: "main" }))
  await node.repos.init(loose({ name: "empty", branch: "main" }))
  expect(await node.repos.list()).toHaveLength(2)
})
