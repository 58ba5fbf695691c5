import { closeSync, open, openSync } from "node:fs"
import { promisify } from "node:util"
import type { Scratch } from "./scratch.ts"

export interface OpenFile {
  readonly path: string
  readonly descriptor: number
}

export const readOnlyMode = 0o444

// A comment and its signed refs are seven objects.
const sparesMax = 8
// By then the write that took the last ones has been synced, which creating files would slow down.
const refillDelayMs = 20

/** Empty files in the scratch directory, made between writes: to create a file costs more than to fill and name it. */
export class SpareFiles {
  private readonly scratch: Scratch
  private readonly spares: OpenFile[] = []
  private timer: NodeJS.Timeout | undefined
  private refilling: Promise<void> | undefined
  private isClosed = false

  constructor(scratch: Scratch) {
    this.scratch = scratch
  }

  /** The caller closes it, and names or removes it. */
  take(): OpenFile {
    if (!this.isClosed && this.refilling === undefined)
      this.timer ??= setTimeout(() => this.startRefilling(), refillDelayMs).unref()
    const spare = this.spares.pop()
    if (spare !== undefined) return spare
    const path = this.scratch.path()
    return { path, descriptor: openSync(path, "wx", readOnlyMode) }
  }

  /** The files go with the scratch directory. */
  async close(): Promise<void> {
    this.isClosed = true
    clearTimeout(this.timer)
    await this.refilling
    for (const { descriptor } of this.spares.splice(0)) closeSync(descriptor)
  }

  private startRefilling(): void {
    this.timer = undefined
    // A write that finds no spare makes its own file, and reports its own failure.
    this.refilling = this.refill()
      .catch(() => undefined)
      .finally(() => (this.refilling = undefined))
  }

  private async refill(): Promise<void> {
    while (this.spares.length < sparesMax && !this.isClosed) {
      const path = this.scratch.path()
      this.spares.push({ path, descriptor: await promisify(open)(path, "wx", readOnlyMode) })
    }
  }
}
