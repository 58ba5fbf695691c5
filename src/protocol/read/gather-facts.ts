/** Answers, from Git, every question that evaluating some new entries could ask and has no answer yet. */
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
import { type Entry, isOperation, type Operation, resourcesOf } from "../../core/cob/operation.ts"
import { mergeClaims } from "../../core/cob/patch/merge.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { actionsOf } from "../../core/cob/reducer.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import { proposedBlobs, voteFacts } from "../../core/identity/vote-facts.ts"
import type { Oid } from "../../core/ids.ts"
import { embeddedDocument, readDocument, type StoredDoc } from "./read-documents.ts"
import type { Prior } from "./prior.ts"
import type { Source } from "./read-signed-refs.ts"

type Found = Effect.fn.Return<[string, string][], StorageFailed>

interface ObjectKey {
  readonly type: string
  readonly id: Oid
}

const factsOf = (found: [string, string][]): Facts => Object.fromEntries(found)

export const mergeStanding = Effect.fnUntraced(function* (
  { source: { reader }, prior }: Inquiry,
  { author, branch, commit }: MergeClaim,
): Effect.fn.Return<MergeStanding, StorageFailed> {
  const tip = yield* prior.ref(author, branch)
  if (tip === undefined) return "absent"
  if (tip === commit || (yield* reader.isAncestor(commit, tip))) return "contained"
  const [info] = yield* reader.info([commit])
  return info?.type === "commit" ? "absent" : "no-such-commit"
})

/** One search, for any number of objects of one repository. */
export interface Inquiry {
  readonly source: Source
  readonly prior: Prior
  /** The documents that commits embed, as far as they have been read. */
  readonly documents: Map<Oid, StoredDoc | undefined>
}

export const inquiryOf = (source: Source, prior: Prior): Inquiry => ({ source, prior, documents: new Map() })

const embeddedAt = Effect.fnUntraced(function* ({ source, documents }: Inquiry, commit: Oid) {
  if (!documents.has(commit)) documents.set(commit, yield* embeddedDocument(source.reader, commit))
})

/** Asks nothing about a commit that the inquiry has met before, as most are. */
const embeddedFacts = (inquiry: Inquiry, commits: readonly Oid[]): Effect.Effect<Facts, StorageFailed> => {
  const { documents } = inquiry
  const unread = commits.filter((commit) => !documents.has(commit))
  const facts = () => {
    const found: Record<string, string> = {}
    commits.forEach((commit) => (found[embeddedFact(commit)] = documents.get(commit)?.blob ?? ""))
    return found
  }
  if (unread.length === 0) return Effect.sync(facts)
  return Effect.map(
    Effect.forEach(unread, (commit) => embeddedAt(inquiry, commit)),
    facts,
  )
}

const priorOperations = ({ prior }: Inquiry, { type, id }: ObjectKey) =>
  Effect.map(prior.entries(type, id), (all) => [...all.values()].filter(isOperation))

const blobsBy = (operations: readonly Operation[]) =>
  new Map(operations.map((operation) => [operation.id, proposedBlobs(operation)]))

const identityFacts = Effect.fnUntraced(function* (
  inquiry: Inquiry,
  key: ObjectKey,
  added: readonly Operation[],
  known: Facts,
): Found {
  const { reader, verify } = inquiry.source
  const found = Object.entries(yield* embeddedFacts(inquiry, known[embeddedFact(key.id)] ? [] : [key.id]))
  const logged = yield* priorOperations(inquiry, key)
  const [fresh, old] = [blobsBy(added), blobsBy(logged)]
  for (const blob of new Set([...fresh.values()].flat())) {
    if (!known[documentFact(blob)])
      found.push([documentFact(blob), (yield* readDocument(reader, blob))?.text ?? ""])
  }
  for (const operation of logged) found.push(...voteFacts(operation, (id) => fresh.get(id) ?? [], verify))
  for (const operation of added) {
    found.push(...voteFacts(operation, (id) => fresh.get(id) ?? old.get(id) ?? [], verify))
    yield* Effect.yieldNow
  }
  return found
})

const mergeFacts = Effect.fnUntraced(function* (
  inquiry: Inquiry,
  key: ObjectKey,
  added: readonly Operation[],
  known: Facts,
): Found {
  const withActions = (operation: Operation) => [operation, actionsOf(patchType, operation)] as const
  const types = new Set(added.flatMap((operation) => actionsOf(patchType, operation).map(({ type }) => type)))
  if (!types.has("merge") && !(types.has("edit") && Object.keys(known).some(parseMergeFact))) return []
  const history = [...(yield* priorOperations(inquiry, key)), ...added]
  for (const resource of resourcesOf(history)) yield* embeddedAt(inquiry, resource)
  const found: [string, string][] = []
  for (const claim of mergeClaims(
    history.map(withActions),
    (resource) => inquiry.documents.get(resource)?.doc,
  )) {
    if (!(mergeFact(claim) in known)) found.push([mergeFact(claim), yield* mergeStanding(inquiry, claim)])
  }
  return found
})

const factsBeyond = (inquiry: Inquiry, key: ObjectKey, added: readonly Operation[], known: Facts) => {
  if (key.type === identityType.name) return Effect.map(identityFacts(inquiry, key, added, known), factsOf)
  const embedded = embeddedFacts(
    inquiry,
    resourcesOf(added).filter((commit) => !known[embeddedFact(commit)]),
  )
  if (key.type !== patchType.name) return embedded
  return Effect.zipWith(embedded, mergeFacts(inquiry, key, added, known), (facts, merges) => ({
    ...facts,
    ...factsOf(merges),
  }))
}

export const gatherFacts = (
  inquiry: Inquiry,
  type: string,
  id: Oid,
  addedEntries: readonly Entry[],
): Effect.Effect<Facts, StorageFailed> => {
  const added = addedEntries.filter(isOperation)
  if (added.length === 0 || !(needsResource(type) || type === identityType.name)) return Effect.succeed({})
  const key = { type, id }
  return Effect.flatMap(inquiry.prior.object(type, id), (row) =>
    factsBeyond(inquiry, key, added, row?.facts ?? {}),
  )
}
