import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { StorageFailed } from "../../core/errors.ts"
import { identityRootRef } from "../../core/git/ref-name.ts"
import { type NodeId, type Oid, type RepoId, repoIdOid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import {
  believedCommit,
  type SignedRefs,
  type SignedRefsFault,
  signedRefsFault,
  type SignedRefsLink,
  standsAlone,
  verifySignedRefs,
} from "../../core/refs/signed-refs.ts"
import { signatureSizeBytes, type Verify } from "../../core/signature.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import type { VerifyBatch } from "../../ports/signer.ts"
import { inTurns } from "./pause.ts"
import { embeddedDocument, entryAt, readObject } from "./read-documents.ts"

/** Where to read a repository's objects, and how to check their signatures. */
export interface Source {
  readonly repo: RepoId
  readonly reader: ObjectReader
  readonly verify: Verify
  readonly verifyBatch?: VerifyBatch | undefined
}

const readOne = Effect.fnUntraced(function* (
  { reader, verify }: Source,
  node: NodeId,
  oid: Oid,
): Effect.fn.Return<SignedRefs, StorageFailed | SignedRefsFault> {
  const commit = yield* readObject(reader, oid, limits.metadataObjectSizeMaxBytes)
  if (commit === undefined)
    return yield* Effect.fromResult(signedRefsFault("missing", `the signed refs ${oid} are missing`))
  const file = (name: string, sizeMaxBytes: number) =>
    Effect.flatMap(entryAt(reader, commit, [name]), (blob) => readObject(reader, blob, sizeMaxBytes))
  const list = yield* file("refs", limits.refListSizeMaxBytes)
  const signature = yield* file("signature", signatureSizeBytes)
  const verified = yield* inTurns(verifySignedRefs(node, { commit, list, signature }, verify))
  return yield* Effect.fromResult(verified)
})

const readHistory = Effect.fnUntraced(function* (source: Source, node: NodeId, tipId: Oid) {
  const tip = yield* readOne(source, node, tipId)
  const roots = new Set([tip.refs.get(identityRootRef)])
  if (standsAlone(tip)) return { signed: tip, roots }
  const ancestors: SignedRefsLink[] = []
  for (let parent = tip.parent; parent !== undefined; parent = ancestors.at(-1)?.parent) {
    if (ancestors.length >= limits.legacySignedRefsHistoryMax) {
      const message = `its history is longer than ${limits.legacySignedRefsHistoryMax} commits`
      return yield* Effect.fromResult(signedRefsFault("history-too-long", message))
    }
    const { refs, ...link } = yield* readOne(source, node, parent)
    roots.add(refs.get(identityRootRef))
    ancestors.push(link)
  }
  const believed = yield* Effect.fromResult(believedCommit(tip, ancestors))
  return { signed: believed === tipId ? tip : yield* readOne(source, node, believed), roots }
})

export interface ReadSignedRefs {
  readonly signed: SignedRefs
  /** The identity roots that the lists name. */
  readonly roots: ReadonlySet<Oid | undefined>
}

/** The list to believe behind a signed-refs commit, or why there is none. `boundToRepository` completes the check. */
export const readSignedRefs = (
  source: Source,
  node: NodeId,
  tip: Oid,
): Effect.Effect<Result.Result<ReadSignedRefs, SignedRefsFault>, StorageFailed> =>
  Effect.matchEffect(readHistory(source, node, tip), {
    onSuccess: (read) => Effect.succeed(Result.succeed(read)),
    onFailure: (error) =>
      error instanceof StorageFailed ? Effect.fail(error) : Effect.succeed(Result.fail(error)),
  })

/** Checks that the lists were signed for this repository. It needs their identity roots, which a fetch asks for later. */
export const boundToRepository = Effect.fnUntraced(function* (
  { repo, reader }: Source,
  read: Result.Result<ReadSignedRefs, SignedRefsFault>,
): Effect.fn.Return<Result.Result<SignedRefs, SignedRefsFault>, StorageFailed> {
  for (const root of Result.isSuccess(read) ? read.success.roots : []) {
    if (root !== undefined && (yield* embeddedDocument(reader, root))?.blob !== repoIdOid(repo)) {
      return signedRefsFault("other-repository", "the refs were signed for another repository")
    }
  }
  return Result.map(read, ({ signed }) => signed)
})

/** The verified refs of a namespace whose objects are all at hand. */
export const verifiedRefs = (
  source: Source,
  node: NodeId,
  tip: Oid,
): Effect.Effect<Result.Result<SignedRefs, SignedRefsFault>, StorageFailed> =>
  Effect.flatMap(readSignedRefs(source, node, tip), (read) => boundToRepository(source, read))
