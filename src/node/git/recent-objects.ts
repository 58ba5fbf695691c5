import type { GitObject } from "../../core/git/object.ts"

const sizeMaxBytes = 16 * 1024 * 1024
const entryOverheadBytes = 256

const costOf = ({ data }: GitObject): number => data.length + entryOverheadBytes

/**
 * Copies of the objects last written to a store. `git gc --prune=now` removes whatever no ref led to when it looked,
 * even if one does by then.
 */
export class RecentObjects {
  /** Oldest first. */
  private readonly entries = new Set<{ readonly repository: string; readonly object: GitObject }>()
  private sizeBytes = 0

  add(repository: string, objects: readonly GitObject[]): void {
    for (const object of objects) {
      if (costOf(object) > sizeMaxBytes) continue
      // A copy, so that a small object does not keep a large buffer alive.
      this.entries.add({ repository, object: { ...object, data: Buffer.from(object.data) } })
      this.sizeBytes += costOf(object)
    }
    for (const entry of this.entries) {
      if (this.sizeBytes <= sizeMaxBytes) break
      this.entries.delete(entry)
      this.sizeBytes -= costOf(entry.object)
    }
  }

  of(repository: string): GitObject[] {
    return [...this.entries].flatMap((entry) => (entry.repository === repository ? [entry.object] : []))
  }

  /** Drops the copies of these objects, as `of` gave them. */
  drop(objects: readonly GitObject[]): void {
    const dropped = new Set(objects)
    for (const entry of this.entries) {
      if (dropped.has(entry.object) && this.entries.delete(entry)) this.sizeBytes -= costOf(entry.object)
    }
  }
}
