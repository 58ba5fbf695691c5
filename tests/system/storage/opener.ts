/** Tries once to open the log in a directory, as a thread or as a process. A thread that gets it keeps it. */
import { parentPort } from "node:worker_threads"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { openLevelEventLog } from "../../../src/node/level/event-log.ts"

const opening = Scope.provide(openLevelEventLog(process.argv.at(-1) ?? ""), Scope.makeUnsafe())
const outcome = await Effect.runPromise(
  Effect.match(opening, { onSuccess: () => "opened", onFailure: ({ _tag }) => _tag }),
)
if (parentPort) parentPort.on("message", () => {}).postMessage(outcome)
else process.stdout.write(outcome)
