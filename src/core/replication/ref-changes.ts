/** What turns one set of a namespace's refs into another. */
import { fitsOnDisk, foldersOf, isQualifiedRefName, signedRefsRef } from "../git/ref-name.ts"
import type { Oid } from "../ids.ts"
import { isSignable, type Refs } from "../refs/signed-refs.ts"

/** A name that Git could not store beside the others. It cannot hold both `a` and `a/b`. */
export const unstorableName = (refs: Refs): string | undefined => {
  const folders = new Set(foldersOf(signedRefsRef))
  for (const name of refs.keys()) {
    if (!fitsOnDisk(name)) return name.slice(0, 80)
    if (!folders.has(name.slice(0, name.lastIndexOf("/"))))
      for (const folder of foldersOf(name)) folders.add(folder)
  }
  return [...folders].find((folder) => folder === signedRefsRef || refs.has(folder))
}

export type RefChanges = Readonly<Record<string, Oid | null>>

/** What turns the refs `held` into those `wanted`. Names that are no place for a ref are passed over. */
export const refChanges = (held: Refs, wanted: Refs): RefChanges => {
  const changes: Record<string, Oid | null> = {}
  for (const name of held.keys()) if (!wanted.has(name)) changes[name] = null
  for (const [name, oid] of wanted) {
    if (held.get(name) !== oid && isSignable(name) && isQualifiedRefName(name)) changes[name] = oid
  }
  return changes
}

/** A fetch does not delete a ref under `refs/rad`, unless it is in the way of a signed one. */
export const fetchedRefChanges = (held: Refs, signed: Refs): RefChanges => {
  const changes = refChanges(held, signed)
  const kept = new Map<string, Oid>()
  for (const [name, oid] of held) if (name.startsWith("refs/rad") && !signed.has(name)) kept.set(name, oid)
  const canKeep = kept.size > 0 && unstorableName(new Map([...signed, ...kept])) === undefined
  return canKeep ? Object.fromEntries(Object.entries(changes).filter(([name]) => !kept.has(name))) : changes
}
