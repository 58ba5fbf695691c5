/**
 * Decides a merge path by path. Git also follows renames, which it guesses from content. This follows only those that
 * need no guess, and reports a conflict wherever a guess could change Git's result.
 */
import { makeObject } from "../git/object.ts"
import { foldersOf } from "../git/ref-name.ts"
import type { Oid } from "../ids.ts"
import { baseName, type Entry, type FileMode, isRegular, isSameEntry, type PathChange } from "./folder.ts"
import type { TextConflict } from "./merge-text.ts"

export interface MergeConflict {
  /** Empty if the fault lies with the whole merge. */
  readonly path: string
  /**
   * `content`: both sides changed the same lines, or added the file. `deleted`: one side changed what the other deleted,
   * or moved and changed. `kind`: the sides disagree on a link, a submodule, or whether the path is a folder. `moved`: one side may
   * have moved a file that the other deleted, or a folder that the other added to. `attributes`: `.gitattributes` may
   * ask for another way to merge it. `history`: the commits have no merge base, or several.
   */
  readonly reason: TextConflict | "deleted" | "kind" | "moved" | "attributes" | "history"
}

/** What one side did since the merge base. */
export interface SideChanges {
  readonly changes: readonly PathChange[]
  readonly removedFolders: ReadonlySet<string>
}

export interface MergePlan {
  /** What to change in our tree. At a conflict it has their version. */
  readonly edits: Map<string, Entry | null>
  /** Files whose lines are yet to be merged. */
  readonly texts: { path: string; mode: FileMode; versions: [base: Oid, ours: Oid, theirs: Oid] }[]
  readonly conflicts: MergeConflict[]
}

/** The value of the side that changed it. Nothing if both did, differently. */
const changedOne = <A>(base: A, ours: A, theirs: A): A | undefined =>
  ours === base || ours === theirs ? theirs : theirs === base ? ours : undefined

const additionsOf = ({ changes }: SideChanges) => changes.filter(({ old }) => old === undefined)

/** The deletions, or the additions, by content. */
const onlyOn = (side: "old" | "new", { changes }: SideChanges): Map<Oid, PathChange[]> => {
  const byContent = new Map<Oid, PathChange[]>()
  for (const change of changes) {
    const id = change.old && change.new ? undefined : change[side]?.id
    if (id && !byContent.get(id)?.push(change)) byContent.set(id, [change])
  }
  return byContent
}

/**
 * Edits that take what `editor` did to a file along to where `mover` put it, by the file's old path. The file must have
 * moved unchanged, with no twin that moved too, and not be empty.
 */
const followedMoves = (mover: SideChanges, editor: SideChanges): Map<string, [string, Entry]> => {
  const [removed, added, empty] = [onlyOn("old", mover), onlyOn("new", mover), makeObject("blob", "").oid]
  const touched = new Set(editor.changes.map(({ path }) => path))
  const followed = new Map<string, [string, Entry]>()
  for (const { path, old: base, new: edited } of editor.changes) {
    if (!base || !edited || base.id === empty) continue
    const [from, to] = [removed, added].map((all) =>
      all.get(base.id)?.length === 1 ? all.get(base.id)?.[0] : undefined,
    )
    if (from?.path !== path || !to?.new || touched.has(to.path) || ![base, edited, to.new].every(isRegular))
      continue
    followed.set(path, [
      to.path,
      { id: edited.id, mode: changedOne(base.mode, to.new.mode, edited.mode) ?? edited.mode },
    ])
  }
  return followed
}

/** Conflicts between what `side` wrote and the folders of `other`. */
const folderConflicts = (side: SideChanges, other: SideChanges): MergeConflict[] => {
  const otherFiles = new Set(other.changes.flatMap((change) => (change.new ? change.path : [])))
  const mayHaveMoved = additionsOf(other).length > 0
  return additionsOf(side).flatMap(({ path }): MergeConflict[] => {
    const folders = foldersOf(path)
    const file = folders.find((folder) => otherFiles.has(folder))
    if (file !== undefined) return [{ path: file, reason: "kind" }]
    const isInMoved = mayHaveMoved && folders.some((folder) => other.removedFolders.has(folder))
    return isInMoved ? [{ path, reason: "moved" }] : []
  })
}

export const planMerge = (ours: SideChanges, theirs: SideChanges): MergePlan => {
  const conflicts = [...folderConflicts(ours, theirs), ...folderConflicts(theirs, ours)]
  const plan: MergePlan = { edits: new Map(), texts: [], conflicts }
  const ourChanges = new Map(ours.changes.map((change) => [change.path, change.new]))
  const followed = new Map([...followedMoves(ours, theirs), ...followedMoves(theirs, ours)])
  const isAnyAdded = additionsOf(ours).length + additionsOf(theirs).length > 0
  for (const { path, old: base, new: their } of theirs.changes) {
    plan.edits.set(path, followed.has(path) ? null : (their ?? null))
    if (!ourChanges.has(path) || followed.has(path)) continue
    const our = ourChanges.get(path)
    if (isSameEntry(our, their)) {
      if (our === undefined && isAnyAdded) conflicts.push({ path, reason: "moved" })
    } else if (our === undefined || their === undefined) conflicts.push({ path, reason: "deleted" })
    else if (base === undefined) conflicts.push({ path, reason: "content" })
    else if (![base, our, their].every(isRegular)) conflicts.push({ path, reason: "kind" })
    else {
      const mode = changedOne(base.mode, our.mode, their.mode) ?? their.mode
      const id = changedOne(base.id, our.id, their.id)
      if (id === undefined) plan.texts.push({ path, mode, versions: [base.id, our.id, their.id] })
      else plan.edits.set(path, { id, mode })
    }
  }
  for (const [path, entry] of followed.values()) plan.edits.set(path, entry)
  return plan
}

/** Whether a `.gitattributes` may change how a file below it is merged. A pattern is judged only by its two ends. */
export const mayAffectMerge = (attributes: string, path: string): boolean =>
  attributes.split("\n").some((line) => {
    const [pattern = "#", ...settings] = line.trim().split(/\s+/)
    if (pattern.startsWith("#") || !settings.some((setting) => /^(binary$|-merge$|merge=)/.test(setting)))
      return false
    if (/^\[attr\]|["\\]/.test(pattern)) return true
    const [name, literals] = [
      baseName(path).toLowerCase(),
      baseName(pattern)
        .toLowerCase()
        .split(/[*?[\]]/),
    ]
    return name.startsWith(literals[0] ?? "") && name.endsWith(literals.at(-1) ?? "")
  })
