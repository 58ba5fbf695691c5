/** One local write in progress: what it has made so far, and how it signs. Nothing is stored until it succeeds. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import type { TransactionMessage } from "../../api/transactions.ts"
import type { Facts } from "../../core/cob/facts.ts"
import type { Operation } from "../../core/cob/operation.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { fillGaps } from "../../core/gaps.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { cobRef, identityRootRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../core/refs/signed-refs.ts"
import type { RefChanges } from "../../core/replication/ref-changes.ts"
import type { GitUser, ObjectReader } from "../../ports/git-store.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { LoadedObject } from "../../protocol/read/walk-objects.ts"
import type { LogTransaction } from "../log/transaction.ts"
import type { Rows } from "../log/table.ts"
import { type RepositoryRow, repositoryRow } from "../views/repositories.ts"
import { type OpenRepository, sourceOf } from "../repository/open-repository.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"

/** What the writes of one batch have made between them. */
export interface Batch {
  readonly user: GitUser
  readonly objects: Map<Oid, GitObject>
  readonly ownRefs: Map<string, Oid>
  isUnsigned: boolean
  /** Refs of objects that have moved. One event logs them all, before the next signing at the latest. */
  unlogged: Chunk.Chunk<readonly [name: string, target: Oid]>
}

const infoOf = (object: GitObject | undefined) =>
  object && { type: object.type, sizeBytes: object.data.length }

const withStaged = (reader: ObjectReader, staged: (oid: Oid) => GitObject | undefined): ObjectReader => ({
  isAncestor: reader.isAncestor,
  mergeBase: reader.mergeBase,
  commits: reader.commits,
  read: (oids, sizeMaxBytes) => fillGaps(oids, oids.map(staged), (rest) => reader.read(rest, sizeMaxBytes)),
  info: (oids) => fillGaps(oids, oids.map(staged).map(infoOf), reader.info),
})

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

export class WriteContext {
  readonly repository: OpenRepository
  readonly self: NodeId
  readonly user: GitUser
  readonly time: CommitTime
  readonly transaction: LogTransaction
  readonly rows: Rows
  /** Reads the objects made so far too. */
  readonly source: Source
  readonly messages: TransactionMessage[] = []
  /** Whether refs have moved since the last signing. */
  isUnsigned: boolean

  private unlogged: Batch["unlogged"]
  private readonly batch: Batch
  private readonly objects = new Map<Oid, GitObject>()
  private readonly changes = new Map<string, Oid | null>()

  constructor(
    repository: OpenRepository,
    batch: Batch,
    transaction: LogTransaction,
    time: CommitTime,
    reader: ObjectReader,
  ) {
    this.repository = repository
    this.self = repository.shared.signer.id
    this.user = batch.user
    this.time = time
    this.transaction = transaction
    this.rows = transaction.rows
    this.source = sourceOf(
      repository,
      withStaged(reader, (oid) => this.objects.get(oid) ?? batch.objects.get(oid)),
    )
    this.isUnsigned = batch.isUnsigned
    this.unlogged = batch.unlogged
    this.batch = batch
  }

  get row(): Effect.Effect<RepositoryRow, SapwoodError> {
    return repositoryRow(this.rows, this.repository.id)
  }

  get costBytes(): number {
    let sizeBytes = 0
    this.objects.forEach(({ data }) => (sizeBytes += data.length))
    return sizeBytes
  }

  ownRef(name: string): Oid | undefined {
    return (this.changes.has(name) ? this.changes.get(name) : this.batch.ownRefs.get(name)) ?? undefined
  }

  store(objects: readonly GitObject[]): void {
    for (const object of objects) this.objects.set(object.oid, object)
  }

  note(message: TransactionMessage): void {
    this.messages.push(message)
  }

  /** Moves refs of our own namespace, with all that follows from that. */
  setRefs(wanted: RefChanges, objects: LoadedObject[] = []): Effect.Effect<void, SapwoodError> {
    return Effect.suspend(() => {
      const moved = Object.entries(wanted).filter(([name, target]) => (this.ownRef(name) ?? null) !== target)
      if (moved.length === 0) return Effect.void
      for (const [name, target] of moved) this.changes.set(name, target)
      this.isUnsigned = true
      return this.logRefs(moved, objects)
    })
  }

  /** Moves our ref of an object to a new operation. Not for the identity, on which other objects rest. */
  extend(type: string, id: Oid, operation: Operation, facts: Facts): Effect.Effect<unknown, SapwoodError> {
    return Effect.suspend(() => {
      const name = cobRef(type, id)
      if (this.ownRef(name) === operation.id) return Effect.void
      this.changes.set(name, operation.id)
      this.unlogged = Chunk.append(this.unlogged, [name, operation.id] as const)
      this.isUnsigned = true
      const [repo, heads] = [this.repository.id, { [this.self]: operation.id }]
      return this.transaction.emit({
        _tag: "ObjectUpdated",
        repo,
        type,
        id,
        heads,
        entries: [operation],
        facts,
      })
    })
  }

  /** Signs now, on top of `onTopOf` if it is given. A batch signs once at its end in any case. */
  sign(onTopOf?: Oid): Effect.Effect<void, SapwoodError> {
    return Effect.gen({ self: this }, function* () {
      if (!this.isUnsigned && onTopOf === undefined) return
      const { self: node, batch, changes } = this
      const { id: repo, identity, namespaces } = yield* this.row
      if (this.ownRef(identityRootRef) === undefined) yield* this.setRefs({ [identityRootRef]: identity })
      if (Chunk.isNonEmpty(this.unlogged)) yield* this.logRefs([], [])
      const refs = changes.size === 0 ? batch.ownRefs : applyChanges(new Map(batch.ownRefs), changes)
      if (refs.size > limits.namespaceRefsMax) {
        const message = `A node can sign at most ${limits.namespaceRefsMax} refs in one repository.`
        return yield* new WriteRefused({ reason: "invalid", message })
      }
      const parent = onTopOf ?? namespaces[node]?.commit
      const list = encodeRefList(refs, parent)
      const signature = yield* this.repository.shared.signer.sign(list)
      const { commit, objects } = makeSignedRefsCommit({
        node,
        list,
        signature,
        parent,
        seconds: this.time.seconds,
      })
      this.store(objects)
      const level = parent === undefined ? "root" : "parent"
      yield* this.transaction.emit({
        _tag: "RefsSigned",
        repo,
        namespace: node,
        origin: "local",
        own: true,
        commit,
        level,
      })
      this.isUnsigned = false
    })
  }

  /** Adds what the write made to the batch. */
  finish(): void {
    this.objects.forEach((object, oid) => this.batch.objects.set(oid, object))
    applyChanges(this.batch.ownRefs, this.changes)
    this.batch.isUnsigned = this.isUnsigned
    this.batch.unlogged = this.unlogged
  }

  private logRefs(
    moved: readonly (readonly [string, Oid | null])[],
    objects: LoadedObject[],
  ): Effect.Effect<void, SapwoodError> {
    const moves = [{ namespace: this.self, refs: Object.fromEntries([...this.unlogged, ...moved]) }]
    this.unlogged = Chunk.empty()
    return ingestRefs(this.source, this.transaction, { origin: "local", moves, objects })
  }
}
