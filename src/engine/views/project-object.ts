/** Brings an object's row, the indexes that name it and the changes feed up to date with its event. */
import * as Effect from "effect/Effect"
import { isBuiltIn, needsResource } from "../../core/cob/built-in.ts"
import { embeddedFact, type MergeStanding, parseMergeFact } from "../../core/cob/facts.ts"
import { issueType } from "../../core/cob/issue.ts"
import { jobType } from "../../core/cob/job.ts"
import { isOperation, resourcesOf, textLengthOf } from "../../core/cob/operation.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import type { InRepository, Projection } from "../log/projection.ts"
import { reportChange } from "./changes.ts"
import type { EventOf } from "./events.ts"
import { type Evaluated, foldAll, type Folding, foldOnward } from "./fold-object.ts"
import { indexJob } from "./jobs.ts"
import { type ListedRow, updateListings } from "./listings.ts"
import * as objects from "./objects.ts"
import { stampShard } from "./search-index.ts"
import { noteRejections } from "./transactions.ts"

type Update = EventOf<"ObjectUpdated">

const kinds = new Map<string, "issue" | "patch" | "identity">([
  [issueType.name, "issue"],
  [patchType.name, "patch"],
  [identityType.name, "identity"],
])

const headsAfter = (before: objects.ObjectRow | undefined, update: Update): Folding["heads"] => {
  const heads: Record<string, Oid> = Object.assign({}, before?.heads)
  for (const node in update.heads) {
    const head = update.heads[node]
    if (head) heads[node] = head
    else delete heads[node]
  }
  return heads
}

/** Notes which identity revisions and branches the object depends on. Each comes with a new fact about it. */
const indexDependencies = ({ repo, type, id, entries, facts }: Update, { rows }: InRepository): void => {
  const names = Object.keys(facts)
  if (names.length === 0) return
  resourcesOf(entries).forEach((resource) => {
    if (embeddedFact(resource) in facts)
      objects.restingOn.set(rows, [repo, resource, type, id], [repo, type, id])
  })
  names.forEach((name) => {
    const claim = parseMergeFact(name)
    if (claim === undefined) return
    const { author, branch, commit } = claim
    const row = { patch: id, commit, standing: facts[name] as MergeStanding }
    objects.claimsOnBranch.set(rows, [repo, author, branch, id, commit], row)
  })
}

/** No facts are gathered for a type that the engine does not know, so its row lists the revisions that it rests on. */
const indexRevisions = (
  { update, key, at }: Folding,
  before: objects.ObjectRow | undefined,
): Pick<objects.ObjectRow, "revisions"> => {
  if (isBuiltIn(update.type)) return {}
  const revisions = new Set(before?.revisions)
  for (const revision of resourcesOf(update.entries)) {
    if (!revisions.has(revision))
      objects.restingOn.set(at.rows, [update.repo, revision, update.type, update.id], key)
    revisions.add(revision)
  }
  return revisions.size === 0 ? {} : { revisions: [...revisions].sort() }
}

const storeObject = (
  folding: Folding,
  before: objects.ObjectRow | undefined,
  { frontier, head, updatedAt }: Evaluated,
  onlyRefsMoved = false,
): Effect.Effect<void, StorageFailed> => {
  const { update, key, heads, facts, at } = folding
  const { repo, type, id } = update
  const after =
    Object.keys(heads).length === 0
      ? undefined
      : {
          version: Math.max((before?.version ?? 0) + 1, at.time),
          heads,
          facts,
          frontier,
          head,
          updatedAt,
          textLength: update.entries.reduce(
            (sum, entry) => sum + textLengthOf(entry),
            before?.textLength ?? 0,
          ),
          ...indexRevisions(folding, before),
        }
  objects.setObjectRow(at.rows, key, after)
  const existed = Boolean(before?.head)
  const exists = Boolean(after?.head)
  if (existed !== exists) objects.objectIds.set(at.rows, key, exists ? id : undefined)
  if ((existed || exists) && !onlyRefsMoved) {
    reportChange(at, {
      type: `${kinds.get(type) ?? "cob"}.${!existed ? "created" : exists ? "updated" : "removed"}`,
      repo,
      id,
      cobType: type,
      operations: update.entries.filter(isOperation).map((operation) => operation.id),
    })
  }
  if (type === identityType.name) return noteRejections(at, key)
  if (!needsResource(type)) return Effect.void
  indexDependencies(update, at)
  const listing = updateListings(
    at.rows,
    key,
    before as ListedRow | undefined,
    after as ListedRow | undefined,
  )
  return Effect.andThen(listing, stampShard(at, key))
}

const evaluateAndStore = (folding: Folding, before: objects.ObjectRow | undefined) => {
  const store = (evaluated: Evaluated) => storeObject(folding, before, evaluated)
  if (before === undefined) return Effect.flatMap(foldAll(folding, true), store)
  return Effect.flatMap(foldOnward(folding, before), (continued) =>
    continued
      ? storeObject(folding, before, continued, folding.update.entries.length === 0)
      : Effect.flatMap(foldAll(folding, false), store),
  )
}

export const projectObject: Projection<Update, InRepository> = (update, at) => {
  const key = [update.repo, update.type, update.id] as const
  return Effect.flatMap(objects.objectRow(at.rows, key), (before) => {
    const facts = Object.assign({}, before?.facts, update.facts)
    const folding = { update, key, at, heads: headsAfter(before, update), facts }
    return update.type === jobType.name
      ? Effect.flatMap(indexJob(folding), () => evaluateAndStore(folding, before))
      : evaluateAndStore(folding, before)
  })
}
