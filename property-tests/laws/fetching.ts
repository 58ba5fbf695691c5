/** A fetch takes what the model says, and nothing else, from a seed that offers anything. */
import fc from "fast-check"
import { isSapwoodError } from "../../src/core/errors.ts"
import type { Oid } from "../../src/core/ids.ts"
import type { RadicleNode } from "../../src/index.ts"
import type { Transport } from "../../src/ports/transport.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { adoptionOf, mostly } from "../histories/documents.ts"
import { bob, dave, eve, people, person } from "../histories/forge.ts"
import { documentOf, founding, projectObjects, repoId } from "../histories/project.ts"
import { listScripts, signedLists } from "../histories/signed-lists.ts"
import { fetched, type Holdings, repositoryOf } from "../model/fetch.ts"
import { currentDocument } from "../model/identity.ts"
import { modelOf } from "../model/index.ts"
import { nodeOf } from "../model/keys.ts"
import { inboxAfter, type Notices, tidied } from "../model/news.ts"
import { presented } from "../model/presented.ts"
import type { Level } from "../model/signed-refs.ts"
import { withNodes } from "../replica.ts"
import { scriptedSeed } from "../scripted-seed.ts"
import { Shelf } from "../shelf.ts"
import { agrees, law, type LawOptions, type Reach } from "./law.ts"
import { heldBy } from "./meaning.ts"

const forEachPerson = <A>(arbitrary: fc.Arbitrary<A>) =>
  fc.array(arbitrary, { minLength: people.length, maxLength: people.length })
const someNodes = fc.subarray(people.map(({ id }) => id as string))

const rounds = fc.record({
  /** How far each namespace's offer is from the last one, or nothing if it is left out. */
  strides: forEachPerson(mostly<number | null>([0, 1, 1, 2], [null, -1], 4)),
  listsIdentityRef: forEachPerson(mostly([false], [true])),
  minimumLevel: mostly<Level>(["none"], ["root", "parent"], 4),
  /** What the user then does with one entry of the inbox. */
  tidies: fc.constantFrom("markRead", "clear"),
})

const stories = fc.noBias(
  fc.record({
    self: fc.constantFrom(bob, dave, person(99)),
    histories: forEachPerson(listScripts(6, 8)),
    policy: fc.oneof(
      fc.record({ followed: someNodes, isHandedOver: fc.constant(false) }),
      fc.record({ followed: fc.constant("everyone" as const), isHandedOver: fc.boolean() }),
    ),
    blocked: mostly<string[]>(
      [[]],
      people.map(({ id }) => [id]),
      3,
    ),
    rounds: fc.array(rounds, { minLength: 1, maxLength: 6, size: "max" }),
  }),
)

/** Bob's vote makes Dave and Eve the delegates. */
const handOver = adoptionOf(documentOf([dave, eve], 2).blob.data.toString())

const holdingsOf = async (node: RadicleNode): Promise<Holdings> => {
  const repo = await node.repos.get(repoId).catch(() => undefined)
  const namespaces = (await repo?.info())?.namespaces ?? []
  const each = namespaces.map(
    async (it) =>
      [it.node, { ...(await repo?.refs({ node: it.node })), "refs/rad/sigrefs": it.signedRefs }] as const,
  )
  return Object.fromEntries(await Promise.all(each))
}

const inboxOf = async (node: RadicleNode): Promise<Notices> => {
  const unread = new Set((await node.inbox.list({ unread: true })).map(({ id }) => id))
  return Object.fromEntries(
    (await node.inbox.list()).map(({ id, from, ref, old, new: target }) => [
      `${from} ${ref}`,
      { old, new: target, ...(!unread.has(id) && { isRead: true }) },
    ]),
  )
}

/** Gives the reasons for which namespaces were skipped, or that for which the fetch failed. */
const fetchOnce = async (
  node: RadicleNode,
  isClone: boolean,
  options: { seeds: string[]; minimumLevel: Level },
) => {
  try {
    if (isClone) return await node.repos.clone(repoId, options).then(() => undefined)
    const [report] = (await (await node.repos.get(repoId)).fetch(options)).fetched
    return Object.fromEntries(report?.skipped.map(({ namespace, reason }) => [namespace, reason]) ?? [])
  } catch (error) {
    if (!isSapwoodError(error) || error._tag !== "FetchFailed") throw error
    return ["bad-identity", "wrong-repository"].includes(error.reason) ? "no-identity" : error.reason
  }
}

