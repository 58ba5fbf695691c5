/** Which connections a node keeps, and whose messages it reads. */

export interface Link {
  readonly id: number
  readonly peer: string
  readonly direction: "inbound" | "outbound"
  /** Whether the peer's id is proven. If not, it earns nothing. */
  readonly isSecure: boolean
  /** Nothing for a host that is near, which no rate limit applies to. */
  readonly publicHost: string | undefined
}

export interface Bounds {
  readonly self: string
  readonly inboundMax: number
  readonly rates: Readonly<
    Record<Link["direction"], { readonly fillRate: number; readonly capacity: number }>
  >
}

const [violationPoints, banPoints, halfLifeMs] = [8, 64, 10 * 60_000]

export class Doorkeeper {
  /** By peer. */
  readonly open = new Map<string, Link>()
  readonly blocked = new Set<string>()
  readonly persistent = new Set<string>()
  readonly #bounds: Bounds
  readonly #tokens = new Map<string, { value: number; atMs: number }>()
  readonly #points = new Map<string, { value: number; atMs: number }>()

  constructor(bounds: Bounds) {
    this.#bounds = bounds
  }

  /** Gives the reason if the link is refused. */
  admit(link: Link, nowMs: number): string | undefined {
    const refusal = this.#refusalOf(link, nowMs)
    if (refusal === undefined) this.open.set(link.peer, link)
    return refusal
  }

  /** Each message and each inbound connection costs its host a token. */
  takesToken(link: Link, nowMs: number): boolean {
    if (link.publicHost === undefined || this.#isExempt(link)) return true
    const { fillRate, capacity } = this.#bounds.rates[link.direction]
    const { value, atMs } = this.#tokens.get(link.publicHost) ?? { value: Infinity, atMs: nowMs }
    const left = Math.min(capacity, value + (fillRate * (nowMs - atMs)) / 1000) - 1
    if (left >= 0) this.#tokens.set(link.publicHost, { value: left, atMs: nowMs })
    return left >= 0
  }

  penalize(link: Link, nowMs: number): void {
    this.#points.set(offenderOf(link), { value: this.#pointsOf(link, nowMs) + violationPoints, atMs: nowMs })
  }

  #pointsOf(link: Link, nowMs: number): number {
    const { value = 0, atMs = 0 } = this.#points.get(offenderOf(link)) ?? {}
    return Math.round(value * 0.5 ** ((nowMs - atMs) / halfLifeMs))
  }

  #isExempt({ isSecure, peer }: Link): boolean {
    return isSecure && this.persistent.has(peer)
  }

  #refusalOf(link: Link, nowMs: number): string | undefined {
    const [{ self, inboundMax }, rival] = [this.#bounds, this.open.get(link.peer)]
    if (link.peer === self) return "self"
    if (this.blocked.has(link.peer)) return "blocked"
    if (rival && !wins(link, rival, self)) return "conflict"
    if (link.direction === "outbound" || this.#isExempt(link)) return undefined
    if (this.#pointsOf(link, nowMs) >= banPoints) return "banned"
    if (!this.takesToken(link, nowMs)) return "rate-limit"
    const inbound = [...this.open.values()].filter(({ direction }) => direction === "inbound")
    return !rival && inbound.length >= inboundMax ? "connection-limit" : undefined
  }
}

/** What is done under a claimed id cannot discredit the node that owns it. */
const offenderOf = ({ isSecure, peer, publicHost }: Link): string =>
  isSecure ? peer : (publicHost ?? `not ${peer}`)

/** Proof beats a claim. Then the greater key's dial wins, or the older link, unless a proven node has dialled again. */
const wins = (link: Link, older: Link, self: string): boolean => {
  if (link.isSecure !== older.isSecure) return link.isSecure
  if (link.direction === older.direction) return link.isSecure
  const dialler = link.direction === "outbound" ? self : link.peer
  return dialler === [self, link.peer].sort()[1]
}
