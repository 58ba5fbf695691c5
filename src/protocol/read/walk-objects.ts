/** Finds the entries that moved refs lead to and are not known yet. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type Entry, parentsOf } from "../../core/cob/operation.ts"
import { FetchFailed, type StorageFailed } from "../../core/errors.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { RefChanges } from "../../core/replication/ref-changes.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { HeldText } from "./held-text.ts"
import { inSlices } from "./pause.ts"
import { commitsPerTurn, readEntries } from "./read-entries.ts"
import type { Prior } from "./prior.ts"
import type { Source } from "./read-signed-refs.ts"
import { makeSignatureChecks, type SignatureChecks } from "./signature-checks.ts"

export interface MovedRefs {
  readonly namespace: NodeId
  readonly refs: RefChanges
}

export interface LoadedObject {
  readonly type: string
  readonly id: Oid
  readonly heads: Record<NodeId, Oid | null>
  readonly entries: Entry[]
}

interface Walk extends LoadedObject {
  isNew: boolean
  readonly seen: Set<Oid>
  unreadCount: number
  textLength: number
}

interface Step {
  readonly walk: Walk
  readonly commit: Oid
}

const tooLarge = (what: string) =>
  new FetchFailed({ reason: "too-large", message: `The repository brings ${what}.` })

export const isIdentity = ({ type }: LoadedObject): boolean => type === identityType.name

const walkFor = (name: string): Walk | undefined => {
  const { type, id } = parseCobRef(name) ?? {}
  return type && id
    ? { type, id, heads: {}, entries: [], isNew: true, seen: new Set(), unreadCount: 0, textLength: 0 }
    : undefined
}

/** One for each object, those of the identity's type first. */
const walksOf = Effect.fnUntraced(function* (prior: Prior, moves: readonly MovedRefs[]) {
  const walks = new Map<string, Walk>()
  for (const { namespace, refs } of moves) {
    yield* inSlices(Object.keys(refs), (name) => {
      const walk = walks.get(name) ?? walkFor(name)
      if (walk === undefined) return
      walks.set(name, walk)
      walk.heads[namespace] = refs[name] ?? null
    })
  }
  const all = Array.from(walks.values())
  for (const walk of (yield* prior.isStored) ? all : [])
    walk.isNew = (yield* prior.object(walk.type, walk.id)) === undefined
  return all.filter(isIdentity).concat(all.filter((walk) => !isIdentity(walk)))
})

const visit = (steps: Step[], walk: Walk, commit: Oid | null): void => {
  if (commit === null || walk.seen.has(commit)) return
  walk.seen.add(commit)
  steps.push({ walk, commit })
}

/** Gives each entry to its walk, and gives the steps that follow. */
const advance = (turn: readonly Step[], read: readonly Entry[], text: HeldText): Step[] => {
  const next: Step[] = []
  turn.forEach(({ walk }, index) => {
    const entry = read[index] as Entry
    walk.entries.push(entry)
    walk.unreadCount--
    walk.textLength += text.lengthOf(entry)
    parentsOf(entry).forEach((parent) => visit(next, walk, parent))
  })
  return next
}

/** Those of `steps` that are not known yet. */
const unknownAmong = (prior: Prior, steps: Step[]) =>
  steps.every(({ walk }) => walk.isNew)
    ? Effect.succeed(steps)
    : Effect.filter(steps, ({ walk: { isNew, type, id }, commit }) =>
        isNew ? Effect.succeed(true) : Effect.map(prior.entry(type, id, commit), (known) => !known),
      )

const textLengthIn = (walks: readonly Walk[]): number => walks.reduce((sum, walk) => sum + walk.textLength, 0)

/** What this turn has taken past a limit. `identities` are handed over together, so they share theirs. */
const excessAfter = (turn: readonly Step[], identities: readonly Walk[]): string | undefined => {
  if (turn.some(({ walk }) => walk.textLength > limits.objectTextFetchedMaxBytes))
    return `more than ${limits.objectTextFetchedMaxBytes} bytes of new operations on one object`
  if (!turn.some(({ walk }) => isIdentity(walk))) return undefined
  if (turn.some(({ walk }) => isIdentity(walk) && walk.entries.length > limits.identityOperationsMax))
    return `more than ${limits.identityOperationsMax} identity operations`
  if (textLengthIn(identities) > limits.intakeSizeMaxBytes)
    return `more than ${limits.intakeSizeMaxBytes} bytes of new identity operations`
  return undefined
}

// Ancestors tend to come first this way, which is how a reader of the changes feed expects them.
const loadedOf = ({ type, id, heads, entries: read }: Walk): LoadedObject => ({
  type,
  id,
  heads,
  entries: read.reverse(),
})

export interface Walking {
  readonly read: ObjectReader["read"]
  /** No operation counts as signed until these have settled it. */
  readonly checks: SignatureChecks
  readonly isOver: () => boolean
  /** Reads one turn, and gives the objects that are whole, in order. Those of the identity's type come together. */
  readonly step: Effect.Effect<LoadedObject[], StorageFailed | FetchFailed>
}

/** Walks many objects abreast, so that their commits are read in batches. */
export const startWalking = Effect.fnUntraced(function* (
  source: Source,
  prior: Prior,
  moves: readonly MovedRefs[],
  text: HeldText,
): Effect.fn.Return<Walking, StorageFailed, Scope.Scope> {
  const unbegun = (yield* walksOf(prior, moves)).reverse()
  const identities = unbegun.filter(isIdentity)
  const begun: Walk[] = []
  const unread: Step[] = []
  const read = (source.reader.bulkRead && (yield* source.reader.bulkRead)) ?? source.reader.read
  const checks = makeSignatureChecks(source, yield* Effect.scope)

  const queue = (steps: Step[]) =>
    Effect.map(unknownAmong(prior, steps), (unknown) =>
      unknown.forEach((step) => (step.walk.unreadCount++, unread.push(step))),
    )
  const begin = () => {
    const tips: Step[] = []
    for (let walk; unread.length + tips.length < commitsPerTurn && (walk = unbegun.pop());) {
      begun.push(walk)
      for (const head of Object.values(walk.heads)) visit(tips, walk, head)
    }
    return tips
  }
  let sinceYield = 0

  return {
    read,
    checks,
    isOver: () => unbegun.length + begun.length === 0,
    step: Effect.gen(function* (): Effect.fn.Return<LoadedObject[], StorageFailed | FetchFailed> {
      const tips = begin()
      yield* queue(tips)
      const turn = unread.splice(-commitsPerTurn)
      const commits = turn.map(({ commit }) => commit)
      const found = turn.length === 0 ? [] : yield* readEntries(read, checks, commits, text)
      if (text.isOverdrawn) return yield* tooLarge(`more than ${text.readLengthMax} bytes of new operations`)
      yield* queue(advance(turn, found, text))
      const excess = excessAfter(turn, identities)
      if (excess !== undefined) return yield* tooLarge(excess)
      if ((sinceYield += Math.max(turn.length, tips.length)) >= commitsPerTurn)
        sinceYield = yield* Effect.as(Effect.yieldNow, 0)
      const unfinished = begun.findIndex(({ unreadCount }) => unreadCount > 0)
      const wholeCount = unfinished < 0 ? begun.length : unfinished
      const next = begun[wholeCount] ?? unbegun.at(-1)
      return next && isIdentity(next) ? [] : begun.splice(0, wholeCount).map(loadedOf)
    }),
  }
})
