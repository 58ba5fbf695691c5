import { EventEmitter, once } from "node:events"
import { closeSync, openSync, writeSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../../core/errors.ts"
import { onDiskNow } from "../../files.ts"
import { readOnlyMode } from "../new-files.ts"
import { discard, type Scratch } from "../scratch.ts"
import { readFrom } from "../windowed-file.ts"

/** The file of a pack that is read while it is still being written. */
export class ArrivingPack {
  readonly path: string
  sizeBytes = 0
  private readonly descriptor: number
  private readonly changes = new EventEmitter()
  private state: "arriving" | "whole" | "closed" = "arriving"

  constructor(path: string) {
    this.path = path
    this.descriptor = openSync(path, "wx+", readOnlyMode)
  }

  write(bytes: Uint8Array, offset: number = this.sizeBytes): void {
    for (let done = 0; done < bytes.length;)
      done += writeSync(this.opened(), bytes, done, bytes.length - done, offset + done)
    this.sizeBytes = Math.max(this.sizeBytes, offset + bytes.length)
    this.changes.emit("change")
  }

  end(): void {
    if (this.state === "arriving") this.state = "whole"
    this.changes.emit("change")
  }

  /** Up to `length` of the bytes that are there. */
  read(offset: number, length: number): Buffer {
    return readFrom(this.opened(), offset, Math.max(0, Math.min(length, this.sizeBytes - offset)))
  }

  /** Gives fewer bytes only if the pack ends first. */
  readonly readWhenThere = async (offset: number, length: number): Promise<Buffer> => {
    while (this.state === "arriving" && this.sizeBytes < offset + length) await once(this.changes, "change")
    return this.read(offset, length)
  }

  /** Whatever still reads or writes fails at its next step. */
  close(): void {
    closeSync(this.opened())
    this.state = "closed"
    this.changes.emit("change")
  }

  private opened(): number {
    if (this.state === "closed") throw new Error(`${this.path} is closed`)
    return this.descriptor
  }
}

/** A new file, which is deleted with the scope unless it has been moved. */
export const openArrivingPack = (scratch: Scratch): Effect.Effect<ArrivingPack, StorageFailed, Scope.Scope> =>
  Effect.acquireRelease(
    onDiskNow("write a pack", () => new ArrivingPack(scratch.path())),
    (pack) => Effect.promise(() => (pack.close(), discard(pack.path))),
  )
