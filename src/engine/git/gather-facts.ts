/** Answers, from Git, every question that evaluating some new entries could ask and the log has no answer to. */
import * as Effect from "effect/Effect"
import { needsResource } from "../../core/cob/built-in.ts"
import {
  documentFact,
  embeddedFact,
  type Facts,
  type MergeClaim,
  mergeFact,
  type MergeStanding,
  parseMergeFact,
} from "../../core/cob/facts.ts"
import { type Entry, isOperation, type Operation } from "../../core/cob/operation.ts"
import { mergeClaims } from "../../core/cob/patch/merge.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { actionsOf } from "../../core/cob/reducer.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Doc } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import { proposedBlobs, voteFacts } from "../../core/identity/vote-facts.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../journal/table.ts"
import { entries, type ObjectKey, objectRow, resourcesOf } from "../views/objects.ts"
import { refs } from "../views/repositories.ts"
import { embeddedDocument, readDocument, type StoredDoc } from "./read-documents.ts"
import type { Source } from "./read-signed-refs.ts"

type Found = Effect.fn.Return<[string, string][], StorageFailed>

export const mergeStanding = Effect.fnUntraced(function* (
  { repo, reader }: Source,
  rows: Rows,
  { author, branch, commit }: MergeClaim,
): Effect.fn.Return<MergeStanding, StorageFailed> {
  const tip = yield* refs.get(rows, [repo, author, branch])
  if (tip === undefined) return "absent"
  if (tip === commit || (yield* reader.isAncestor(commit, tip))) return "contained"
  const [info] = yield* reader.info([commit])
  return info?.type === "commit" ? "absent" : "no-such-commit"
})

/** Gathers facts for any number of objects of one repository. */
export const factFinder = (
  source: Source,
  rows: Rows,
): ((type: string, id: Oid, added: readonly Entry[]) => Effect.Effect<Facts, StorageFailed>) => {
  const documents = new Map<Oid, StoredDoc | undefined>()
  const embeddedAt = Effect.fnUntraced(function* (commit: Oid) {
    if (!documents.has(commit)) documents.set(commit, yield* embeddedDocument(source.reader, commit))
    return documents.get(commit)
  })
  const embeddedFacts = (commits: Iterable<Oid>, known: Facts) =>
    Effect.forEach(
      [...commits].filter((commit) => !known[embeddedFact(commit)]),
      (commit) =>
        Effect.map(embeddedAt(commit), (stored): [string, string] => [
          embeddedFact(commit),
          stored?.blob ?? "",
        ]),
    )
  const loggedOperations = (key: ObjectKey) =>
    Effect.map(entries.values(rows, key), (all) => all.filter(isOperation))

  const identityFacts = Effect.fnUntraced(function* (
    key: ObjectKey,
    added: readonly Operation[],
    known: Facts,
  ): Found {
    const found = yield* embeddedFacts([key[2]], known)
    const logged = yield* loggedOperations(key)
    const blobsBy = (operations: readonly Operation[]) =>
      new Map(operations.map((operation) => [operation.id, proposedBlobs(operation)]))
    const [fresh, old] = [blobsBy(added), blobsBy(logged)]
    for (const blob of new Set([...fresh.values()].flat())) {
      if (!known[documentFact(blob)])
        found.push([documentFact(blob), (yield* readDocument(source.reader, blob))?.text ?? ""])
    }
    for (const operation of logged)
      found.push(...voteFacts(operation, (id) => fresh.get(id) ?? [], source.verify))
    for (const operation of added) {
      found.push(...voteFacts(operation, (id) => fresh.get(id) ?? old.get(id) ?? [], source.verify))
      yield* Effect.yieldNow
    }
    return found
  })

  const mergeFacts = Effect.fnUntraced(function* (
    key: ObjectKey,
    added: readonly Operation[],
    known: Facts,
  ): Found {
    const withActions = (operation: Operation) => [operation, actionsOf(patchType, operation)] as const
    const types = new Set(
      added.flatMap((operation) => actionsOf(patchType, operation).map(({ type }) => type)),
    )
    if (!types.has("merge") && !(types.has("edit") && Object.keys(known).some(parseMergeFact))) return []
    const history = [...(yield* loggedOperations(key)), ...added]
    const docs = new Map<Oid, Doc | undefined>()
    for (const resource of resourcesOf(history)) docs.set(resource, (yield* embeddedAt(resource))?.doc)
    const claims = mergeClaims(history.map(withActions), (resource) => docs.get(resource))
    return yield* Effect.forEach(
      claims.filter((claim) => !(mergeFact(claim) in known)),
      (claim) =>
        Effect.map(mergeStanding(source, rows, claim), (standing): [string, string] => [
          mergeFact(claim),
          standing,
        ]),
    )
  })

  return Effect.fnUntraced(function* (type, id, addedEntries) {
    const added = addedEntries.filter(isOperation)
    if (added.length === 0 || !(needsResource(type) || type === identityType.name)) return {}
    const key = [source.repo, type, id] as const
    const known = (yield* objectRow(rows, key))?.facts ?? {}
    if (type === identityType.name) return Object.fromEntries(yield* identityFacts(key, added, known))
    const merges = type === patchType.name ? yield* mergeFacts(key, added, known) : []
    return Object.fromEntries([...(yield* embeddedFacts(resourcesOf(added), known)), ...merges])
  })
}
