/** That something is not sent is shown by the arrival of something that was said after it. */
import type { Oid, RepoId } from "../../../src/core/ids.ts"
import { filterMatches, makeFilter } from "../../../src/core/wire/filter.ts"
import type { Announcement, Statement } from "../../../src/core/wire/message.ts"
import { sampleRepo } from "../../acceptance/git-samples.ts"
import { alice, bob, carol, dave } from "../../histories/forge.ts"
import { type Bench, demand } from "../bench.ts"
import { seed, stranger, watcher } from "../cases/people.ts"
import { offerProject, clonedProject } from "../cases/small-project.ts"
import { conversations } from "../check.ts"
import { aboutNode, announce, inventory, subscription } from "../peer/messages.ts"
import { Peer } from "../peer/peer.ts"

const minuteMs = 60_000

const alicesRefs = (repo: RepoId, at: Oid): Statement => ({
  type: "refs",
  timestamp: Date.now(),
  repo,
  refs: [[alice.id, at]],
})

const relayed = (to: Peer, announcement: Announcement) =>
  to.until(`pass on the ${announcement.statement.type} announcement unchanged`, () =>
    to.hasHeard(announcement),
  )

const announcesRefs = (bench: Bench, to: Peer, repo: RepoId, at: Oid) =>
  to.until("announce the refs that it fetched", () =>
    to
      .statements(bench.id, "refs")
      .some((it) => it.repo === repo && it.refs.some(([node, oid]) => node === alice.id && oid === at)),
  )

/** The node must hang up on whoever delivers it, and tell nobody. */
const refuses = async (bench: Bench, what: string, bad: Announcement): Promise<void> => {
  const [peer, listener] = [await Peer.join(bench, stranger), await Peer.join(bench, watcher)]
  peer.send(bad)
  demand(await peer.isHungUpOn(), `The node went on after ${what}.`)
  const sound = announce(bob, aboutNode(Date.now() + 50 * minuteMs))
  await (await Peer.join(bench, seed)).say(sound)
  await relayed(listener, sound)
  demand(!listener.hasHeard(bad), `The node passed on ${what}.`)
}

export const gossipChecks = conversations("gossip", {
  "announcements are passed on unchanged, but not back": async (bench) => {
    const listener = await Peer.join(bench, watcher)
    // It does not subscribe, so nothing is replayed to it.
    const peer = await Peer.dial(bench, seed)
    const news = [announce(bob, aboutNode()), announce(bob, inventory([sampleRepo("bob's")]))]
    await peer.say(announce(seed, aboutNode()), ...news)
    for (const announcement of news) await relayed(listener, announcement)
    await peer.say()
    demand(!news.some((it) => peer.hasHeard(it)), "The node sent an announcement back to where it came from.")
  },

  "an announcement with a wrong signature is refused": (bench) =>
    refuses(
      bench,
      "an announcement that another key signed",
      announce({ ...stranger, id: alice.id }, aboutNode()),
    ),

  "an announcement from over an hour ahead is refused": (bench) =>
    refuses(bench, "an announcement from the future", announce(alice, aboutNode(Date.now() + 70 * minuteMs))),

  "a subscription replays from its start until just before its end": async (bench) => {
    const start = Date.now() - 10 * minuteMs
    const end = start + 1000
    const [early, first, last, late] = [
      announce(alice, aboutNode(start - 1)),
      announce(bob, aboutNode(start)),
      announce(carol, aboutNode(end - 1)),
      announce(dave, aboutNode(end)),
    ]
    await (await Peer.join(bench, seed)).say(early, first, last, late)
    const listener = await Peer.join(bench, watcher, subscription(undefined, start, end))
    for (const announcement of [first, last]) await relayed(listener, announcement)
    await listener.say()
    demand(!listener.hasHeard(early), "The node replayed an announcement from before the range.")
    demand(!listener.hasHeard(late), "The node replayed an announcement from the very end of the range.")
  },

  "an inventory leads to a clone of what is seeded, and of nothing else": async (bench) => {
    const [peer, listener] = [await Peer.join(bench, seed), await Peer.join(bench, watcher)]
    const [other, wanted] = [offerProject(peer, "other"), offerProject(peer, "wanted")]
    await wanted.seed()
    peer.send(announce(seed, inventory([other.id, wanted.id])))
    await listener.until("clone the repository and list it in its inventory", () =>
      listener.statements(bench.id, "inventory").some(({ repos }) => repos.includes(wanted.id)),
    )
    demand(!peer.askedFor.includes(other.id), "The node fetched a repository that it does not seed.")
  },

  "announced refs are fetched, and announced in turn": async (bench) => {
    const [peer, listener] = [await Peer.join(bench, seed), await Peer.join(bench, watcher)]
    const project = await clonedProject(peer, "moving")
    project.moveOn()
    peer.send(announce(seed, alicesRefs(project.id, project.second.signedRefs)))
    await announcesRefs(bench, listener, project.id, project.second.signedRefs)
  },

  "refs are passed on only to peers whose filter has the repository": async (bench) => {
    const peer = await Peer.join(bench, seed)
    const projects = [await clonedProject(peer, "unwanted"), await clonedProject(peer, "wanted")] as const
    const listener = await Peer.join(bench, watcher, subscription(makeFilter([projects[1].id])))
    const news = projects.map(({ id, first }) => announce(seed, alicesRefs(id, first.signedRefs)))
    await peer.say(...news)
    await relayed(listener, news[1] as Announcement)
    const told = [seed, bench].flatMap(({ id }) => listener.statements(id, "refs"))
    demand(
      !told.some(({ repo }) => repo === projects[0].id),
      "The node sent refs that the filter leaves out.",
    )
  },

  "a node's own filter has the repositories that it seeds": async (bench) => {
    const { id } = await clonedProject(await Peer.join(bench, seed), "seeded")
    const listener = await Peer.join(bench, watcher)
    const { filter } = await listener.until("subscribe", () =>
      listener.messages.findLast((message) => message.type === "subscribe"),
    )
    demand(filterMatches(filter, id), "The node's filter lacks a repository that it seeds and stores.")
  },
})
