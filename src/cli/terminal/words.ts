/** Ids, times, sizes and counts as people read them. */
import { counted } from "../../api/quantities.ts"
import { cyan } from "./style.ts"

export { byteSize, counted } from "../../api/quantities.ts"

export const shortId = (id: string): string => cyan(id.slice(0, 7))

export const nowMs = (): number => Number(process.env.RAD_LOCAL_TIME) * 1000 || Date.now()

const spans = [
  ["year", 31_557_600],
  ["month", 2_629_800],
  ["week", 604_800],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
] as const

export const ago = (timeMs: number, fromMs = nowMs()): string => {
  const seconds = (fromMs - timeMs) / 1000
  const span = spans.find((one) => Math.abs(seconds) >= one[1])
  if (span === undefined) return "now"
  const amount = counted(Math.floor(Math.abs(seconds) / span[1]), span[0])
  return seconds > 0 ? `${amount} ago` : `in ${amount}`
}
