/** Ids, times, sizes and counts as people read them. */
import { cyan } from "./style.ts"

export const shortId = (id: string): string => cyan(id.slice(0, 7))

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count} ${count === 1 ? noun : plural}`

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

export const byteSize = (bytes: number): string => {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(bytes, 1)) / 10))
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMG"[power - 1]}iB`
}
