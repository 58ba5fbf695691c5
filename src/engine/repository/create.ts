import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { NewRepo } from "../../api/repos.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { formatPerson, makeCommit } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { branchName, branchRef } from "../../core/git/ref-name.ts"
import { makeTree } from "../../core/git/tree.ts"
import { type Doc, documentFileName, initialDoc, verified } from "../../core/identity/doc.ts"
import { identityType } from "../../core/identity/identity.ts"
import { writableDoc } from "../../core/identity/writable-doc.ts"
import { didOf, encodeMultibase, type Oid, oidBytes, type RepoId, repoIdFromOid } from "../../core/ids.ts"
import { repositories } from "../views/repositories.ts"
import { bring } from "./bring.ts"
import { reuseLeftOver } from "./left-over.ts"
import { discardUnfinished, reconcile } from "./reconcile.ts"
import type { Registry } from "./registry.ts"
import type { Slot } from "./slot.ts"
import { makeOperation, type OperationSpec, submitOperation } from "./write-operation.ts"
import type { Writer } from "./writer.ts"
import type { Writing } from "./writing.ts"

export const invalidDocument = (cause: string): InvalidInput =>
  new InvalidInput({ message: `Invalid identity document: ${cause}` })

/** The operation that proposes a document, with the proposer's signature of it. */
export const proposalOf = Effect.fnUntraced(function* (
  writing: Writing,
  blob: GitObject,
  fields: { readonly title: string; readonly description?: string | undefined; readonly parent: Oid | null },
): Effect.fn.Return<Pick<OperationSpec, "type" | "actions" | "embeds">, SapwoodError> {
  writing.store([blob])
  const signature = encodeMultibase(yield* writing.slot.home.signer.sign(oidBytes(blob.oid)))
  const action = {
    type: "revision",
    ...fields,
    description: fields.description || undefined,
    blob: blob.oid,
    signature,
  }
  return { type: identityType.name, actions: [action], embeds: new Map([[documentFileName, blob.oid]]) }
})

/**
 * Runs the steps that make a repository appear. If they fail or the process dies, none of it stays, unless its folder
 * was there before. Holds the lock.
 */
export const whileCreating = Effect.fnUntraced(function* <A>(
  slot: Slot,
  steps: Effect.Effect<A, SapwoodError>,
): Effect.fn.Return<A, SapwoodError> {
  const wasThere = yield* slot.git.exists
  yield* wasThere ? reuseLeftOver(slot) : slot.home.journal.commit([{ _tag: "CreationBegun", repo: slot.id }])
  // Before the steps, which take it back if their refs cannot be written.
  slot.isReconciled = true
  return yield* Effect.onError(steps, () => {
    slot.isReconciled = false
    return wasThere ? Effect.void : Effect.ignore(discardUnfinished(slot))
  })
}, Effect.uninterruptible)

const firstDocument = (
  options: NewRepo,
  defaultBranch: string,
  founder: string,
): Result.Result<Doc, string> =>
  Result.gen(function* () {
    const { name, description = "", visibility: type = "public", allow } = options
    if (allow?.length && type === "public")
      return yield* Result.fail("only a private repository has an allow list")
    const initial = yield* initialDoc({ name, description, defaultBranch }, founder, {
      type,
      allow: allow ?? [],
    })
    return yield* verified({ ...initial, payload: { ...options.payload, ...initial.payload } })
  })

const emptyHistory = (writing: Writing): Oid => {
  const { user, time } = writing
  const tree = makeTree([])
  const commit = makeCommit({
    tree: tree.oid,
    parents: [],
    person: formatPerson(user.name, user.email, time),
    message: "Begin\n",
  })
  writing.store([tree, commit])
  return commit.oid
}

export const createRepository = Effect.fnUntraced(function* (
  registry: Registry,
  writer: Writer,
  options: NewRepo,
) {
  const { path, seed = "all" } = options
  const checkedOut = path === undefined ? "main" : yield* (yield* registry.store.workingCopy(path)).branch
  const branch = options.defaultBranch ?? checkedOut
  if (branch === undefined) {
    return yield* new InvalidInput({
      message: `No branch is checked out at ${path}. Name the default branch.`,
    })
  }
  const { blob } = yield* Effect.fromResult(
    Result.mapError(
      Result.flatMap(firstDocument(options, branch, didOf(registry.signer.id)), writableDoc),
      invalidDocument,
    ),
  )
  const repo: RepoId = repoIdFromOid(blob.oid)
  const slot = registry.slot(repo)
  const source = branchRef(branchName(branch))
  // The document holds its text in this form, and the branch must be the one that it names.
  const name = source.normalize("NFC")
  const { oids, brought } = yield* bring(slot, path, path === undefined ? [] : [source])

  const run = Effect.fnUntraced(function* (writing: Writing) {
    const proposal = yield* proposalOf(writing, blob, { title: "Initial revision", parent: null })
    const spec = { ...proposal, message: "Initialize identity" }
    const root = yield* makeOperation(writing, spec)
    const document = Buffer.from(blob.data).toString()
    yield* writing.draft.emit({ _tag: "RepositoryAdded", repo, identity: root.operation.id, document })
    if (seed !== false) yield* writing.draft.emit({ _tag: "SeedingPolicySet", repo, policy: seed })
    yield* submitOperation(writing, spec, root)
    const target = oids[0] ?? emptyHistory(writing)
    yield* writing.setRefs({ [name]: target })
    writing.note({ kind: "ref", name, target })
    if (brought === undefined) yield* slot.git.create
  })

  yield* slot.lock.withPermit(
    Effect.gen(function* () {
      yield* reconcile(slot)
      if ((yield* repositories.get(registry.journal.rows, [repo])) !== undefined) {
        const message = `${repo} exists already. A repository's id comes from its name, description, branch and founder: change one, or use the stored repository (\`rad init --existing ${repo}\`).`
        return yield* new WriteRefused({ reason: "conflict", message })
      }
      yield* whileCreating(slot, writer.runAlone(slot, { run, brought }))
    }),
  )
  return repo
}, Effect.scoped)
