/** Copies commits from a working copy into quarantine, for a write that needs them. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { tagTarget } from "../../core/git/commit.ts"
import { branchRef, patchBranchRef } from "../../core/git/ref-name.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { readObject } from "../../protocol/read/read-documents.ts"
import type { ScanOptions } from "../log/table.ts"
import { canonicalRefs, refs } from "../views/repositories.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import type { ImportedCommits } from "./write-batch.ts"

export interface Resolved {
  /** One id for each revision expression. */
  readonly oids: readonly Oid[]
  readonly imported: ImportedCommits | undefined
}

const patchTipsMax = 256

/** Our own branches, but only some of those of patches: an author may have thousands, which few packs build on. */
const ownBranchTips = Effect.fnUntraced(function* ({ id, shared: { log, signer } }: OpenRepository) {
  const [branches, patches] = [branchRef(""), patchBranchRef("" as Oid)]
  const scan = (options: ScanOptions) =>
    refs.values(log.rows, [id, signer.id], { limit: limits.havesMax, ...options })
  return [
    ...(yield* scan({ startingWith: branches, after: [patches], reverse: true })),
    // No hex digit comes after this letter.
    ...(yield* scan({ startingWith: branches, after: [`${patches}g`] })),
    ...(yield* scan({ startingWith: patches, limit: patchTipsMax })),
  ]
})

/** Tips that the repository holds whole, which a pack need not repeat. */
export const knownTips = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<Oid[], SapwoodError> {
  const { log } = repository.shared
  const own = yield* ownBranchTips(repository)
  const canonical = (yield* canonicalRefs.values(log.rows, [repository.id])).flatMap(
    ({ target }) => target ?? [],
  )
  return [...new Set([...canonical, ...own])].slice(0, limits.havesMax)
})

const alreadyStored = Effect.fnUntraced(function* (repository: OpenRepository, revisions: readonly string[]) {
  const quarantine = yield* repository.git.quarantine(0)
  const oids: Oid[] = []
  for (const revision of revisions) {
    const oid = parseOid(revision.trim())
    if (oid === undefined) {
      return yield* new InvalidInput({
        message: `"${revision}" is no full object id. Give the id that \`repo.code.resolve\` finds, or the path of a Git repository to look it up in.`,
      })
    }
    if (!(yield* quarantine.isComplete([oid]))) {
      return yield* new NotFound({
        message: `${repository.id} does not hold ${oid}. Give the path of a Git repository that does.`,
      })
    }
    oids.push(oid)
  }
  return { oids, imported: undefined }
})

/** Resolves revisions in the repository at `path` and copies what they lead to. Without a path they must be stored ids. */
export const importCommits = Effect.fnUntraced(function* (
  repository: OpenRepository,
  path: string | undefined,
  revisions: readonly string[],
): Effect.fn.Return<Resolved, SapwoodError, Scope.Scope> {
  if (path === undefined || revisions.length === 0) return yield* alreadyStored(repository, revisions)
  const workingCopy = yield* repository.shared.store.workingCopy(path, repository.id)
  const found = yield* (
    workingCopy.resolveAll?.(revisions) ?? Effect.forEach(revisions, (one) => workingCopy.resolve(one))
  )
  const oids: Oid[] = []
  for (const [index, revision] of revisions.entries()) {
    const oid = found[index]
    if (oid === undefined)
      return yield* new NotFound({ message: `"${revision}" names nothing in the Git repository at ${path}.` })
    oids.push(oid)
  }
  const quarantine = yield* repository.git.quarantine(limits.pushSizeMaxBytes)
  let sizeBytes = 0
  const haves = yield* knownTips(repository)
  const pack = workingCopy.pack({ wants: [...new Set(oids)], haves })
  const incomplete = (cause: string) =>
    new InvalidInput({ message: `The history at ${path} cannot be stored: ${cause}` })
  yield* quarantine
    .receive(Stream.tap(pack, (chunk) => Effect.sync(() => (sizeBytes += chunk.length))))
    .pipe(Effect.catchTag("FetchFailed", ({ message }) => incomplete(message)))
  if (!(yield* quarantine.isComplete(oids, { haves })))
    return yield* incomplete("some of its objects are missing.")
  return { oids, imported: { quarantine, sizeBytes } }
})

/** The commit that an object is, or that an annotated tag leads to. */
export const commitOf = Effect.fnUntraced(function* (
  reader: ObjectReader,
  oid: Oid,
): Effect.fn.Return<Oid, SapwoodError> {
  for (let at: Oid | undefined = oid; at !== undefined;) {
    if ((yield* reader.info([at]))[0]?.type === "commit") return at
    at = tagTarget(yield* readObject(reader, at, limits.metadataObjectSizeMaxBytes))
  }
  return yield* new InvalidInput({ message: `${oid} is not a commit.` })
})
