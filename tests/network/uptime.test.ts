/** Weeks in the life of whole engines, on the memory adapters and under a clock that the test moves. */
import { createHash } from "node:crypto"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Latch from "effect/Latch"
import * as Logger from "effect/Logger"
import * as Scope from "effect/Scope"
import * as TestClock from "effect/testing/TestClock"
import { expect, test } from "vitest"
import { makeMemoryEventLog } from "../../src/adapters/memory-event-log.ts"
import { makeMemoryGitStore } from "../../src/adapters/memory-git/store.ts"
import { signerFromSeed } from "../../src/adapters/memory-signer.ts"
import { makeEngine } from "../../src/engine/engine.ts"
import { EventLog } from "../../src/ports/event-log.ts"
import { GitStore } from "../../src/ports/git-store.ts"
import { Signer } from "../../src/ports/signer.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"

const dayMs = 24 * 60 * 60_000

/** Moves the clock in small steps until the work is done. */
const timed = Effect.fnUntraced(function* (work) {
  const fiber = yield* Effect.forkChild(work)
  while (fiber.pollUnsafe() === undefined) yield* TestClock.adjust(50)
  return yield* Fiber.join(fiber)
})

const until = (read, isReady) => timed(Effect.repeat(Effect.delay(read, 50), { until: isReady }))

/** A home that outlasts the engines that are started in it. */
const homeOn = (network, alias: string) => {
  const [log, store] = [makeMemoryEventLog(), makeMemoryGitStore({ user: { name: alias, email: alias } })]
  const start = Effect.fnUntraced(function* (options = {}) {
    const scope = yield* Scope.fork(yield* Effect.scope)
    const transports = [network.transport({ listen: `${alias}.invalid:8776` })]
    const node = yield* makeEngine({ alias, transports, ...options }).pipe(
      Effect.provideService(EventLog, log),
      Effect.provideService(GitStore, store),
      Effect.provideService(Signer, signerFromSeed(createHash("sha256").update(alias).digest())),
      Scope.provide(scope),
    )
    return { node, stop: Scope.close(scope, Exit.void) }
  })
  return { start, eventCount: Effect.map(log.events(0, 1e6), ({ length }) => length) }
}

const story = (body, intercept?) => () =>
  Effect.gen(function* () {
    yield* TestClock.setTime(1_700_000_000_000)
    const network = memoryNetwork({ secure: false, intercept })
    yield* body((alias) => homeOn(network, alias))
  }).pipe(Effect.scoped, Effect.provide([TestClock.layer(), Logger.layer([])]), Effect.runPromise)

test(
  "a node that was away for a month catches up on connecting, when every announcement has expired",
  story(function* (home) {
    const [bobHome, aliceHome] = [home("bob"), home("alice")]
    const [{ node: seed }, alice, bob] = [
      yield* home("seed").start({ seedingPolicy: "all" }),
      yield* aliceHome.start(),
      yield* bobHome.start(),
    ]
    for (const { node } of [alice, bob]) yield* timed(node.connect(seed.addresses[0]))
    const repo = yield* timed(alice.node.repos.init({ name: "orchard" }))
    yield* timed(bob.node.repos.clone(repo.id))
    yield* bob.stop
    yield* timed((yield* timed(repo.issues.open({ title: "Missed" }))).confirmed())
    yield* alice.stop
    yield* TestClock.adjust(30 * dayMs)
    expect(yield* seed.routes()).toEqual([{ repo: repo.id, node: seed.id }])

    const { node } = yield* bobHome.start({ connect: seed.addresses })
    const issues = yield* until((yield* node.repos.get(repo.id)).issues.list(), ({ length }) => length > 0)
    expect(issues).toMatchObject([{ title: "Missed" }])
  }),
)

test(
  "routes expire after a week in a crowded table, all else after two, and the views still equal their rebuild",
  story(function* (home) {
    const [{ node: seed }, alice] = [
      yield* home("seed").start({ limits: { routesMax: 1 } }),
      yield* home("alice").start(),
    ]
    for (const name of ["orchard", "meadow"]) yield* timed(alice.node.repos.init({ name }))
    yield* timed(alice.node.connect(seed.addresses[0]))
    yield* until(seed.routes(), ({ length }) => length === 2)
    yield* alice.stop
    const known = []
    for (const days of [6, 2, 7]) {
      yield* TestClock.adjust(days * dayMs)
      known.push([(yield* seed.routes()).length, yield* seed.aliasOf(alice.node.id)])
      expect(yield* timed(seed.check())).toEqual([])
    }
    expect(known).toEqual([
      [2, "alice"],
      [0, "alice"],
      [0, null],
    ])
  }),
)

test(
  "under steady gossip the log does not grow",
  story(function* (home) {
    const seedHome = home("seed")
    const [{ node: seed }, { node: alice }] = [
      yield* seedHome.start({ seedingPolicy: "all" }),
      yield* home("alice").start(),
    ]
    const repo = yield* timed(alice.repos.init({ name: "orchard" }))
    yield* timed(alice.connect(seed.addresses[0]))
    const sizes = []
    for (let round = 0; round < 2; round++) {
      for (let minute = 0; minute < 30; minute++) {
        yield* timed(Effect.andThen(alice.announceInventory(), repo.announce()))
        yield* TestClock.adjust(60_000)
      }
      sizes.push([yield* seedHome.eventCount, (yield* seed.counters()).messagesReceived])
    }
    expect(sizes[1][1] - sizes[0][1]).toBeGreaterThanOrEqual(60)
    expect(sizes[1][0]).toBe(sizes[0][0])
  }),
)

test("a clone that is overtaken by one from another seed still ends well", () => {
  const gate = Latch.makeUnsafe()
  let slowId: string | undefined
  // The operation that holds this title comes in the last pack of a clone.
  const holdingBack = (wire) => (bytes) =>
    wire.from === slowId && Buffer.from(bytes).includes("Only at the slow seed")
      ? Effect.andThen(gate.await, wire.deliver(bytes))
      : wire.deliver(bytes)
  return story(function* (home) {
    const [slow, quick, bob] = yield* Effect.forEach(["slow", "quick", "bob"], (alias) =>
      Effect.map(home(alias).start(), ({ node }) => node),
    )
    const repo = yield* slow.repos.init({ name: "orchard" })
    yield* timed(quick.repos.clone(repo.id, { seeds: slow.addresses }))
    yield* timed(quick.disconnect(slow.id))
    yield* repo.issues.open({ title: "Only at the slow seed" })
    slowId = slow.id

    const overtaken = yield* Effect.forkChild(
      bob.repos.clone(repo.id, { seeds: slow.addresses, timeoutMs: 100_000 }),
    )
    yield* timed(Effect.sleep(5000))
    const copy = yield* timed(bob.repos.clone(repo.id, { seeds: quick.addresses }))
    expect([overtaken.pollUnsafe(), yield* copy.issues.list()]).toEqual([undefined, []])
    yield* gate.open
    yield* timed(Fiber.join(overtaken))
    expect([(yield* copy.issues.list()).length, yield* bob.check()]).toEqual([1, []])
  }, holdingBack)()
})
