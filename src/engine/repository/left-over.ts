/** A folder in storage that an interrupted `init` or clone left, and that the log does not know. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { namespaced, parseCobRef, signedRefsRef, splitNamespaced } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { RefWrite } from "./git-refs.ts"
import type { OpenRepository } from "./open-repository.ts"

const keptPrefix = "refs/recovered/"

const isWork = (full: string): boolean => {
  const object = parseCobRef(splitNamespaced(full)?.name ?? "")
  return object !== undefined && object.type !== identityType.name
}

/** Signing is the last step of making a repository. One with an issue or a patch was in use, signed or not. */
export const isLeftOver = Effect.fnUntraced(function* ({
  git,
}: OpenRepository): Effect.fn.Return<boolean, StorageFailed> {
  for (const node of yield* git.namespaces) if (yield* git.ref(namespaced(node, signedRefsRef))) return false
  return ![...(yield* git.refs("refs/")).keys()].some(isWork)
})

/** Makes room for the repository in that folder. No object is removed, and what a ref named stays named. */
export const reuseLeftOver = Effect.fnUntraced(function* ({
  git,
}: OpenRepository): Effect.fn.Return<void, StorageFailed> {
  yield* git.create
  const refs = [...(yield* git.refs("refs/"))].filter(([name]) => !name.startsWith(keptPrefix))
  const found = yield* git.info(refs.map(([, oid]) => oid))
  yield* git.setRefs(
    refs.flatMap(([, oid], index): RefWrite[] => (found[index] ? [[keptPrefix + oid, oid]] : [])),
  )
  yield* git.syncRefs
  yield* git.setRefs(refs.map(([name]) => [name, null]))
  yield* git.syncRefs
})
