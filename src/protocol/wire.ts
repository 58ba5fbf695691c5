/** Frames and gossip messages, as they pass over a connection once its handshake is done. */
import * as Result from "effect/Result"
import { InvalidInput } from "../core/errors.ts"
import { nodeIdFromKey, publicKeyOf } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import { keyPairFromSeed, verifySignature } from "../core/signature.ts"
import { ByteQueue, joined } from "../core/wire/byte-queue.ts"
import * as frames from "../core/wire/frame.ts"
import * as messages from "../core/wire/message.ts"
import { frozen } from "../api/frozen.ts"

export type Frame =
  | { readonly kind: "control"; readonly command: "open" | "close" | "eof"; readonly stream: number }
  /** Its data is one encoded message. */
  | { readonly kind: "gossip"; readonly data: Uint8Array }
  | { readonly kind: "git"; readonly stream: number; readonly data: Uint8Array }

export interface DecodedFrames {
  readonly frames: readonly Frame[]
  /** The start of a frame that has not all arrived. Put it before the next bytes. */
  readonly rest: Uint8Array
  /** Why `rest` cannot be a frame, in which case a node would close the connection. */
  readonly malformed: string | null
}

export type DecodedMessage =
  | { readonly message: messages.Message; readonly malformed: null }
  | { readonly message: null; readonly malformed: string }

/** An Ed25519 key that signs at once. */
export interface SyncSigner {
  readonly publicKey: Uint8Array
  sign(message: Uint8Array): Uint8Array
}

/** The key that a secret of 32 bytes gives. It is the one that a node makes of the same `keySeed`. */
export const signerFromSeed = (seed: Uint8Array): SyncSigner => {
  if (seed?.length !== 32) throw new InvalidInput({ message: "A key's seed is 32 bytes." })
  const { id, sign } = keyPairFromSeed(seed)
  return Object.freeze({ publicKey: Uint8Array.from(publicKeyOf(id)), sign })
}

/** Takes all the whole frames off the start of some bytes. Their data may share memory with those. */
export const decodeFrames = (bytes: Uint8Array): DecodedFrames => {
  const queue = new ByteQueue([bytes])
  const found: Frame[] = []
  for (;;) {
    const taken = frames.takeFrame(queue)
    const frame = Result.getOrUndefined(taken)
    if (frame === undefined) {
      const rest = bytes.subarray(bytes.length - queue.sizeBytes)
      return frozen({ frames: found, rest, malformed: Result.getOrNull(Result.flip(taken)) })
    }
    found.push(
      frame.kind === "git" ? { kind: "git", stream: frame.stream, data: joined([...frame.parts]) } : frame,
    )
  }
}

/** `direction` is `outbound` if the sender dialled. Throws `InvalidInput` for a frame that a node would refuse. */
export const encodeFrame = (frame: Frame, direction: "inbound" | "outbound"): Uint8Array => {
  const bytes = frames.encodeFrame(
    direction,
    frame.kind === "git" ? { ...frame, parts: [frame.data] } : frame,
  )
  const { frames: decoded, malformed } = decodeFrames(bytes)
  const streamOf = (one: Frame | undefined) => (one && "stream" in one ? one.stream : undefined)
  if (decoded[0]?.kind === frame.kind && streamOf(decoded[0]) === streamOf(frame)) return bytes
  throw new InvalidInput({ message: `Invalid frame: ${malformed ?? "its stream id does not fit its kind"}.` })
}

/** Reads the data of a gossip frame. An announcement's signature is not checked: see `isAuthentic`. */
export const decodeMessage = (bytes: Uint8Array): DecodedMessage =>
  frozen(
    Result.match(messages.decodeMessage(bytes), {
      onSuccess: (message): DecodedMessage => ({ message, malformed: null }),
      onFailure: (malformed): DecodedMessage => ({ message: null, malformed }),
    }),
  )

/** Encodes, and reads the bytes back, so that what a node would refuse is refused here by the same rules. */
const roundTrip = (encode: () => Uint8Array): { bytes: Uint8Array; message: messages.Message } => {
  const encoded = Result.try({
    try: encode,
    catch: (error) => `a field cannot be encoded (${String(error)})`,
  })
  const both = Result.flatMap(encoded, (bytes) =>
    bytes.length > limits.messageSizeMaxBytes
      ? Result.fail(`it is larger than ${limits.messageSizeMaxBytes} bytes`)
      : Result.map(messages.decodeMessage(bytes), (message) => ({ bytes, message })),
  )
  return Result.getOrThrowWith(both, (cause) => new InvalidInput({ message: `Invalid message: ${cause}.` }))
}

/** The data for a gossip frame. Throws `InvalidInput` for a message that a node would refuse to read. */
export const encodeMessage = (message: messages.Message): Uint8Array =>
  new Uint8Array(roundTrip(() => messages.encodeMessage(message)).bytes)

/** Signs what a node says of itself, its inventory or its refs. Throws `InvalidInput` as `encodeMessage` does. */
export const signAnnouncement = (
  statement: messages.Statement,
  signer: SyncSigner,
): messages.Announcement => {
  const { message } = roundTrip(() => {
    const body = messages.encodeStatement(statement)
    return messages.makeAnnouncement(nodeIdFromKey(signer.publicKey), statement, body, signer.sign(body))
      .bytes
  })
  return frozen(message as messages.Announcement)
}

/** Whether the bytes of an announcement are signed by its author. */
export const isAuthentic = (announcement: messages.Announcement): boolean =>
  messages.isAuthentic(announcement, verifySignature)
