/** What a node gives to those who fetch from it, and whom it tells of a private repository. */
import { identityRef, namespaced } from "../../../src/core/git/ref-name.ts"
import { bareRepoId, didOf, type RepoId } from "../../../src/core/ids.ts"
import { sampleRepo } from "../../acceptance/git-samples.ts"
import { alice, bob } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"
import { type Bench, demand } from "../bench.ts"
import { seed, stranger, watcher } from "../cases/people.ts"
import { demandEqual } from "../cases/difference.ts"
import { main } from "../cases/repository.ts"
import { clonedProject } from "../cases/small-project.ts"
import { conversations } from "../check.ts"
import { departures } from "../departures.ts"
import { fetchPack, listRefs } from "../peer/git-client.ts"
import { git, unpack } from "../peer/git.ts"
import { aboutNode, announce } from "../peer/messages.ts"
import { Peer } from "../peer/peer.ts"

/** The node holds a private repository, and then a public one. */
const clonePrivateAndPublic = async (bench: Bench) => {
  const peer = await Peer.join(bench, seed)
  const visibility = { type: "private", allow: [didOf(bench.id), seed.did].sort() }
  const hidden = await clonedProject(peer, "private", { visibility })
  const [identity] = await bench.ask("show the private repository's identity", (node) =>
    node.show(hidden.id, "xyz.radicle.id", [hidden.root]),
  )
  demand(identity, "The node did not fetch a private repository whose document allows it.")
  return { peer, hidden, open: await clonedProject(peer, "public") }
}

const hasHeardOf = (peer: Peer, repo: RepoId): boolean =>
  peer
    .announcements()
    .some(({ statement }) =>
      statement.type === "inventory"
        ? statement.repos.includes(repo)
        : statement.type === "refs" && statement.repo === repo,
    )

export const servingChecks = conversations("serving", {
  "refs are listed by prefix, and any of them comes as a whole pack": async (bench) => {
    const { id, first } = await clonedProject(await Peer.join(bench, seed), "served")
    const peer = await Peer.dialledBy(bench, watcher)
    const listed = await listRefs(peer, id, { prefixes: [namespaced(alice.id, "")] })
    demandEqual("The refs under alice's prefix", first.refs, listed)
    // No ref points at the base, and a server must give whatever is wanted.
    for (const wants of [Object.values(first.refs), [code.base]]) {
      const folder = unpack(bench.temporaryFolder(), await fetchPack(peer, id, wants))
      git(folder, ["rev-list", "--objects", "--quiet", ...wants])
    }
  },

  "a request may name a host, and the repository with its prefix": async (bench) => {
    const peer = await Peer.join(bench, seed)
    const { id, root } = await clonedProject(peer, "served")
    for (const request of [
      `git-upload-pack /${id}\0\0version=2\0`,
      `git-upload-pack /${bareRepoId(id)}\0host=seed.example:8776\0\0version=2\0`,
    ]) {
      const listed = await listRefs(peer, id, { prefixes: [identityRef], request })
      demandEqual(`The answer to ${JSON.stringify(request)}`, { [identityRef]: root }, listed)
    }
  },

  "a repository that is not stored is refused by a bare close": async (bench) => {
    const peer = await Peer.join(bench, seed)
    const { id } = await clonedProject(peer, "served")
    demandEqual(
      "The answer for an unknown repository",
      undefined,
      await listRefs(peer, sampleRepo("unknown")),
    )
    demandEqual(`The next stream's ${main}`, code.left, (await listRefs(peer, id))?.[main])
  },

  "a stranger is not given a private repository, or told of its arrival": async (bench) => {
    const outsider = await Peer.join(bench, stranger)
    const { hidden, open } = await clonePrivateAndPublic(bench)
    await outsider.until("announce the public repository", () => hasHeardOf(outsider, open.id))
    demand(await listRefs(outsider, open.id), "The node refused a public repository.")
    demand(!(await listRefs(outsider, hidden.id)), "The node gave a private repository to a stranger.")
    demand(!hasHeardOf(outsider, hidden.id), "The node told a stranger of a private repository.")
  },

  "a replay tells a stranger nothing of a private repository": async (bench) => {
    const { peer, hidden } = await clonePrivateAndPublic(bench)
    const newest = announce(bob, aboutNode(Date.now() + 60_000))
    await peer.say(newest)
    const outsider = await Peer.join(bench, stranger)
    await outsider.until("replay what it has heard", () => outsider.hasHeard(newest))
    const leak = "The node replayed an announcement about a private repository to a stranger."
    demand(!hasHeardOf(outsider, hidden.id), leak, departures.replay)
  },

  "an id that is only claimed earns no private repository": async (bench) => {
    const { hidden, open } = await clonePrivateAndPublic(bench)
    const claimant = await Peer.dial(bench, alice)
    demand(await listRefs(claimant, open.id), "The node refused a public repository.")
    const leak =
      "The node sent a private repository in clear text, to an id that the handshake does not prove."
    demand(!(await listRefs(claimant, hidden.id)), leak, departures.claimedId)
  },
})
