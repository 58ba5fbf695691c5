/**
 * Owns the home given as its argument and, for each line on its input, writes one commit as the engine would:
 * objects, then an event, then a ref. It answers with the event's number, or with the reason of the failure.
 */
import { join } from "node:path"
import { createInterface } from "node:readline"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { openDiskGitStore } from "../../../src/node/git/store.ts"
import { openLevelEventLog } from "../../../src/node/level/event-log.ts"
import { noise, sampleCommit, sampleRepo } from "../../../property-tests/acceptance/git-samples.ts"

const home = process.argv[2] ?? ""

const serve = Effect.gen(function* () {
  const log = yield* openLevelEventLog(join(home, "sapwood"))
  const store = yield* openDiskGitStore({ storage: join(home, "storage"), user: { name: "a", email: "a" } })
  const repository = store.repository(sampleRepo("written"))
  yield* repository.create

  const write = Effect.fnUntraced(function* (line: string) {
    const [fileBytes = 0, rowBytes = 0] = line.split(" ").map(Number)
    const sequence = (yield* log.lastSequence) + 1
    const { oid, objects } = sampleCommit(Buffer.concat([noise(fileBytes), Buffer.from(String(sequence))]))
    yield* repository.write(objects)
    const rows = new Map([["last", String(sequence).padEnd(rowBytes)]])
    yield* log.write({ events: new Map([[sequence, oid]]), rows, sync: true })
    const names = Array.from({ length: sequence % 10 === 0 ? 60 : 1 }, (_, number) => `refs/heads/${number}`)
    yield* repository.setRefs(names.map((name) => [name, oid]))
    return sequence
  })
  yield* Stream.runForEach(Stream.fromAsyncIterable(createInterface(process.stdin), String), (line) =>
    Effect.match(write(line), { onSuccess: console.log, onFailure: ({ reason }) => console.log(reason) }),
  )
})

await Effect.runPromise(
  Effect.catch(Effect.scoped(serve), (error) => Effect.sync(() => console.log(String(error)))),
)
