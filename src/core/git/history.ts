/** Questions about the graph of commits. Each reads only as far back as its answer needs. */
import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import {
  both,
  CommitQueue,
  CommitWalk,
  type Edge,
  left,
  type ObjectSource,
  right,
  type WalkedCommit,
} from "./commit-walk.ts"
import { tagTarget } from "./commit.ts"
import type { Steps } from "./steps.ts"

// Like Git, look this many commits past the point where honest clocks would allow a stop.
const clockSkewCommits = 5

export function* isAncestor(source: ObjectSource, commit: Oid, tip: Oid): Steps<boolean> {
  const walk = new CommitWalk(source)
  yield [commit, tip]
  walk.mark(commit, left)
  walk.mark(tip, right)
  const sought = walk.commits.get(commit)
  if (sought === undefined) return false
  while (sought.marks === left && walk.isOpen(right)) yield* walk.expandNewest()
  return sought.marks !== left
}

/** The newest of the best common ancestors, and among equally new ones the lowest id. */
export function* mergeBase(source: ObjectSource, one: Oid, other: Oid): Steps<Oid | undefined> {
  const walk = new CommitWalk(source)
  yield [one, other]
  walk.mark(one, left)
  walk.mark(other, right)
  while (walk.isOpen(left) || walk.isOpen(right) || walk.isOpen(both)) yield* walk.expandNewest()
  const common = [...walk.commits.values()]
    .filter(({ marks }) => marks === both)
    .sort((a, b) => b.seconds - a.seconds || (a.oid < b.oid ? -1 : 1))
  for (const { oid } of common) {
    let isBest = true
    for (const rival of common) isBest &&= rival.oid === oid || !(yield* isAncestor(source, oid, rival.oid))
    if (isBest) return oid
  }
  return undefined
}

/** The annotated tags that an id leads through, and what the last of them names. */
export function* peel(source: ObjectSource, start: Oid): Steps<{ tags: Oid[]; target: Oid }> {
  const tags: Oid[] = []
  let target = start
  yield [target]
  while (source.info(target)?.type === "tag") {
    const next = tagTarget(source.read(target, limits.structureSizeMaxBytes))
    if (next === undefined) break
    tags.push(target)
    target = next
    yield [target]
  }
  return { tags, target }
}

export interface Range {
  readonly wants: readonly Oid[]
  readonly haves: readonly Oid[]
  /** Ids at which to stop. Unlike haves they cost nothing, but what lies behind them may be reached another way. */
  readonly edge?: Edge
}

function* childrenFirst(commits: readonly WalkedCommit[]): Steps<WalkedCommit[]> {
  const waiting = new Map(commits.map((commit) => [commit.oid, { commit, children: 0 }]))
  const parentsOf = (commit: WalkedCommit) =>
    commit.parents.map((oid) => waiting.get(oid)).filter((parent) => parent !== undefined)
  for (const commit of commits) yield parentsOf(commit).forEach((parent) => parent.children++)
  const ready = new CommitQueue()
  for (const { commit, children } of waiting.values()) if (children === 0) ready.add(commit)
  const ordered: WalkedCommit[] = []
  for (let commit; (commit = ready.take());) {
    ordered.push(commit)
    for (const parent of parentsOf(commit)) if (--parent.children === 0) ready.add(parent.commit)
    yield
  }
  return ordered
}

/** The stored commits of a range, children before parents. */
export function* commitsOf(source: ObjectSource, { wants, haves, edge }: Range): Steps<WalkedCommit[]> {
  const walk = new CommitWalk(source, edge)
  const starts = wants.filter((want) => !edge?.has(want))
  yield [...starts, ...haves]
  for (const want of starts) walk.mark((yield* peel(source, want)).target, left)
  for (const have of haves) walk.mark((yield* peel(source, have)).target, right)
  while (walk.isOpen(left)) yield* walk.expandNewest()
  const wanted = () => [...walk.commits.values()].filter(({ marks }) => marks === left)
  const oldestSeconds = wanted().reduce((oldest, { seconds }) => Math.min(oldest, seconds), Infinity)
  for (let spare = clockSkewCommits; spare > 0 && walk.queue.newest;) {
    spare = walk.queue.newest.seconds >= oldestSeconds ? clockSkewCommits : spare - 1
    yield* walk.expandNewest()
  }
  return yield* childrenFirst(wanted())
}
