/** One local write in progress: what it has made so far, and how it signs. Nothing is stored until it succeeds. */
import * as Effect from "effect/Effect"
import type { TransactionMessage } from "../../api/transactions.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { identityRootRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../core/refs/signed-refs.ts"
import type { RefChanges } from "../../core/refs/verdict.ts"
import type { GitUser, ObjectReader } from "../../ports/git-store.ts"
import type { LoadedObject } from "../git/load-objects.ts"
import type { Source } from "../git/read-signed-refs.ts"
import type { Draft } from "../journal/journal.ts"
import type { Rows } from "../journal/table.ts"
import { type RepositoryRow, repositoryRow } from "../views/repositories.ts"
import { type Slot, sourceOf } from "./slot.ts"
import { takeIn } from "./take-in.ts"

/** What the writes of one batch have made between them. */
export interface Batch {
  readonly user: GitUser
  readonly objects: Map<Oid, GitObject>
  readonly ownRefs: Map<string, Oid>
  isUnsigned: boolean
}

export interface Writing {
  readonly slot: Slot
  readonly self: NodeId
  readonly user: GitUser
  readonly time: CommitTime
  readonly draft: Draft
  readonly rows: Rows
  /** Reads the objects made so far too. */
  readonly source: Source
  readonly row: Effect.Effect<RepositoryRow, SapwoodError>
  readonly ownRef: (name: string) => Oid | undefined
  readonly store: (objects: readonly GitObject[]) => void
  readonly note: (message: TransactionMessage) => void
  /** Moves refs of our own namespace, with all that follows from that. */
  readonly setRefs: (refs: RefChanges, objects?: readonly LoadedObject[]) => Effect.Effect<void, SapwoodError>
  /** Signs now, on top of `parent` if given. A batch signs once at its end in any case. */
  readonly sign: (parent?: Oid) => Effect.Effect<void, SapwoodError>
}

export interface Written {
  readonly messages: readonly TransactionMessage[]
  readonly costBytes: number
  /** Whether the last signing already covers it. */
  readonly isSigned: boolean
}

const withStaged = (reader: ObjectReader, staged: (oid: Oid) => GitObject | undefined): ObjectReader => {
  const answer =
    <A, E>(own: (object: GitObject) => A, ask: (oids: Oid[]) => Effect.Effect<(A | undefined)[], E>) =>
    (oids: readonly Oid[]) =>
      Effect.map(ask(oids.filter((oid) => staged(oid) === undefined)), (stored) => {
        let next = 0
        return oids.map(staged).map((object) => (object === undefined ? stored[next++] : own(object)))
      })
  return {
    ...reader,
    read: (oids, sizeMaxBytes) =>
      answer(
        (object) => object,
        (rest) => reader.read(rest, sizeMaxBytes),
      )(oids),
    info: answer(({ type, data }) => ({ type, sizeBytes: data.length }), reader.info),
  }
}

const applyChanges = (
  refs: Map<string, Oid>,
  changes: Iterable<readonly [string, Oid | null]>,
): Map<string, Oid> => {
  for (const [name, target] of changes) {
    if (target === null) refs.delete(name)
    else refs.set(name, target)
  }
  return refs
}

/** `finish` adds what the write made to the batch. */
export const beginWriting = (
  slot: Slot,
  batch: Batch,
  draft: Draft,
  time: CommitTime,
  reader: ObjectReader,
): { writing: Writing; written: () => Written; finish: () => void } => {
  const { signer } = slot.home
  const objects = new Map<Oid, GitObject>()
  const changes = new Map<string, Oid | null>()
  const messages: TransactionMessage[] = []
  let isUnsigned = batch.isUnsigned

  const source = sourceOf(
    slot,
    withStaged(reader, (oid) => objects.get(oid) ?? batch.objects.get(oid)),
  )
  const row = Effect.suspend(() => repositoryRow(draft.rows, slot.id))
  const ownRef = (name: string) =>
    (changes.has(name) ? changes.get(name) : batch.ownRefs.get(name)) ?? undefined
  const store: Writing["store"] = (made) => made.forEach((object) => objects.set(object.oid, object))

  const setRefs: Writing["setRefs"] = Effect.fnUntraced(function* (wanted, loaded = []) {
    const moved = Object.entries(wanted).filter(([name, target]) => (ownRef(name) ?? null) !== target)
    if (moved.length === 0) return
    for (const [name, target] of moved) changes.set(name, target)
    isUnsigned = true
    const moves = [{ namespace: signer.id, refs: Object.fromEntries(moved) }]
    yield* takeIn(source, draft, { origin: "local", moves, objects: loaded })
  })

  const sign: Writing["sign"] = Effect.fnUntraced(function* (onTopOf) {
    if (!isUnsigned && onTopOf === undefined) return
    const { identity, namespaces } = yield* row
    if (ownRef(identityRootRef) === undefined) yield* setRefs({ [identityRootRef]: identity })
    const refs = changes.size === 0 ? batch.ownRefs : applyChanges(new Map(batch.ownRefs), changes)
    if (refs.size > limits.namespaceRefsMax) {
      const message = `A node can sign at most ${limits.namespaceRefsMax} refs in one repository.`
      return yield* new WriteRefused({ reason: "invalid", message })
    }
    const parent = onTopOf ?? namespaces[signer.id]?.commit
    const list = encodeRefList(refs, parent)
    const signature = yield* signer.sign(list)
    const { commit, objects: made } = makeSignedRefsCommit({
      node: signer.id,
      list,
      signature,
      parent,
      seconds: time.seconds,
    })
    store(made)
    const level = parent === undefined ? "root" : "parent"
    yield* draft.emit({
      _tag: "RefsSigned",
      repo: slot.id,
      namespace: signer.id,
      origin: "local",
      own: true,
      commit,
      level,
    })
    isUnsigned = false
  })

  const note = (message: TransactionMessage) => void messages.push(message)
  return {
    writing: {
      slot,
      self: signer.id,
      user: batch.user,
      time,
      draft,
      rows: draft.rows,
      source,
      row,
      ownRef,
      store,
      note,
      setRefs,
      sign,
    },
    written: () => ({
      messages,
      isSigned: !isUnsigned,
      costBytes: [...objects.values()].reduce((sum, { data }) => sum + data.length, 0),
    }),
    finish: () => {
      for (const [oid, object] of objects) batch.objects.set(oid, object)
      applyChanges(batch.ownRefs, changes)
      batch.isUnsigned = isUnsigned
    },
  }
}