type Story = typeof stories extends fc.Arbitrary<infer A> ? A : never

const play = async (story: Story, reach: Reach, start: (transport: Transport) => Promise<RadicleNode>) => {
  const { self, histories } = story
  const { followed, isHandedOver } = story.policy
  const lists = people.map((owner, index) =>
    signedLists(owner, histories[index] ?? [], {
      [handOver.name]: isHandedOver && owner === bob ? handOver.tip : founding.id,
    }),
  )
  const objects = [...projectObjects, ...handOver.objects, ...lists.flatMap((list) => list.objects)]
  const [seed, source] = [scriptedSeed(objects), { id: repoId, read: new Shelf().put([], objects).read }]
  const blocked = story.blocked.filter((id) => id !== self.id)
  const node = await start(seed.transport)
  await node.policies.seed(repoId, { scope: followed === "everyone" ? "all" : "followed" })
  for (const id of followed === "everyone" ? [] : followed) if (id !== self.id) await node.policies.follow(id)
  for (const id of blocked) await node.policies.block(id)

  const places = people.map(() => 0)
  let [held, inbox, isForked]: [Holdings, Notices, boolean] = [{}, {}, false]
  for (const { strides, listsIdentityRef, minimumLevel, tidies } of story.rounds) {
    const offers = people.flatMap(({ id }, index) => {
      const [commits = [], stride = null] = [lists[index]?.commits, strides[index]]
      const place = Math.max(0, Math.min(commits.length - 1, (places[index] ?? 0) + (stride ?? 0)))
      places[index] = place
      const refs = {
        "refs/rad/sigrefs": commits[place] as Oid,
        ...(listsIdentityRef[index] && { "refs/rad/id": founding.id }),
      }
      return stride === null ? [] : [[id, refs] as const]
    })
    const offered = Object.fromEntries(offers)
    seed.listed = { "refs/rad/id": founding.id, ...repositoryOf(source, offered).refs }
    const due = fetched({ ...source, self: self.id, held, offered, followed, blocked, minimumLevel })
    const isClone = Object.keys(held).length === 0
    const outcome = await fetchOnce(node, isClone, { seeds: [seed.address], minimumLevel })
    // Namespaces that are out of scope are not read, so they give a clone no identity.
    const isUnread =
      isClone && followed !== "everyone" && due.failure !== undefined && outcome === "no-identity"
    if (!isUnread) agrees(outcome, due.failure ?? (isClone ? undefined : due.skipped), "the outcome")
    agrees(await holdingsOf(node), due.held, "what is held")

    inbox = inboxAfter(inbox, self.id, held, due.held)
    held = due.held
    isForked ||= due.isForked
    agrees(await inboxOf(node), inbox, "the inbox")
    const [first] = await node.inbox.list()
    if (first) {
      await node.inbox[tidies]({ ids: [first.id] })
      inbox = tidied(inbox, `${first.from} ${first.ref}`, tidies)
      agrees(await inboxOf(node), inbox, "the inbox once it is tidied")
    }
    reach(`failed as ${due.failure}`, ...Object.values(due.skipped).map((reason) => `skipped as ${reason}`))
  }
  const model = modelOf(repositoryOf(source, held))
  if (model === undefined) return
  const repo = await node.repos.get(repoId)
  agrees(await heldBy(repo), presented(model), "repository")
  agrees((await repo.info()).forked, isForked, "whether it has forked")
  reach(isForked ? "forked" : "", Object.keys(inbox).length > 0 ? "notified" : "")

  const spared =
    self.id in held ? [self.id, ...currentDocument(model.identity.state).delegates.map(nodeOf)] : []
  await repo.clean()
  agrees(
    Object.keys(await holdingsOf(node)).sort(),
    Object.keys(held)
      .filter((id) => spared.includes(id))
      .sort(),
    "what cleaning spares",
  )
}

export const fetchLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a fetch takes what the model says it may, and the inbox tells of it",
    stories,
    {
      runs: 80,
      reaches: [
        ...["invalid", "below-level", "behind", "diverged"].map((reason) => `skipped as ${reason}`),
        ...["diverged", "below-threshold"].map((reason) => `failed as ${reason}`),
        "forked",
        "notified",
      ],
      ...options,
    },
    (story, reach) => withNodes((start) => play(story, reach, (transport) => start(story.self, transport))),
  ),
]
