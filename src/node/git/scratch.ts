import { existsSync, lstatSync, mkdirSync, readdirSync, rmdirSync } from "node:fs"
import { rm } from "node:fs/promises"
import { join } from "node:path"
import { listIfPresent } from "../files.ts"

/**
 * The one place for all that is unfinished: quarantines, new repositories and files about to be renamed. A killed
 * process leaves nothing elsewhere, so cleaning up visits no repository. Heartwood passes over the dot name.
 */
export class Scratch {
  private readonly directory: string
  private count = 0

  constructor(storage: string) {
    this.directory = join(storage, ".sapwood-scratch")
  }

  /** A path that is not in use. */
  path(): string {
    return this.named(`${process.pid}-${this.count++}`)
  }

  named(name: string): string {
    if (!existsSync(this.directory)) mkdirSync(this.directory, { recursive: true })
    return `${this.directory}/${name}`
  }

  names(): string[] {
    return listIfPresent(this.directory)
  }

  clear(): Promise<void> {
    return discard(this.directory)
  }
}

/** Never fails. */
export const discard = async (path: string): Promise<void> => {
  try {
    // To load `node:fs/promises` takes a short command longer than to look first.
    const status = lstatSync(path, { throwIfNoEntry: false })
    if (status?.isDirectory() && readdirSync(path).length === 0) rmdirSync(path)
    else if (status) await rm(path, { recursive: true, force: true, maxRetries: 3 })
  } catch {
    // It is removed at the next opening.
  }
}
