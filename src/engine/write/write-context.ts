/**
 * Local writes in progress: what they have made so far, and how they sign. A batch has one context, and each write is an
 * attempt in it, which leaves nothing if it fails. Nothing is stored before the batch commits.
 */
import * as Effect from "effect/Effect"
import type { TransactionMessage } from "../../api/transactions.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { fillGaps } from "../../core/gaps.ts"
import type { CommitTime } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { identityRootRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { RefList } from "../../core/refs/ref-list.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../core/refs/signed-refs.ts"
import type { RefChanges } from "../../core/replication/ref-changes.ts"
import type { GitUser, ObjectReader } from "../../ports/git-store.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { LoadedObject } from "../../protocol/read/walk-objects.ts"
import type { Rows } from "../log/table.ts"
import type { LogTransaction } from "../log/transaction.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"
import { type OpenRepository, sourceOf } from "../repository/open-repository.ts"
import { type RepositoryRow, repositoryRow } from "../views/repositories.ts"

export interface WriteSettings {
  readonly repository: OpenRepository
  readonly user: GitUser
  readonly time: CommitTime
  /** Reads what is stored, and what the write brought along. */
  readonly reader: ObjectReader
  /** Whether the batch holds no other write. */
  readonly isAlone: boolean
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

export class WriteContext {
  readonly repository: OpenRepository
  readonly self: NodeId
  readonly user: GitUser
  readonly time: CommitTime
  readonly transaction: LogTransaction
  readonly rows: Rows
  /** Reads the objects made so far too. */
  readonly source: Source
  readonly objects = new Map<Oid, GitObject>()
  readonly messages: TransactionMessage[] = []
  /** Whether refs have moved since the last signing. */
  isUnsigned: boolean

  private readonly settings: WriteSettings
  /** The context that this is an attempt in or, for that of a batch, our refs before it. */
  private readonly before: WriteContext | RefList
  private readonly changes = new Map<string, Oid | null>()

  constructor(settings: WriteSettings, transaction: LogTransaction, before: WriteContext["before"]) {
    this.settings = settings
    this.repository = settings.repository
    this.self = settings.repository.shared.signer.id
    this.user = settings.user
    this.time = settings.time
    this.transaction = transaction
    this.rows = transaction.rows
    this.source = sourceOf(
      settings.repository,
      withStaged(settings.reader, (oid) => this.staged(oid)),
    )
    this.before = before
    this.isUnsigned = before instanceof WriteContext && before.isUnsigned
  }

  get row(): Effect.Effect<RepositoryRow, SapwoodError> {
    return repositoryRow(this.rows, this.repository.id)
  }

  /** Runs a part that leaves no trace if it fails. */
  attempt<A, E>(
    part: (context: WriteContext) => Effect.Effect<A, E>,
    settings?: Partial<WriteSettings>,
  ): Effect.Effect<A, E> {
    return this.transaction.attempt((transaction) => {
      const inner = new WriteContext({ ...this.settings, ...settings }, transaction, this)
      return Effect.map(part(inner), (result) => {
        inner.objects.forEach((object, oid) => this.objects.set(oid, object))
        inner.changes.forEach((target, name) => this.changes.set(name, target))
        this.messages.push(...inner.messages)
        this.isUnsigned = inner.isUnsigned
        return result
      })
    })
  }

  ownRef(name: string): Oid | undefined {
    const { before, changes } = this
    if (changes.has(name)) return changes.get(name) ?? undefined
    return before instanceof WriteContext ? before.ownRef(name) : before.get(name)
  }

  ownRefs(): RefList {
    const { before, changes } = this
    return (before instanceof WriteContext ? before.ownRefs() : before).with(changes)
  }

  store(objects: readonly GitObject[]): void {
    for (const object of objects) this.objects.set(object.oid, object)
  }

  note(message: TransactionMessage): void {
    this.messages.push(message)
  }

  /** Moves refs of our own namespace, through the same door as fetched ones. `objects` are those that they lead to. */
  setRefs(wanted: RefChanges, objects: LoadedObject[] = []): Effect.Effect<void, SapwoodError> {
    return Effect.suspend(() => {
      const moved = Object.entries(wanted).filter(([name, target]) => (this.ownRef(name) ?? null) !== target)
      if (moved.length === 0) return Effect.void
      for (const [name, target] of moved) this.changes.set(name, target)
      this.isUnsigned = true
      const moves = [{ namespace: this.self, refs: Object.fromEntries(moved) }]
      return ingestRefs(this.source, this.transaction, { origin: "local", moves, objects })
    })
  }

  /** Signs now, on top of `onTopOf` if it is given. A batch signs once at its end in any case. */
  sign(onTopOf?: Oid): Effect.Effect<void, SapwoodError> {
    return Effect.suspend(() => (this.isUnsigned || onTopOf ? signRefs(this, onTopOf) : Effect.void))
  }

  /** Where Heartwood signs in the middle of a write, a lone one does too, and gets its ids. Others share one signing. */
  signIfAlone(): Effect.Effect<void, SapwoodError> {
    return this.settings.isAlone ? this.sign() : Effect.void
  }

  private staged(oid: Oid): GitObject | undefined {
    return (
      this.objects.get(oid) ?? (this.before instanceof WriteContext ? this.before.staged(oid) : undefined)
    )
  }
}

const signRefs = Effect.fnUntraced(function* (
  context: WriteContext,
  onTopOf: Oid | undefined,
): Effect.fn.Return<void, SapwoodError> {
  const { self: node, time, transaction } = context
  const { id: repo, identity, namespaces } = yield* context.row
  if (context.ownRef(identityRootRef) === undefined) yield* context.setRefs({ [identityRootRef]: identity })
  const refs = context.ownRefs()
  if (refs.size > limits.namespaceRefsMax) {
    const message = `A node can sign at most ${limits.namespaceRefsMax} refs in one repository.`
    return yield* new WriteRefused({ reason: "invalid", message })
  }
  const parent = onTopOf ?? namespaces[node]?.commit
  const list = encodeRefList(refs, parent)
  const signature = yield* context.repository.shared.signer.sign(list)
  const { commit, objects } = makeSignedRefsCommit({ node, list, signature, parent, seconds: time.seconds })
  context.store(objects)
  const level = parent === undefined ? "root" : "parent"
  yield* transaction.emit({
    _tag: "RefsSigned",
    repo,
    namespace: node,
    origin: "local",
    own: true,
    commit,
    level,
  })
  context.isUnsigned = false
})
