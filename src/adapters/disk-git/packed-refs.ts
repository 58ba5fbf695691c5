import { statSync } from "node:fs"
import { readFile } from "node:fs/promises"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { writeAtomically } from "../../host/files.ts"
import { runPaced } from "../pacing.ts"
import { SortedMap } from "../sorted-map.ts"
import type { Scratch } from "./scratch.ts"

// With no claim to be peeled, readers look tags up for themselves.
const header = "# pack-refs with: sorted \n"

function* parse(path: string, bytes: Buffer): Steps<SortedMap<Oid>> {
  const refs = new SortedMap<Oid>()
  for (let start = 0, end; start < bytes.length; start = end + 1) {
    end = bytes.indexOf(0x0a, start)
    const line = bytes.toString("utf8", start, Math.max(end, start))
    if (/^[0-9a-f]{40} ./s.test(line)) refs.set(line.slice(41), line.slice(0, 40) as Oid)
    else if (!/^[#^]/.test(line)) throw new BadGitData(`${path} has a bad line at byte ${start}`)
    yield
  }
  return refs
}

function* format(refs: SortedMap<Oid>): Steps<string> {
  const lines = [header]
  for (const [name, oid] of refs.entries("")) yield void lines.push(`${oid} ${name}\n`)
  return lines.join("")
}

/** The `packed-refs` file of a repository, parsed again only when it has changed. Calls must take turns. */
export class PackedRefs {
  private readonly path: string
  private known: { readonly version: string; readonly refs: SortedMap<Oid> } | undefined

  constructor(repository: string) {
    this.path = `${repository}/packed-refs`
  }

  async read(): Promise<SortedMap<Oid>> {
    const version = this.version()
    if (this.known?.version !== version) {
      const refs = version
        ? await runPaced(parse(this.path, await readFile(this.path)))
        : new SortedMap<Oid>()
      this.known = { version, refs }
    }
    return this.known.refs
  }

  /** Durable at once, because the file also holds refs that were synced long ago. */
  async change(scratch: Scratch, edit: (refs: SortedMap<Oid>) => Steps<void>): Promise<void> {
    const refs = await this.read()
    this.known = undefined
    await runPaced(edit(refs))
    await writeAtomically(this.path, await runPaced(format(refs)), { temporary: scratch.path() })
    this.known = { version: this.version(), refs }
  }

  private version(): string {
    const status = statSync(this.path, { throwIfNoEntry: false })
    return status ? `${status.ino} ${status.size} ${status.mtimeMs}` : ""
  }
}
