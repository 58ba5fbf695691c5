import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { decodeUtf8Lossy } from "../../core/bytes.ts"
import type { NewRepo } from "../../api/repos.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { formatPerson, makeCommit } from "../../core/git/commit.ts"
import type { GitObject } from "../../core/git/object.ts"
import { branchName, branchRef } from "../../core/git/ref-name.ts"
import { makeTree } from "../../core/git/tree.ts"
import { type Doc, documentFileName, initialDoc, verified } from "../../core/identity/doc.ts"
import type { IdentityAction } from "../../core/identity/action.ts"
import { identityType } from "../../core/identity/identity.ts"
import { writableDoc } from "../../core/identity/writable-doc.ts"
import { didOf, encodeMultibase, type Oid, oidBytes, type RepoId, repoIdFromOid } from "../../core/ids.ts"
import { repositories } from "../views/repositories.ts"
import { importCommits } from "./import-commits.ts"
import { reuseLeftOver } from "../repository/left-over.ts"
import { discardUnfinished, reconcile } from "../repository/reconcile.ts"
import type { Registry } from "../repository/registry.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import { makeOperation, type OperationSpec } from "./make-operation.ts"
import { submitOperation } from "./write-operation.ts"
import type { Writer } from "./writer.ts"
import type { WriteContext } from "./write-context.ts"

export const invalidDocument = (cause: string): InvalidInput =>
  new InvalidInput({ message: `Invalid identity document: ${cause}` })

/** The operation that proposes a document, with the proposer's signature of it. */
export const proposalOf = Effect.fnUntraced(function* (
  context: WriteContext,
  blob: GitObject,
  fields: { readonly title: string; readonly description?: string | undefined; readonly parent: Oid | null },
): Effect.fn.Return<Pick<OperationSpec<IdentityAction>, "type" | "actions" | "embeds">, SapwoodError> {
  context.store([blob])
  const signature = encodeMultibase(yield* context.repository.shared.signer.sign(oidBytes(blob.oid)))
  const action: IdentityAction = {
    type: "revision",
    ...fields,
    description: fields.description || undefined,
    blob: blob.oid,
    signature,
  }
  return { type: identityType, actions: [action], embeds: new Map([[documentFileName, blob.oid]]) }
})

/**
 * Runs the steps that make a repository appear. If they fail or the process dies, none of it stays, unless its folder
 * was there before. Holds the lock.
 */
export const whileCreating = Effect.fnUntraced(function* <A>(
  repository: OpenRepository,
  steps: Effect.Effect<A, SapwoodError>,
): Effect.fn.Return<A, SapwoodError> {
  const wasThere = yield* repository.git.exists
  yield* wasThere
    ? reuseLeftOver(repository)
    : repository.shared.log.commit([{ _tag: "CreationBegun", repo: repository.id }])
  // Before the steps, which take it back if their refs cannot be written.
  repository.isReconciled = repository.wasReconciled = true
  return yield* Effect.onError(steps, () => {
    repository.isReconciled = false
    return wasThere ? Effect.void : Effect.ignore(discardUnfinished(repository))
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

const emptyHistory = (context: WriteContext): Oid => {
  const { user, time } = context
  const tree = makeTree([])
  const commit = makeCommit({
    tree: tree.oid,
    parents: [],
    person: formatPerson(user.name, user.email, time),
    message: "Begin\n",
  })
  context.store([tree, commit])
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
  const repository = registry.repository(repo)
  const source = branchRef(branchName(branch))
  // The document holds its text in this form, and the branch must be the one that it names.
  const name = source.normalize("NFC")
  const { oids, imported } = yield* importCommits(repository, path, path === undefined ? [] : [source])

  const run = Effect.fnUntraced(function* (context: WriteContext) {
    const proposal = yield* proposalOf(context, blob, { title: "Initial revision", parent: null })
    const spec = { ...proposal, message: "Initialize identity" }
    const root = yield* makeOperation(context, spec)
    const document = decodeUtf8Lossy(blob.data)
    yield* context.transaction.emit({ _tag: "RepositoryAdded", repo, identity: root.id, document })
    if (seed !== false) yield* context.transaction.emit({ _tag: "SeedingPolicySet", repo, policy: seed })
    yield* submitOperation(context, spec, root)
    const target = oids[0] ?? emptyHistory(context)
    yield* context.setRefs({ [name]: target })
    context.note({ kind: "ref", name, target })
    if (imported === undefined) yield* repository.git.create
  })

  yield* repository.lock.withPermit(
    Effect.gen(function* () {
      yield* reconcile(repository)
      if ((yield* repositories.get(registry.log.rows, [repo])) !== undefined) {
        const message = `${repo} exists already. A repository's id comes from its name, description, branch and founder: change one, or use the stored repository (\`rad init --existing ${repo}\`).`
        return yield* new WriteRefused({ reason: "conflict", message })
      }
      yield* whileCreating(repository, writer.runAlone(repository, { run, imported }))
    }),
  )
  return repo
}, Effect.scoped)
