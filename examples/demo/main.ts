/** Three nodes on loopback sockets share a repository, work apart, reconnect, and are shown to agree. */
import { createHash } from "node:crypto"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { basename, join, resolve } from "node:path"
import { setTimeout as pause } from "node:timers/promises"
import { Doc, isSapwoodError, openNode, type RadicleNode, type Repo } from "sapwood"
import { tcp } from "sapwood/transports/tcp"

// npm runs scripts in the package's folder, and names the caller's in INIT_CWD.
const path = process.argv[2] && resolve(process.env.INIT_CWD ?? ".", process.argv[2])
const homes = await mkdtemp(join(tmpdir(), "sapwood-demo-"))
const nodes: RadicleNode[] = []

const say = (text: string) => console.log(`${(performance.now() / 1000).toFixed(1).padStart(5)} s  ${text}`)

const start = async (alias: string): Promise<RadicleNode> => {
  const node = await openNode({
    home: join(homes, alias),
    alias,
    transports: [tcp({ listen: "127.0.0.1:0" })],
  })
  nodes.push(node)
  return node
}

const connect = (from: RadicleNode, to: RadicleNode) => from.connect(to.addresses[0] ?? "")

/** A digest of all that a node knows of the repository. */
const digestOf = async (repo: Repo): Promise<string> => {
  const issues = await Promise.all(
    (await repo.issues.list({ sort: "id" })).map(({ id }) => repo.issues.get(id)),
  )
  const state = [
    await repo.identity.get(),
    await repo.canonicalRefs(),
    (await repo.info()).namespaces,
    issues,
  ]
  return createHash("sha256").update(JSON.stringify(state)).digest("hex").slice(0, 12)
}

const agreement = async (copies: readonly Repo[]): Promise<string[]> => {
  for (const deadline = Date.now() + 20_000; Date.now() < deadline; await pause(20)) {
    const digests = await Promise.all(copies.map(digestOf))
    if (new Set(digests).size === 1) return digests
  }
  throw new Error("The nodes did not agree within 20 seconds.")
}

const demonstrate = async (): Promise<void> => {
  const [alice, bob, carol] = [await start("alice"), await start("bob"), await start("carol")]
  say("Three nodes listen on loopback, each with a home of its own.")

  const name = path ? basename(path).replaceAll(/[^\p{L}\p{N}._-]/gu, "-") : "orchard"
  const alices = await alice.repos.init({ path, name })
  const doc = Doc.withEdits((await alices.identity.get()).doc, (raw) => raw.delegates.push(bob.did))
  await alices.identity.propose({ title: "Bob helps to maintain", doc })
  const { id } = await alices.issues.open({ title: "Leaks at dawn", description: "The roof drips." })
  say(`alice makes ${alices.id}${path ? ` from ${path}` : ""}, with bob as a delegate, and opens an issue.`)

  await connect(bob, alice)
  const bobs = await bob.repos.clone(alices.id)
  await connect(carol, bob)
  const carols = await carol.repos.clone(alices.id)
  const copies = [alices, bobs, carols]
  say("bob clones from alice, and carol from bob.")

  await bob.disconnect(alice.id)
  await carol.disconnect(bob.id)
  const writes = await Promise.all([
    alices.issues.edit(id, { title: "Leaks at dawn and dusk" }),
    bobs.issues.label(id, { add: ["roof"] }),
    bobs.issues.comment(id, { body: "It is the north gutter." }),
    carols.issues.comment(id, { body: "Seen it too." }),
  ])
  say(`Apart, all three write. Their states differ:  ${(await Promise.all(copies.map(digestOf))).join("  ")}`)

  await connect(bob, alice)
  await connect(carol, bob)
  await Promise.all(writes.map((write) => write.confirmed({ timeoutMs: 20_000 })))
  say(`Together again, they agree with no help:      ${(await agreement(copies)).join("  ")}`)

  const issue = await carols.issues.get(id)
  console.log(`\n${issue.title} [${issue.labels.join(", ")}]`)
  for (const { author, body } of [issue.opening, ...issue.comments]) {
    console.log(`  ${nodes.find(({ did }) => did === author)?.alias}: ${body}`)
  }
}

try {
  await demonstrate()
} catch (error) {
  console.error(isSapwoodError(error) ? error.message : error)
  process.exitCode = 1
} finally {
  await Promise.all(nodes.map((node) => node.close()))
  await rm(homes, { recursive: true, force: true })
}
