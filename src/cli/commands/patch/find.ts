import * as Effect from "effect/Effect"
import type { Patch, PatchRevision } from "../../../api/patches.ts"
import { NotFound, type SapwoodError } from "../../../core/errors.ts"
import type { RepoId } from "../../../core/ids.ts"
import { idIn, type InRepo, readRepo } from "../../session.ts"

export interface FoundPatch {
  readonly repo: RepoId
  readonly patch: Patch
  /** The one that was named, or else the author's latest. */
  readonly revision: PatchRevision
}

export const findPatch = (
  input: InRepo & { readonly id: string; readonly revision?: string | undefined },
): Effect.Effect<FoundPatch, SapwoodError> =>
  readRepo(
    input,
    Effect.fnUntraced(function* (repo) {
      const patch = yield* repo.patches.get(idIn(repo, input.id))
      const wanted = input.revision
        ? (yield* repo.patches.locate(idIn(repo, input.revision))).revision
        : patch.latest.id
      const revision = patch.revisions.find(({ id }) => id === wanted)
      if (revision !== undefined) return { repo: repo.id, patch, revision }
      return yield* new NotFound({ message: `${wanted} is not a revision of the patch ${patch.id}.` })
    }),
  )
