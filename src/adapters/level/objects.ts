/** The Git objects of one repository in a database: pages, an index from each id to its page, and large objects. */
import type { BoundedCache } from "../../core/bounded-cache.ts"
import type { GitObject } from "../../core/git/object.ts"
import type { Oid } from "../../core/ids.ts"
import type { ObjectInfo } from "../../ports/git-store.ts"
import { type Change, type LevelDatabase, readBytes, readTexts, writeChanges } from "./database.ts"
import { decodePage, encodePage, entryFor, type PageEntry, pageSizeBytes, sizeInPage } from "./pages.ts"

const pagesPerRead = 64
const batchSizeBytes = 4 * 1024 * 1024

interface Page {
  readonly number: number
  readonly entries: PageEntry[]
  sizeBytes: number
}

let openedCount = 0

export class LevelObjects {
  private readonly database: LevelDatabase
  private readonly prefix: string
  private readonly cache: BoundedCache<string, PageEntry>
  /** Repositories share the cache, and one that was removed must not find its former objects there. */
  private readonly cachePrefix = `${openedCount++} `

  constructor(database: LevelDatabase, prefix: string, cache: BoundedCache<string, PageEntry>) {
    this.database = database
    this.prefix = prefix
    this.cache = cache
  }

  /** The entry, if it can be had with no read. */
  cached(oid: Oid): PageEntry | undefined {
    return this.cache.get(this.cachePrefix + oid)
  }

  /** The entries of those that are stored. What else their pages hold goes into the cache. */
  async load(oids: readonly Oid[]): Promise<Map<Oid, PageEntry>> {
    const [wanted, found] = [new Set(oids), new Map<Oid, PageEntry>()]
    const keys = [...new Set(await this.pageNumbersOf(oids))].flatMap((number) =>
      number ? this.pageKey(number) : [],
    )
    for (let start = 0; start < keys.length; start += pagesPerRead) {
      const pages = await readBytes(this.database, keys.slice(start, start + pagesPerRead))
      for (const entry of pages.flatMap((page) => (page ? decodePage(page) : []))) {
        this.cache.set(this.cachePrefix + entry.oid, entry)
        if (wanted.has(entry.oid)) found.set(entry.oid, entry)
      }
    }
    return found
  }

  /** The data of large objects. */
  loadData(entries: readonly (ObjectInfo & { oid: Oid })[]): Promise<(Uint8Array | undefined)[]> {
    return readBytes(
      this.database,
      entries.map(({ oid }) => this.dataKey(oid)),
    )
  }

  /** Each batch is whole in itself. `last` goes with the last one, which is synced. */
  async add(objects: readonly GitObject[], last: readonly Change[]): Promise<void> {
    let page = await this.lastPage()
    // A clone would otherwise look up each of its objects in an empty index.
    const isEmpty = page.number === 1 && page.entries.length === 0
    const numbers = isEmpty ? [] : await this.pageNumbersOf(objects.map(({ oid }) => oid))
    const added = new Map(objects.filter((_, index) => !numbers[index]).map((object) => [object.oid, object]))
    if (added.size === 0) return writeChanges(this.database, last, true)
    let changes: Change<string | Uint8Array>[] = []
    let sizeBytes = 0
    const putPage = () =>
      changes.push(
        [this.pageKey(page.number), encodePage(page.entries)],
        [this.countKey, String(page.number)],
      )
    for (const object of added.values()) {
      if (page.sizeBytes >= pageSizeBytes || sizeBytes >= batchSizeBytes) {
        putPage()
        page = { number: page.number + 1, entries: [], sizeBytes: 0 }
      }
      if (sizeBytes >= batchSizeBytes) {
        await writeChanges(this.database, changes, false)
        ;[changes, sizeBytes] = [[], 0]
      }
      const entry = entryFor(object)
      page.entries.push(entry)
      page.sizeBytes += sizeInPage(entry)
      sizeBytes += Math.max(entry.sizeBytes, sizeInPage(entry))
      changes.push([this.indexKey(object.oid), String(page.number)])
      if (entry.data === undefined) changes.push([this.dataKey(object.oid), object.data])
    }
    putPage()
    await writeChanges(this.database, [...changes, ...last], true)
  }

  /** Drops all other objects, a page in each batch. The cache still has them, so this instance is spent. */
  async retain(oids: ReadonlySet<Oid>): Promise<void> {
    for (let { number } = await this.lastPage(); number > 0; number--) {
      const [stored] = await readBytes(this.database, [this.pageKey(number)])
      const entries = stored ? decodePage(stored) : []
      const kept = entries.filter(({ oid }) => oids.has(oid))
      if (kept.length === entries.length) continue
      const removals = entries
        .flatMap(({ oid }) => (oids.has(oid) ? [] : [this.indexKey(oid), this.dataKey(oid)]))
        .map((key): Change => [key, undefined])
      const page = [this.pageKey(number), kept.length > 0 ? encodePage(kept) : undefined] as const
      await writeChanges(this.database, [page, ...removals], false)
    }
    await writeChanges(this.database, [], true)
  }

  /** Small writes fill it up, or a history that grew by one operation at a time would cost a read for each. */
  private async lastPage(): Promise<Page> {
    const number = Number((await readTexts(this.database, [this.countKey]))[0] ?? 1)
    const [stored] = await readBytes(this.database, [this.pageKey(number)])
    return { number, entries: stored ? decodePage(stored) : [], sizeBytes: stored?.length ?? 0 }
  }

  private pageNumbersOf(oids: readonly Oid[]): Promise<(string | undefined)[]> {
    return readTexts(
      this.database,
      oids.map((oid) => this.indexKey(oid)),
    )
  }

  private get countKey(): string {
    return `${this.prefix}pages`
  }

  private pageKey(number: number | string): string {
    return `${this.prefix}p ${number}`
  }

  private indexKey(oid: Oid): string {
    return `${this.prefix}i ${oid}`
  }

  private dataKey(oid: Oid): string {
    return `${this.prefix}d ${oid}`
  }
}
