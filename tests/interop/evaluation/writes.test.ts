/** Each write is made twice, by Heartwood and by us, with one key and one clock. Every ref must then be equal. */
import { cpSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { Doc, type RawDoc, type Repo } from "../../../src/index.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { commitFiles, git, offlineNode, temporaryFolder, workingCopy } from "../../support/nodes.ts"
import { stranger } from "../../support/project.ts"

const refsIn = (path: string) => git(path, "for-each-ref", "--format=%(refname) %(objectname) %(symref)")

const twins = async (alias: string, seedByte: number) => {
  const keySeed = Buffer.alloc(32, seedByte)
  let seconds = 1_700_000_000
  const [them, node] = [
    await heartwoodUser(alias, { keySeed }),
    await offlineNode(alias, { keySeed, commitSeconds: () => seconds }),
  ]
  const [path, programs] = [workingCopy(), temporaryFolder()]
  writeFileSync(join(programs, "rad-cob-note"), "#!/bin/sh\ncat >/dev/null\necho {}\n", { mode: 0o755 })
  const run = ([program, ...parameters]: readonly string[]) => {
    const env = { GIT_COMMITTER_DATE: String(seconds), PATH: `${programs}:${them.env.PATH}` }
    return (program === "git" ? them.git : them.rad)(parameters, { cwd: path, env })
  }
  let repo: Repo

  /** A command is its words, or a line in which no word holds a space. */
  const both = async <A>(command: string | readonly string[], ours: () => Promise<A>) => {
    const words = typeof command === "string" ? command.split(" ") : command
    await run(words)
    const result = await ours()
    const stores = [(await repo.info()).path, them.storageOf(repo.id)]
    const [here, there] = stores.map(refsIn)
    const latest = (store: string) =>
      git(store, "log", "--all", "--patch", "--format=raw", `--since=@${seconds}`, "--text")
    const shown = (refs: string, store: string) =>
      [words.join(" "), refs, here === there ? "" : latest(store)].join("\n")
    expect(shown(here, stores[0])).toBe(shown(there, stores[1]))
    seconds++
    return result
  }

  const init = async (visibility: "public" | "private" = "public") => {
    const about = "--name orchard --description Trees --default-branch main --no-confirm"
    return both(`rad init ${about} --${visibility}`, async () => {
      repo = await node.repos.init({ path, name: "orchard", description: "Trees", visibility })
      return repo
    })
  }

  /** Copies another's namespace into both stores, as a fetch would. */
  const takeFrom = async (other: { them: typeof them; node: typeof node }, id: string) => {
    const ourSource = (await (await other.node.repos.get(id)).info()).path
    const stores = [
      [other.them.storageOf(id), them.storageOf(id)],
      [ourSource, ourSource.replace(other.node.home, node.home)],
    ]
    const namespace = `refs/namespaces/${other.node.id}/*`
    for (const [from, to] of stores) {
      if (repo === undefined) cpSync(from, to, { recursive: true })
      else git(to, "fetch", "--quiet", from, `+${namespace}:${namespace}`)
    }
    git(them.storageOf(id), "fetch", "--quiet", other.them.storageOf(id), "+refs/rad/id:refs/rad/id")
    repo = await node.repos.get(id)
    await repo.refresh()
    return repo
  }

  const file = (content: string) => {
    writeFileSync(join(programs, "file"), content)
    return join(programs, "file")
  }
  return { them, node, path, both, init, takeFrom, file }
}

test("issues", async () => {
  const { both, init, node } = await twins("alice", 1)
  const { issues } = await init()
  const { id } = await both("rad issue open -t Leaks -d Cafe\u0301", () =>
    issues.open({ title: "Leaks", description: "Cafe\u0301" }),
  )
  await both(
    `rad issue open -t T -d D --labels ux --labels bug --assignees ${stranger} --assignees ${node.did}`,
    () =>
      issues.open({ title: "T", description: "D", labels: ["ux", "bug"], assignees: [stranger, node.did] }),
  )
  await both(`rad issue edit ${id} -t New -d Text`, () =>
    issues.edit(id, { title: "New", description: "Text" }),
  )
  await both(`rad issue edit ${id} -t Newer`, () => issues.edit(id, { title: "Newer" }))
  await both(`rad issue edit ${id} -d More`, () => issues.edit(id, { description: "More" }))
  const { id: first } = await both(`rad issue comment ${id} -m First`, () =>
    issues.comment(id, { body: "First" }),
  )
  await both(`rad issue comment ${id} -m Reply --reply-to ${first}`, () =>
    issues.comment(id, { body: "Reply", replyTo: first }),
  )
  await both(`rad issue comment ${id} -m Edited --edit ${first}`, () =>
    issues.editComment(id, first, { body: "Edited" }),
  )
  await both(`rad issue react ${id} --emoji 👍 --to ${first}`, () =>
    issues.react(id, { emoji: "👍", to: first }),
  )
  await both(`rad issue label ${id} -a b -a a`, () => issues.label(id, { add: ["b", "a"] }))
  await both(`rad issue label ${id} -d b`, () => issues.label(id, { remove: ["b"] }))
  await both(`rad issue assign ${id} -a ${stranger}`, () => issues.assign(id, { add: [stranger] }))
  await both(`rad issue assign ${id} -d ${stranger}`, () => issues.assign(id, { remove: [stranger] }))
  await both(`rad issue state ${id} --solved`, () => issues.close(id, { reason: "solved" }))
  await both(`rad issue state ${id} --open`, () => issues.reopen(id))
  await both(`rad issue state ${id} --closed`, () => issues.close(id))
  await both(`rad issue delete ${id}`, () => issues.delete(id))
  expect(await issues.list()).toMatchObject([{ title: "T" }])
})

const proposing = "git push -o no-sync -o patch.message=Graft -o patch.message=Why"

test("patches, from opening to merging", async () => {
  const { both, init, path, file } = await twins("alice", 1)
  const repo = await init()
  const { patches } = repo
  git(path, "checkout", "--quiet", "-b", "graft")
  commitFiles(path, { a: "1" })
  const { id } = await both(`${proposing} rad HEAD:refs/patches`, () =>
    patches.open({ path, title: "Graft", description: "Why" }),
  )
  commitFiles(path, { a: "2" })
  const { id: second } = await both(
    `git push -o no-sync -o patch.message=Again rad HEAD:refs/heads/patches/${id}`,
    () => patches.update(id, { path, description: "Again" }),
  )
  await both(`rad patch edit ${id} -m Title -m Body`, () =>
    patches.edit(id, { title: "Title", description: "Body" }),
  )
  await both(`rad patch edit ${id} --revision ${second} -m Better`, () =>
    patches.edit(id, { revision: second, description: "Better" }),
  )
  await both(`rad patch label ${id} -a b -a a`, () => patches.label(id, { add: ["b", "a"] }))
  await both(`rad patch assign ${id} -a ${stranger}`, () => patches.assign(id, { add: [stranger] }))
  await both(`rad patch ready ${id} --undo`, () => patches.setState(id, "draft"))
  await both(`rad patch ready ${id}`, () => patches.setState(id, "open"))
  await both(`rad patch archive ${id}`, () => patches.setState(id, "archived"))
  await both(`rad patch archive ${id} --undo`, () => patches.setState(id, "open"))
  await both(`rad patch react ${second} --emoji 🚀`, () => patches.react(id, { emoji: "🚀" }))
  await both(`rad patch react ${second} --emoji 🚀 --undo`, () =>
    patches.react(id, { emoji: "🚀", active: false }),
  )

  const commenting = `rad patch comment ${second}`
  const { id: note } = await both(`${commenting} -m Hm`, () => patches.comment(id, { body: "Hm" }))
  await both(`${commenting} -m Ah --reply-to ${note}`, () =>
    patches.comment(id, { body: "Ah", replyTo: note }),
  )
  await both(`${commenting} -m Oh --edit ${note}`, () => patches.editComment(id, note, { body: "Oh" }))
  await both(`${commenting} --react ${note} --emoji 👍`, () => patches.react(id, { emoji: "👍", to: note }))
  await both(`${commenting} --redact ${note}`, () => patches.redactComment(id, note))

  await both(`rad patch review ${id} -r ${id} --reject --no-message`, () =>
    patches.review(id, { revision: id, verdict: "reject" }),
  )
  const { id: review } = await both(`rad patch review ${id} --accept -m Fine`, () =>
    patches.review(id, { verdict: "accept", summary: "Fine" }),
  )
  const remark = { type: "review.comment", review, body: "Here" }
  const updating = `rad cob update -r ${repo.id} -t xyz.radicle.patch -o ${id} -m Remark`
  const { id: comment } = await both(`${updating} ${file(JSON.stringify(remark))}`, () =>
    repo.cobs.write("xyz.radicle.patch", { object: id, message: "Remark", actions: [remark] }),
  )
  const resolving = `rad patch resolve ${id} --review ${review} --comment ${comment}`
  await both(resolving, () => patches.resolve(id, comment))
  await both(`${resolving} --unresolve`, () => patches.unresolve(id, comment))

  const head = commitFiles(path, { a: "3" })
  await both("git push -o no-sync rad graft:refs/heads/graft", () =>
    repo.push({ path, refs: [{ name: "graft" }] }),
  )
  const { id: third } = await both(`rad patch update ${id} -m Third`, () =>
    patches.update(id, { head, description: "Third", moveBranch: false }),
  )
  await both(`rad patch redact ${third}`, () => patches.redactRevision(id, third))
  await both("git push -o no-sync rad graft~:refs/heads/main", () =>
    repo.push({ path, refs: [{ name: "main", source: "graft~" }] }),
  )
  expect((await patches.get(id)).state.status).toBe("merged")
  await both("git push -o no-sync --force rad main", () =>
    repo.push({ path, refs: [{ name: "main", force: true }] }),
  )
  expect((await patches.get(id)).state.status).toBe("open")
})

test("a draft, a merge made through the API, and deleting a patch", async () => {
  const { both, init, path } = await twins("alice", 1)
  const { patches } = await init()
  git(path, "checkout", "--quiet", "-b", "graft")
  commitFiles(path, { a: "1" })
  const text = { path, title: "Graft", description: "Why" }
  const { id } = await both(`${proposing} -o patch.draft rad HEAD:refs/patches`, () =>
    patches.open({ ...text, draft: true }),
  )
  await both("git push -o no-sync rad graft:main", () => patches.merge(id))
  commitFiles(path, { a: "2" })
  const { id: other } = await both(`${proposing} rad HEAD:refs/patches`, () => patches.open(text))
  await both(`rad patch delete ${other}`, () => patches.delete(other))
  expect(await patches.list()).toMatchObject([{ id, state: { status: "merged" } }])
})

const changing =
  (repo: Repo, change: (raw: RawDoc) => void, description = "Why") =>
  async () =>
    repo.identity.propose({
      title: "Change",
      description,
      doc: Doc.withEdits((await repo.info()).doc, change),
    })

const updating = "rad id update --no-confirm --title Change --description Why"

test("branches and tags, canonical or not", async () => {
  const { both, init, path } = await twins("alice", 1)
  const repo = await init()
  const rules = { "refs/tags/v*": { allow: "delegates", threshold: 1 } }
  await both(
    `${updating} --payload xyz.radicle.crefs rules ${JSON.stringify(rules)}`,
    changing(repo, (raw) => (raw.payload["xyz.radicle.crefs"] = { rules })),
  )
  commitFiles(path, { a: "1" })
  git(path, "tag", "--message", "One", "v1")
  git(path, "tag", "v2")
  git(path, "tag", "other")
  for (const name of ["refs/heads/main", "refs/tags/v1", "refs/tags/v2", "refs/tags/other"])
    await both(`git push -o no-sync rad ${name}`, () => repo.push({ path, refs: [{ name }] }))
  await both("git push -o no-sync rad main:refs/heads/é/x", () =>
    repo.push({ path, refs: [{ name: "é/x", source: "main" }] }),
  )
  await both("git push -o no-sync rad :refs/heads/é/x", () =>
    repo.push({ refs: [{ name: "é/x", source: null }] }),
  )
  expect((await repo.canonicalRefs()).map(({ name }) => name)).toEqual([
    "refs/heads/main",
    "refs/tags/v1",
    "refs/tags/v2",
  ])
})

test("a private repository, and publishing it", async () => {
  const { both, init } = await twins("alice", 1)
  const repo = await init("private")
  await both(
    `${updating} --allow ${stranger}`,
    changing(repo, (raw) => (raw.visibility = { type: "private", allow: [stranger] })),
  )
  await both(`rad publish ${repo.id}`, async () => {
    const doc = Doc.withEdits((await repo.info()).doc, (raw) => (raw.visibility = { type: "public" }))
    return repo.identity.propose({ title: "Publish repository", doc })
  })
  expect((await repo.info()).doc.visibility).toEqual({ type: "public" })
})

test("proposals, edits, redactions and the votes of a second delegate", async () => {
  const [alice, bob] = [await twins("alice", 1), await twins("bob", 2)]
  const repo = await alice.init()
  const deciding = (verb: string, id: string) => `rad id ${verb} ${id} --no-confirm --repo ${repo.id}`
  const naming = (name: string) =>
    alice.both(
      `${updating} --payload org.example.name text "${name}"`,
      changing(repo, (raw) => (raw.payload["org.example.name"] = { text: name })),
    )
  await alice.both(
    `${updating} --delegate ${bob.node.did}`,
    changing(repo, (raw) => raw.delegates.push(bob.node.did)),
  )
  const { id: withdrawn } = await naming("one")
  await alice.both(`${deciding("edit", withdrawn)} --title T --description D`, () =>
    repo.identity.edit(withdrawn, { title: "T", description: "D" }),
  )
  await alice.both(deciding("redact", withdrawn), () => repo.identity.redact(withdrawn))

  const { id: rejected } = await naming("two")
  const copy = await bob.takeFrom(alice, repo.id)
  await bob.both(deciding("reject", rejected), () => copy.identity.reject(rejected))
  await alice.takeFrom(bob, repo.id)
  const { id: accepted } = await naming("three")
  await bob.takeFrom(alice, repo.id)
  await bob.both(deciding("accept", accepted), () => copy.identity.accept(accepted))
  expect((await copy.info()).revision).toBe(accepted)
})

test("objects of another type, with files and related commits", async () => {
  const { both, init, file, path } = await twins("alice", 1)
  const repo = await init()
  const type = "org.example.note"
  const actions = [{ z: 1, a: { é: [true, null] } }, { parents: [git(path, "rev-parse", "HEAD")] }]
  const lines = file(actions.map((action) => JSON.stringify(action)).join("\n"))
  const embeds = [{ name: "readme", content: Buffer.from("# Orchard\n") }]
  const { object } = await both(
    `rad cob create -r ${repo.id} -t ${type} -m Make --embed-file readme README.md ${lines}`,
    () => repo.cobs.write(type, { message: "Make", actions, embeds }),
  )
  await both(`rad cob update -r ${repo.id} -t ${type} -o ${object} -m More ${lines}`, () =>
    repo.cobs.write(type, { object, message: "More", actions }),
  )
  expect(await repo.cobs.list(type)).toEqual([object])
})

test("raw actions on issues and patches, however they are spelled", async () => {
  const { both, init, file, path, node } = await twins("alice", 1)
  const repo = await init()
  const writerOf = (type: string, object: string) => async (action: unknown) => {
    const command = `rad cob update -r ${repo.id} -t ${type} -o ${object} -m Raw ${file(JSON.stringify(action))}`
    return (await both(command, () => repo.cobs.write(type, { object, message: "Raw", actions: [action] })))
      .id
  }
  const issue = await both("rad issue open -t T -d D", () =>
    repo.issues.open({ title: "T", description: "D" }),
  )
  const onIssue = writerOf("xyz.radicle.issue", issue.id)
  await onIssue({ type: "label", labels: ["b", "a", "b"], unknown: 1 })
  await onIssue({ type: "label", labels: [] })
  await onIssue({ type: "assign", assignees: [stranger, node.did, stranger] })
  await onIssue(["edit", "As a list"])
  await onIssue({ type: "comment", body: "Bare", replyTo: null, embeds: [] })
  await onIssue({ type: "comment.edit", id: issue.id.toUpperCase(), body: "", embeds: [] })

  git(path, "checkout", "--quiet", "-b", "graft")
  const [base, oid] = [git(path, "rev-parse", "HEAD"), commitFiles(path, { a: "1" })]
  const { id: revision } = await both(`${proposing} rad HEAD:refs/patches`, () =>
    repo.patches.open({ path, title: "Graft", description: "Why" }),
  )
  const onPatch = writerOf("xyz.radicle.patch", revision)
  const location = { commit: oid, path: "a", new: { type: "lines", range: { start: 1, end: 2 } } }
  await onPatch({ type: "edit", title: "T", target: { branch: "main" } })
  await onPatch({ type: "revision.edit", revision, description: "", embeds: [] })
  await onPatch({ type: "revision.react", revision, location: null, reaction: "🌱", active: true })
  await onPatch({ type: "revision.comment", revision, body: "Here", location, replyTo: null })
  const review = await onPatch({ type: "review", revision, summary: "", verdict: null, labels: [] })
  await onPatch({ type: "review.edit", review, summary: null, verdict: "accept", labels: ["b", "a", "b"] })
  await onPatch({ type: "review.edit.v2", review, summary: "", verdict: "reject", labels: [], embeds: [] })
  const comment = await onPatch({ type: "review.comment", review, body: "Hm", replyTo: review, embeds: [] })
  const resolves = [
    [review, comment],
    [revision, comment],
    [review, comment],
  ]
  await onPatch({ type: "revision", description: "", base, oid, resolves })
  await onPatch({ type: "revision", description: "", base, oid, resolves: [] })
  expect((await repo.patches.get(revision)).revisions).toHaveLength(3)
})
