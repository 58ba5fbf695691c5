/**
 * One complete set of views, and where its rows lie. A repair builds the next generation beside this one.
 *
 * The rows of a repository are a numbered layer, which readers find through a pointer. So a repository appears, is
 * replaced or goes by a change to that one row. A large change is a second layer, read on top until it is merged.
 */
import * as Effect from "effect/Effect"
import type { RepoId } from "../../core/ids.ts"
import type { CheckedLog, Read } from "./checked-log.ts"
import type { Batch } from "./committer.ts"
import type { Overlay } from "./overlay.ts"
import { layered, noRows, type RowStore, storedRows } from "./row-store.ts"

/** What a committed change has left to be moved into place. */
export interface Unsettled {
  /** The layer that holds its events. */
  readonly events: number
  readonly portionCount: number
  /** The layer of its rows, unless that became the repository's own. */
  readonly rows: number | null
}

export class Generation {
  readonly prefix: string
  readonly nodePrefix: string
  readonly pointerPrefix: string
  readonly node: RowStore
  readonly unsettled = new Map<RepoId, Unsettled>()
  private readonly log: CheckedLog
  private readonly unsettledPrefix: string
  /** `null` for a repository that was removed. Peers may ask about any id, so others that are absent are not kept. */
  private readonly layers = new Map<RepoId, number | null>()

  constructor(log: CheckedLog, number: number) {
    this.log = log
    this.prefix = `${number}/`
    this.nodePrefix = `${this.prefix}node `
    this.pointerPrefix = `${this.prefix}layer `
    this.unsettledPrefix = `${this.prefix}unsettled `
    this.node = storedRows(log, this.nodePrefix)
  }

  /** Must come before any other use of a generation that is stored. */
  loadUnsettled(): Read<void> {
    return Effect.map(storedRows(this.log, this.unsettledPrefix).range({ prefix: "" }), (found) => {
      for (const [repo, unsettled] of found) this.unsettled.set(repo as RepoId, unsettled as Unsettled)
    })
  }

  prefixOf(layer: number): string {
    return `${this.prefix}${layer} `
  }

  rowsIn(layer: number): RowStore {
    return storedRows(this.log, this.prefixOf(layer))
  }

  get repositories(): Read<RepoId[]> {
    return Effect.map(storedRows(this.log, this.pointerPrefix).range({ prefix: "" }), (found) => {
      for (const [repo, layer] of found) this.remember(repo as RepoId, layer as number)
      return found.map(([repo]) => repo as RepoId)
    })
  }

  layerOf(repo: RepoId): Read<number | null> {
    const known = this.layers.get(repo)
    if (known !== undefined) return Effect.succeed(known)
    return Effect.map(this.log.row(this.pointerPrefix + repo), (text) => {
      if (text !== undefined) this.remember(repo, Number(text))
      return this.layers.get(repo) ?? null
    })
  }

  rowsOf(repo: RepoId): Read<RowStore> {
    return Effect.map(this.layerOf(repo), (layer) => {
      if (layer === null) return noRows
      const top = this.unsettled.get(repo)?.rows ?? null
      return top === null ? this.rowsIn(layer) : layered(this.rowsIn(top), this.rowsIn(layer))
    })
  }

  newLayer(batch: Batch): number {
    batch.changeHead({ layerCount: batch.head.layerCount + 1 })
    return batch.head.layerCount
  }

  /** Makes a layer the repository's own, or with `null` removes the repository. */
  point(batch: Batch, repo: RepoId, former: number | null, layer: number | null): void {
    if (former !== null) batch.markUnused(this.prefixOf(former))
    batch.putRow(this.pointerPrefix + repo, layer ?? undefined)
    batch.afterwards.push(() => this.layers.set(repo, layer))
  }

  noteUnsettled(batch: Batch, repo: RepoId, unsettled: Unsettled | undefined): void {
    batch.putRow(this.unsettledPrefix + repo, unsettled)
    batch.afterwards.push(() =>
      unsettled ? this.unsettled.set(repo, unsettled) : this.unsettled.delete(repo),
    )
  }

  /** Adds changes of a repository's rows to a batch. */
  put(batch: Batch, repo: RepoId, changed: Overlay): Read<void> {
    return Effect.map(this.layerOf(repo), (former) => {
      const kept = changed.isCleared ? null : former
      const layer = kept ?? (changed.changes.size > 0 ? this.newLayer(batch) : null)
      if (layer !== former) this.point(batch, repo, former, layer)
      if (layer !== null) batch.putRows(changed.written(this.prefixOf(layer)))
    })
  }

  /** What a commit has set meanwhile is newer than what was read. */
  private remember(repo: RepoId, layer: number): void {
    if (!this.layers.has(repo)) this.layers.set(repo, layer)
  }
}
