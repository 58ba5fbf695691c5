import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import { parseCommit } from "./commit.ts"
import type { GitObject, ObjectType } from "./object.ts"
import type { Steps } from "./steps.ts"

export interface ObjectSource {
  /** An object larger than `sizeMaxBytes` reads as missing. */
  readonly read: (oid: Oid, sizeMaxBytes: number) => GitObject | undefined
  readonly info: (oid: Oid) => { readonly type: ObjectType; readonly sizeBytes: number } | undefined
}

export type Edge = Pick<ReadonlySet<Oid>, "has">

export interface WalkedCommit {
  readonly oid: Oid
  readonly tree: Oid
  readonly parents: readonly Oid[]
  readonly seconds: number
  readonly arrival: number
  marks: number
  isExpanded: boolean
}

export const left = 1
export const right = 2
export const both = left | right
const behindBoth = 4

type Dated = Pick<WalkedCommit, "seconds" | "arrival">

const precedes = (a: Dated, b: Dated): boolean =>
  a.seconds === b.seconds ? a.arrival < b.arrival : a.seconds > b.seconds

/** A binary heap that gives the newest commit first. */
export class CommitQueue<Commit extends Dated = WalkedCommit> {
  private readonly heap: Commit[] = []

  get newest(): Commit | undefined {
    return this.heap[0]
  }

  add(commit: Commit): void {
    let index = this.heap.length
    for (let above; index > 0 && (above = this.heap[(index - 1) >> 1]) && precedes(commit, above);) {
      this.heap[index] = above
      index = (index - 1) >> 1
    }
    this.heap[index] = commit
  }

  take(): Commit | undefined {
    const newest = this.heap[0]
    const last = this.heap.pop()
    if (last === undefined || last === newest) return newest
    let index = 0
    for (let first; (first = this.heap[2 * index + 1]);) {
      const second = this.heap[2 * index + 2]
      const below = second && precedes(second, first) ? second : first
      if (!precedes(below, last)) break
      this.heap[index] = below
      index = 2 * index + (below === first ? 1 : 2)
    }
    this.heap[index] = last
    return newest
  }
}

/**
 * Spreads two marks from commits to their ancestors, newest first. A mark that comes late catches up through
 * what was already walked, so wrong clocks cost time but never leave a walked commit wrongly marked.
 */
export class CommitWalk {
  readonly commits = new Map<Oid, WalkedCommit>()
  readonly queue = new CommitQueue()
  private readonly queuedByMarks = new Map<number, number>()
  private readonly source: ObjectSource
  private readonly edge: Edge | undefined

  /** The walk does not enter the commits of `edge`. */
  constructor(source: ObjectSource, edge?: Edge) {
    this.source = source
    this.edge = edge
  }

  /** Whether a commit with just these marks has parents yet to be walked. */
  isOpen(marks: number): boolean {
    return (this.queuedByMarks.get(marks) ?? 0) > 0
  }

  mark(start: Oid, marks: number): void {
    const pending: [Oid, number][] = [[start, marks]]
    for (let next; (next = pending.pop());) {
      const commit = this.commits.get(next[0]) ?? this.load(next[0])
      if (commit === undefined || (commit.marks | next[1]) === commit.marks) continue
      if (!commit.isExpanded) this.count(commit, -1)
      commit.marks |= next[1]
      if (!commit.isExpanded) this.count(commit, 1)
      else
        for (const parent of commit.parents)
          if (this.commits.has(parent)) pending.push([parent, inherited(commit)])
    }
  }

  *expandNewest(): Steps<void> {
    const commit = this.queue.take()
    if (commit === undefined) return
    yield commit.parents
    this.count(commit, -1)
    commit.isExpanded = true
    for (const parent of commit.parents) this.mark(parent, inherited(commit))
  }

  private count({ marks }: WalkedCommit, change: number): void {
    this.queuedByMarks.set(marks, (this.queuedByMarks.get(marks) ?? 0) + change)
  }

  private load(oid: Oid): WalkedCommit | undefined {
    if (this.edge?.has(oid)) return undefined
    const parsed = parseCommit(this.source.read(oid, limits.structureSizeMaxBytes))
    if (parsed === undefined) return undefined
    const { tree, parents, seconds } = parsed
    const commit = { oid, tree, parents, seconds, arrival: this.commits.size, marks: 0, isExpanded: false }
    this.commits.set(oid, commit)
    this.queue.add(commit)
    this.count(commit, 1)
    return commit
  }
}

const inherited = ({ marks }: WalkedCommit): number => (marks === both ? both | behindBoth : marks)
