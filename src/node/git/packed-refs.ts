import { readFile, statSync } from "node:fs"
import { promisify } from "node:util"
import { formatPackedRefs, parsePackedRefs, viewPackedRefs } from "../../core/git/packed-refs-file.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { SortedMap, type SortedView } from "../../core/sorted-map.ts"
import { writeAtomically } from "../files.ts"
import { runPaced } from "../pacing.ts"
import type { Scratch } from "./scratch.ts"

/** The `packed-refs` file of a repository, read again only when it has changed. Calls must take turns. */
export class PackedRefs {
  readonly path: string
  private known: { readonly version: string; readonly refs: SortedView<Oid> } | undefined

  constructor(repository: string) {
    this.path = `${repository}/packed-refs`
  }

  async read(): Promise<SortedView<Oid>> {
    const version = this.version()
    if (this.known?.version !== version) {
      this.known = { version, refs: await runPaced(viewPackedRefs(this.path, await this.bytes())) }
    }
    return this.known.refs
  }

  /** Runs `work` again if Git has packed refs meanwhile: it may have removed a loose file that `work` then missed. */
  async reading<A>(work: (refs: SortedView<Oid>) => A | Promise<A>): Promise<A> {
    for (;;) {
      const version = this.version()
      const result = await work(await this.read())
      if (this.version() === version) return result
    }
  }

  /** For many look-ups, parsing it all once is quicker than searching for each. */
  async readWhole(): Promise<SortedMap<Oid>> {
    const version = this.version()
    if (this.known?.version !== version || !(this.known.refs instanceof SortedMap))
      this.known = { version, refs: await runPaced(parsePackedRefs(this.path, await this.bytes())) }
    return this.known.refs as SortedMap<Oid>
  }

  /** The caller holds the lock. Durable at once, because the file also holds refs that were synced long ago. */
  async change(scratch: Scratch, edit: (refs: SortedMap<Oid>) => Steps<void>): Promise<void> {
    const refs = await this.readWhole()
    this.known = undefined
    await runPaced(edit(refs))
    await writeAtomically(this.path, await runPaced(formatPackedRefs(refs)), { temporary: scratch.path() })
    this.known = { version: this.version(), refs }
  }

  private async bytes(): Promise<Buffer> {
    // To load `node:fs/promises` would take a short command longer than the read.
    return this.version() ? promisify(readFile)(this.path) : Buffer.alloc(0)
  }

  private version(): string {
    const status = statSync(this.path, { throwIfNoEntry: false })
    return status ? `${status.ino} ${status.size} ${status.mtimeMs}` : ""
  }
}
