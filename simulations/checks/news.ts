/** The feed and the inbox of an honest node hold what the model says they must. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { departureFrom } from "../../property-tests/model/difference.ts"
import { gapInFeed, inboxAfter, type Notices } from "../../property-tests/model/news.ts"
import type { Change } from "../../src/api/changes.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { RepoId } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import type { World } from "../world/world.ts"
import type { Copy, Move } from "./copy.ts"

const resumeDelayMs = 5000

/** Reads a node's feed as a bot does: for good, and from its last cursor whenever the node is back. */
export const followFeed = (world: World, machine: Machine): void => {
  const seen: Change[] = []
  const follow = machine.use((node) =>
    Stream.runForEach(node.changes({ after: seen.at(-1)?.cursor ?? 0 }), (change) =>
      Effect.sync(() => seen.push(change)),
    ),
  )
  world.followed.set(machine, seen)
  world.spawn(Effect.forever(Effect.andThen(Effect.ignore(follow), Effect.sleep(resumeDelayMs))))
}

const noticesDue = ({ oracle }: World, { id: self }: Machine, repo: RepoId, { lastMove }: Copy): Notices => {
  const moves: Move[] = []
  for (let move = lastMove; move; move = move.earlier) moves.push(move)
  return moves.reduceRight<Notices>((inbox, { node, from, to, isOwnThere }) => {
    if (to === undefined)
      return Object.fromEntries(Object.entries(inbox).filter(([key]) => !key.startsWith(node)))
    const before = { ...(isOwnThere && { [self]: {} }), [node]: oracle.refsAt(repo, node, from) }
    return inboxAfter(inbox, self, before, { [node]: oracle.refsAt(repo, node, to) })
  }, {})
}

const lineOf = ({ cursor, type }: Change): string => `${cursor} ${type}`

/** For a node at rest. It says nothing of a copy that changes meanwhile. */
export const checkNews = (world: World, machine: Machine): Effect.Effect<void, SapwoodError> =>
  machine.use(
    Effect.fnUntraced(function* (node) {
      const { record, watch, oracle, receipts } = world
      const violate = (law: string, fault: string | undefined) =>
        fault && record.violate(law, [machine.name], `in ${machine.name}'s ${law}, ${fault}`)
      const copies = watch.copiesOf(machine)
      const changes = yield* Stream.runCollect(node.changes({ follow: false }))
      const notifications = yield* node.inbox.list()
      if (watch.copiesOf(machine) !== copies) return

      for (const [repo, copy] of copies) {
        const { repository, model } = oracle.meaningOf(repo, copy)
        violate(
          "feed",
          model &&
            gapInFeed(
              changes.filter((change) => change.repo === repo),
              repository,
              model,
            ),
        )
        const notices = notifications
          .filter((it) => it.repo === repo)
          .map((it) => [`${it.from} ${it.ref}`, { old: it.old, new: it.new }] as const)
        if (!watch.hasTidiedInbox(machine))
          violate(
            "inbox",
            departureFrom(noticesDue(world, machine, repo, copy), Object.fromEntries(notices), "notices"),
          )
      }
      const submitted = new Set(changes.map((change) => "transaction" in change && change.transaction))
      const untold = receipts.find(
        (receipt) => receipt.machine === machine && !submitted.has(receipt.transaction),
      )
      violate("feed", untold && `it does not tell of the write ${untold.transaction}`)
      record.reached.change += changes.length
      record.reached.notification += notifications.length

      const followed = world.followed.get(machine)
      if (followed === undefined) return
      if (followed.length < changes.length) yield* Effect.sleep(2 * resumeDelayMs)
      const given = new Set(followed.map(lineOf))
      const missed = changes.find((change) => !given.has(lineOf(change)))
      violate("feed", missed && `a reader who follows it misses ${lineOf(missed)}`)
    }),
  )
