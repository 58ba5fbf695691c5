/** Who sent how much of what. A frame counts when it is sent, so a lost one counts too. */
import { kindOf, type TrafficKind, trafficKinds } from "./frames.ts"

export interface Volume {
  readonly frames: number
  readonly bytes: number
}

export interface Traffic {
  /** `node`, `inventory` and `refs` are the announcements. `ping` includes pongs, and `git` is all of a fetch. */
  readonly byKind: Readonly<Record<TrafficKind, Volume>>
  /** By the node's name. `receivedBytes` is what was sent to it. */
  readonly byNode: Readonly<Record<string, { readonly sentBytes: number; readonly receivedBytes: number }>>
}

export class TrafficMeter {
  readonly #byKind = new Map(trafficKinds.map((kind) => [kind, { frames: 0, bytes: 0 }]))
  readonly #sentBytes = new Map<string, number>()
  readonly #receivedBytes = new Map<string, number>()

  count(from: string, to: string, frame: Uint8Array): void {
    const volume = this.#byKind.get(kindOf(frame)) as { frames: number; bytes: number }
    volume.frames++
    volume.bytes += frame.length
    this.#sentBytes.set(from, (this.#sentBytes.get(from) ?? 0) + frame.length)
    this.#receivedBytes.set(to, (this.#receivedBytes.get(to) ?? 0) + frame.length)
  }

  read(nodes: readonly string[]): Traffic {
    const shareOf = (name: string) => ({
      sentBytes: this.#sentBytes.get(name) ?? 0,
      receivedBytes: this.#receivedBytes.get(name) ?? 0,
    })
    return {
      byKind: structuredClone(Object.fromEntries(this.#byKind)) as Traffic["byKind"],
      byNode: Object.fromEntries(nodes.map((name) => [name, shareOf(name)])),
    }
  }
}
