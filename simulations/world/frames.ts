/** A glance at a whole frame that an engine has written. It is far cheaper than decoding it. */
import { asBuffer } from "../../src/primitives/native/bytes.ts"

const streamOffset = 4
const announcementCodes = { node: 2, inventory: 4, refs: 6 }

const isGossipFrame = (frame: Uint8Array): boolean => (frame[streamOffset] ?? 0) >> 1 === 1

/** The data of a Git stream, or its opening or closing. */
export const isGitFrame = (frame: Uint8Array): boolean => !isGossipFrame(frame)

const messageStart = (frame: Uint8Array): number =>
  streamOffset + 1 + (1 << ((frame[streamOffset + 1] ?? 0) >> 6))

export const trafficKinds = ["node", "inventory", "refs", "subscribe", "ping", "info", "git"] as const
export type TrafficKind = (typeof trafficKinds)[number]

const kindsByCode: Readonly<Record<number, TrafficKind>> = {
  2: "node",
  4: "inventory",
  6: "refs",
  8: "subscribe",
  10: "ping",
  12: "ping",
}

export const kindOf = (frame: Uint8Array): TrafficKind =>
  isGitFrame(frame) ? "git" : (kindsByCode[frame[messageStart(frame) + 1] ?? 0] ?? "info")

/** The message in a frame, if it is an announcement. */
export const announcementIn = (frame: Uint8Array): Buffer | undefined => {
  if (!isGossipFrame(frame)) return undefined
  const start = messageStart(frame)
  return (frame[start + 1] ?? Infinity) <= announcementCodes.refs
    ? asBuffer(frame).subarray(start)
    : undefined
}

export const isRefsAnnouncementBy = (announcement: Buffer, publicKey: Uint8Array): boolean =>
  announcement[1] === announcementCodes.refs &&
  asBuffer(publicKey).compare(announcement, 2, 2 + publicKey.length) === 0
