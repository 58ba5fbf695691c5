/** Events under the names that Heartwood gives them, for the programs that read its stream. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { NetworkEvent } from "../../../api/network.ts"
import type { RefUpdate } from "../../../api/sync.ts"
import { namespaced } from "../../../core/git/ref-name.ts"
import { command } from "../../parsing/command.ts"
import { json, option } from "../../parsing/parameters.ts"
import { count, duration } from "../../parsing/values.ts"
import { untilStopped } from "../../run-program.ts"
import { withRunningNode } from "../../session.ts"
import { jsonText, print } from "../../terminal/output.ts"

const updateJson = ({ namespace, old, new: next, ...ref }: RefUpdate): object => {
  const name = namespaced(namespace, ref.name)
  if (old === null) return { created: { name, oid: next } }
  return next === null ? { deleted: { name, oid: old } } : { updated: { name, old, new: next } }
}

const eventJson = (event: NetworkEvent): object => {
  const isFetch = event.type === "refsFetched" || event.type === "refsSynced"
  const names: Record<string, string> = { node: isFetch ? "remote" : "nid", repo: "rid", repos: "inventory" }
  const refs = "refs" in event ? event.refs.map(({ namespace: remote, at }) => ({ remote, at })) : undefined
  return {
    ...Object.fromEntries(Object.entries(event).map(([name, value]) => [names[name] ?? name, value])),
    ...(event.type === "refsFetched" && { updated: event.updated.map(updateJson) }),
    refs: event.type === "localRefsAnnounced" ? refs?.[0] : refs,
  }
}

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
        const canonical = Stream.flatMap(node.changes({ after: yield* node.cursor() }), (change) =>
          change.type === "canonical.updated" && change.target !== null
            ? Stream.make({
                type: "canonicalRefUpdated",
                rid: change.repo,
                refname: change.name,
                target: change.target,
              })
            : Stream.empty,
        )
        const all = Stream.take(
          Stream.merge(Stream.map(node.events(), eventJson), canonical),
          input.count ?? Infinity,
        )
        const printing = Stream.runForEach(all, (event) => Effect.sync(() => print(jsonText(event, 0))))
        yield* Effect.timeoutOption(printing, input.timeout ?? Infinity)
      }),
    )
    yield* untilStopped(following)
  },
)
