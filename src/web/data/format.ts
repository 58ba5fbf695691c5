export const shortOid = (oid: string): string => oid.slice(0, 7)

export const shortNameOf = (name: string): string => name.replace(/^refs\/(heads|tags)\//, "")

export const didOf = (who: string): string => (who.startsWith("did:") ? who : `did:key:${who}`)

export const shortKey = (who: string): string => `${didOf(who).slice(8, 14)}…${who.slice(-6)}`

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)

export const words = (text: string | undefined): string[] => text?.split(/[,\s]+/).filter(Boolean) ?? []

const units = [
  ["year", 31_536_000],
  ["month", 2_592_000],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const
const relative = new Intl.RelativeTimeFormat("en")

export const timeAgo = (timeMs: number): string => {
  const seconds = (timeMs - Date.now()) / 1000
  const unit = units.find(([, size]) => Math.abs(seconds) >= size)
  return unit ? relative.format(Math.trunc(seconds / unit[1]), unit[0]) : "just now"
}

export const byteSize = (bytes: number): string =>
  bytes < 1024
    ? `${bytes} B`
    : bytes < 1024 ** 2
      ? `${(bytes / 1024).toFixed(1)} KiB`
      : `${(bytes / 1024 ** 2).toFixed(1)} MiB`

/** Takes a percent sign that begins no escape as it stands. */
export const decoded = (text: string): string =>
  text.replaceAll(/(%[0-9a-f]{2})+/gi, (escapes) => new URLSearchParams(`text=${escapes}`).get("text") ?? "")

/** The id in whatever was copied: `rad clone rad:z…`, a `git clone` command, or the address of a page. */
export const repoIdIn = (text: string): string =>
  text.match(/(?<=rad:|%3A|\/)z[1-9A-HJ-NP-Za-km-z]{20,30}\b/)?.[0].replace(/^/, "rad:") ?? text
