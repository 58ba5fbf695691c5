import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { expect, test } from "vitest"
import { makeMemoryRepository } from "../../adapters/memory-git/repository.ts"
import { Quarantines } from "./quarantines.ts"

test("objects are not dropped while a quarantine is open, and none opens while they are", () =>
  Effect.gen(function* () {
    const quarantines = new Quarantines()
    const git = quarantines.watch(makeMemoryRepository("memory:", { name: "a", email: "a@z6Mk" }).service)
    const order: string[] = []
    const note = (step: string) => Effect.sync(() => void order.push(step))
    expect(
      yield* Effect.scoped(Effect.andThen(git.quarantine(0), quarantines.ifNone(note("too early")))),
    ).toBe(false)

    const finished = Deferred.makeUnsafe<void>()
    const start = <A, E>(work: Effect.Effect<A, E>) => Effect.forkChild(work, { startImmediately: true })
    const dropping = yield* start(
      quarantines.ifNone(Effect.andThen(Deferred.await(finished), note("dropped"))),
    )
    const opening = yield* start(Effect.scoped(Effect.andThen(git.quarantine(0), note("opened"))))
    yield* Deferred.succeed(finished, undefined)
    yield* Fiber.join(opening)
    expect([yield* Fiber.join(dropping), order]).toEqual([true, ["dropped", "opened"]])
  }).pipe(Effect.runPromise))
