/**
 * Takes a repository's text out of the events that no longer matter to its rows: those before it was last added or
 * removed. Invariant: a replay gives the same views as before, wherever this is cut short. For that, every event keeps
 * its number and its effect on the node's views, and the newest goes first, since none depends on a later one.
 */
import { chunksOf } from "effect/Array"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { encodeRecord, type EventRecord } from "../events.ts"
import { changes } from "../views/changes.ts"
import { logDamage, type Read, unseal } from "./checked-log.ts"
import type { LogStore } from "./store.ts"
import type { Rows } from "./table.ts"

const eventsPerPage = 256

interface Outdated {
  readonly sequence: number
  /** What stands in for it, unless it is about an object. */
  readonly blanked?: EventRecord
}

/** Oldest first. */
const findOutdated = Effect.fnUntraced(function* (
  { committer }: LogStore,
  repo: RepoId,
): Effect.fn.Return<Outdated[], StorageFailed> {
  const withText: Outdated[] = []
  let outdatedCount = 0
  for (let after = 0; ; yield* Effect.yieldNow) {
    const page = yield* committer.log.unchecked.events(after, eventsPerPage, { mayBeShort: true })
    if (page.length === 0) return withText.slice(0, outdatedCount)
    for (const [sequence, stored] of page) {
      const text = unseal(sequence, stored)
      if (text === undefined || sequence <= after)
        return yield* logDamage(`the event ${sequence} fails its checksum`)
      after = sequence
      const record = text.includes(repo) ? (JSON.parse(text) as EventRecord) : undefined
      if (record === undefined || !("repo" in record.event) || record.event.repo !== repo) continue
      const { event } = record
      if (event._tag === "RepositoryAdded" || event._tag === "RepositoryRemoved")
        outdatedCount = withText.length
      if (event._tag === "ObjectUpdated") withText.push({ sequence })
      else if ("document" in event && event.document !== "")
        withText.push({ sequence, blanked: { ...record, event: { ...event, document: "" } } })
    }
  }
})

/** All that an object's event does to the node's views is its change in the feed, if it made one. */
const standInFor = (rows: Rows, { sequence, blanked }: Outdated): Read<EventRecord | undefined> =>
  blanked
    ? Effect.succeed(blanked)
    : Effect.map(changes.get(rows, [sequence]), (change) => {
        if (change === undefined || !("cobType" in change)) return undefined
        const { time, repo, type, id, cobType, operations } = change
        return { version: 1, time, event: { _tag: "ObjectForgotten", repo, type, id, cobType, operations } }
      })

/** No replay may run meanwhile, and the repository must have no change to settle. */
export const forget = Effect.fnUntraced(function* (store: LogStore, rows: Rows, repo: RepoId) {
  for (const portion of chunksOf((yield* findOutdated(store, repo)).reverse(), eventsPerPage)) {
    const standIns = yield* Effect.forEach(portion, (outdated) => standInFor(rows, outdated))
    yield* store.committer.commitNow((batch) => {
      for (const [index, { sequence }] of portion.entries()) {
        const standIn = standIns[index]
        batch.rewritten.set(sequence, standIn && encodeRecord(standIn))
        batch.changeHead({ lastingCount: batch.head.lastingCount - (standIn ? 0 : 1) })
      }
    })
  }
})
