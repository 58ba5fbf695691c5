/**
 * The control socket's messages: one request to a connection, then its replies. Each is a length and a V8 value.
 * A node keeps running while its package is upgraded, so commands and nodes of different releases meet here.
 */
import type { Socket } from "node:net"
import { deserialize, serialize } from "node:v8"
import type { Owner } from "../../api/node.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { CallerSettings } from "../../engine/caller.ts"

/** A handle without its functions. */
export interface Shape {
  readonly data: Readonly<Record<string, unknown>>
  readonly calls: readonly string[]
  readonly groups: Readonly<Record<string, Shape>>
}

/** An empty path asks for the node itself. */
export interface Request {
  readonly repo?: RepoId | undefined
  readonly path: readonly string[]
  readonly parameters: readonly unknown[]
  readonly caller?: CallerSettings
  readonly wantsProgress?: boolean
}

export type Reply =
  | { readonly kind: "node"; readonly shape: Shape; readonly owner: Owner; readonly canSearch?: true }
  | { readonly kind: "repo"; readonly shape: Shape; readonly repo: RepoId }
  | { readonly kind: "value" | "write" | "item" | "progress"; readonly value: unknown }
  | { readonly kind: "error"; readonly error: typeof SapwoodError.Encoded }
  | { readonly kind: "defect"; readonly message: string }
  | { readonly kind: "end" }

const headerSizeBytes = 4

export const encodeFrame = (message: Request | Reply): Buffer => {
  const body = serialize(message)
  if (body.length > limits.controlMessageSizeMaxBytes) {
    throw new RangeError(
      `it is larger than the ${limits.controlMessageSizeMaxBytes} bytes that the control socket carries`,
    )
  }
  const frame = Buffer.concat([Buffer.alloc(headerSizeBytes), body])
  frame.writeUInt32BE(body.length)
  return frame
}

/** Reads only as fast as it is asked to, so a reader that stalls holds the writer back. */
export async function* readFrames(socket: Socket): AsyncGenerator {
  let pending: Buffer[] = []
  let [sizeBytes, neededBytes, isInBody] = [0, headerSizeBytes, false]
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    pending.push(chunk)
    for (sizeBytes += chunk.length; sizeBytes >= neededBytes; isInBody = !isInBody) {
      const bytes = pending.length === 1 ? (pending[0] as Buffer) : Buffer.concat(pending)
      const part = bytes.subarray(0, neededBytes)
      pending = [bytes.subarray(neededBytes)]
      sizeBytes -= neededBytes
      neededBytes = isInBody ? headerSizeBytes : part.readUInt32BE()
      if (neededBytes > limits.controlMessageSizeMaxBytes) throw new RangeError("the message is too large")
      if (isInBody) yield deserialize(part)
    }
  }
}
