/** Events under the names that Heartwood gives them, for the programs that read its stream. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type ToolEvent, toolsOf } from "../../../api/tools.ts"
import { InvalidInput } from "../../../core/errors.ts"
import { command } from "../../parsing/command.ts"
import { json, option } from "../../parsing/parameters.ts"
import { count, duration } from "../../parsing/values.ts"
import { untilStopped } from "../../run-program.ts"
import { withRunningNode } from "../../session.ts"
import { jsonText, print } from "../../terminal/output.ts"

/** Refs that a fetch left as they were would bury those that it moved. */
const shown = (event: ToolEvent): ToolEvent =>
  event.type === "refsFetched"
    ? { ...event, updated: event.updated.filter((update) => !("skipped" in update)) }
    : event

const tooOld = () =>
  new InvalidInput({ message: "The running node is too old for this command. Restart it with this version." })

export const events = command(
  "events",
  "Print what happens, as one JSON object to a line",
  {
    count: option("count n", count, "Stop after this many"),
    timeout: option("timeout", duration, "Stop after this long"),
    json,
  },
  function* (input) {
    const following = withRunningNode(
      Effect.fnUntraced(function* (node) {
        const tools = toolsOf(node) ?? (yield* tooOld())
        const all = Stream.take(Stream.map(tools.events("command"), shown), input.count ?? Infinity)
        const printing = Stream.runForEach(all, (event) => Effect.sync(() => print(jsonText(event, 0))))
        yield* Effect.timeoutOption(printing, input.timeout ?? Infinity)
      }),
    )
    yield* untilStopped(following)
  },
)
