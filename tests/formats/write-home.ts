/** Writes the sample home of the current format version: `npx tsx tests/formats/write-home.ts`. */
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { Doc, openNode, type RadicleNode } from "../../src/index.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { contentsOf } from "./contents.ts"

const scratch = mkdtempSync(join(tmpdir(), "sapwood-format-"))
const [home, backup, path] = [join(scratch, "alice"), join(scratch, "backup"), join(scratch, "work")]
const network = memoryNetwork()

const open = (alias: string, folder = join(scratch, alias)) =>
  openNode({
    home: folder,
    alias,
    keySeed: Buffer.alloc(32, alias),
    transports: [network.transport({ listen: `${alias}.invalid:8776` })],
  })

const commit = (message: string) => {
  const settings = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgSign=false"]
  execFileSync("git", [...settings, "commit", "--quiet", "--allow-empty", "--message", message], {
    cwd: path,
  })
}

const until = async (isDone: () => Promise<boolean>) => {
  while (!(await isDone())) await sleep(20)
}

const collaborate = async (alice: RadicleNode, bob: RadicleNode) => {
  const repo = await alice.repos.init({ path, name: "orchard", description: "Äpfel 🍎" })
  const embeds = [{ name: "roof.txt", content: Buffer.from("wet") }]
  const issue = await repo.issues.open({ title: "Leaks", description: "At dawn", labels: ["roof"], embeds })
  const copy = await bob.repos.clone(repo.id)
  const reply = await copy.issues.comment(issue.id, { body: "Seen it too" })
  await reply.confirmed()
  await repo.issues.react(issue.id, { to: reply.id, emoji: "👍" })
  await repo.issues.close(issue.id, { reason: "solved" })

  commit("Mend the roof")
  const patch = await copy.patches.open({ path, title: "Mend the roof" })
  await patch.confirmed()
  const review = await repo.patches.review(patch.id, { verdict: "accept", summary: "Dry" })
  await repo.patches.comment(patch.id, { review: review.id, body: "Neat" })
  await repo.patches.merge(patch.id)
  await repo.cobs.write("org.example.note", { actions: [{ text: "Buy tiles" }] })

  const shared = Doc.withEdits((await repo.info()).doc, (raw) => void raw.delegates.push(bob.did))
  await repo.identity.propose({ title: "Share the work", doc: shared })
  const stricter = Doc.withEdits(shared, (raw) => void (raw.threshold = 2))
  await (await repo.identity.propose({ title: "Need both", doc: stricter })).confirmed()
  return repo.id
}

const keepHouse = async (alice: RadicleNode, bob: RadicleNode) => {
  await alice.repos.init({ name: "secret", visibility: "private", allow: [bob.did] })
  await alice.orgs.createProject((await alice.orgs.create({ name: "growers" })).id, { name: "cider" })
  const theirs = await bob.repos.init({ name: "hedge" })
  const { id: gap } = await theirs.issues.open({ title: "A gap" })
  const first = await theirs.issues.comment(gap, { body: "Arrives with its issue" })
  await (await alice.repos.clone(theirs.id)).issues.react(gap, { to: first.id, emoji: "👍" })
  const passing = await alice.repos.clone((await bob.repos.init({ name: "passing" })).id)
  await alice.policies.block(passing.id)
  await passing.clean()
  await alice.policies.follow(bob.id, { alias: "neighbour" })
  await alice.inbox.markRead({ ids: (await alice.inbox.list()).slice(0, 1).map(({ id }) => id) })
}

mkdirSync(path)
execFileSync("git", ["init", "--quiet", "--initial-branch", "main"], { cwd: path })
commit("Begin")
const bob = await open("bob")
const meetBob = async (folder?: string) => {
  const node = await open("alice", folder)
  await node.connect(bob.addresses[0] ?? "")
  return node
}

let alice = await meetBob()
const id = await collaborate(alice, bob)
await keepHouse(alice, bob)
await alice.close()

// The same key writes elsewhere, so that the home notices a fork and mends it.
cpSync(home, backup, { recursive: true })
const twin = await meetBob(backup)
await (await (await twin.repos.get(id)).issues.open({ title: "From the other laptop" })).confirmed()
await twin.close()
alice = await meetBob()
const repo = await alice.repos.get(id)
await until(async () => (await repo.info()).forked)
await repo.catchUp()
await bob.close()
await repo.issues.open({ title: "Written offline" })
await alice.close()

alice = await openNode({ home })
assert.deepEqual(await alice.check(), [])
const contents = await contentsOf(alice)
await alice.close()

const stem = join(
  import.meta.dirname,
  "../fixtures/formats",
  readFileSync(join(home, "sapwood/format"), "utf8").trim(),
)
assert(!existsSync(`${stem}.tar.gz`), "The home of a released format is never written again.")
mkdirSync(join(stem, ".."), { recursive: true })
writeFileSync(`${stem}.json`, `${JSON.stringify(contents, null, 1)}\n`)
// LevelDB's text logs name the folder that it ran in.
execFileSync("tar", ["-czf", `${stem}.tar.gz`, "--owner=0", "--group=0", "--exclude=LOG*", "-C", home, "."])
rmSync(scratch, { recursive: true })
