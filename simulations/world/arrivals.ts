/** When each write reached the disk of each node. */
import type { NodeId, Oid, RepoId } from "../../src/core/ids.ts"
import type { Timeline } from "./timeline.ts"

type Copies = ReadonlyMap<RepoId, { readonly namespaces: ReadonlyMap<NodeId, Oid> }>

/** One signing of a node's refs. Writes that a node makes at the same moment share one. */
export interface TrackedWrite {
  readonly author: string
  readonly repo: RepoId
  readonly atMs: number
  /** By the node's name. */
  readonly heldAtMs: Map<string, number>
  /** The author's write before it, which whoever holds this one holds too. */
  readonly before: TrackedWrite | undefined
}

export class Arrivals {
  /** By their signed refs, oldest first. */
  readonly writes = new Map<Oid, TrackedWrite>()
  readonly #timeline: Timeline
  readonly #seen = new Map<string, Copies>()

  constructor(timeline: Timeline) {
    this.#timeline = timeline
  }

  /** A node has synced its log, and these are its copies. */
  note({ name, id }: { readonly name: string; readonly id: NodeId }, copies: Copies): void {
    const [seen, { now }] = [this.#seen.get(name), this.#timeline]
    if (seen === copies) return
    this.#seen.set(name, copies)
    for (const [repo, { namespaces }] of copies) {
      const earlier = seen?.get(repo)?.namespaces
      for (const [owner, tip] of earlier === namespaces ? [] : namespaces) {
        if (owner === id && !this.writes.has(tip)) {
          const before = this.writes.get(earlier?.get(id) as Oid)
          this.writes.set(tip, { author: name, repo, atMs: now, heldAtMs: new Map(), before })
        }
        for (let write = this.writes.get(tip); write?.heldAtMs.has(name) === false; write = write.before)
          write.heldAtMs.set(name, now)
      }
    }
  }
}
