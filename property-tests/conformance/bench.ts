/** One node under test for the length of one check: how long to wait for it, what was said, and what to clear away. */
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { type NodeId, parseNodeId } from "../../src/core/ids.ts"
import type { Implementation, NodeUnderTest } from "./implementation.ts"

const pollMs = 5
const stepMs = 250
const storyLinesMax = 30

/** The node did something that it must not, or failed to do what it must. */
export class Nonconformity extends Error {
  readonly departure: string | undefined

  constructor(message: string, departure?: string) {
    super(message)
    this.departure = departure
  }
}

export function demand(isMet: unknown, otherwise: string, departure?: string): asserts isMet {
  if (!isMet) throw new Nonconformity(otherwise, departure)
}

export interface WaitLimits {
  readonly timeoutMs: number
  readonly signal: AbortSignal
}

/** `what` continues "The node did not". The work is told when it has been given up on. */
const inTime = async <A>(
  { timeoutMs, signal }: WaitLimits,
  what: string,
  work: (signal: AbortSignal) => Promise<A>,
): Promise<A> => {
  const [timer, givenUp] = [new AbortController(), new AbortController()]
  const late = async (): Promise<never> => {
    const options = { signal: AbortSignal.any([signal, timer.signal]) }
    // In short steps, so that time which the kit spends on other checks is not held against this node.
    for (let leftMs = timeoutMs; leftMs > 0; leftMs -= stepMs) await sleep(stepMs, undefined, options)
    throw new Nonconformity(`The node did not ${what} within ${timeoutMs / 1000} s.`)
  }
  try {
    return await Promise.race([late(), work(givenUp.signal)])
  } catch (error) {
    givenUp.abort()
    throw error
  } finally {
    timer.abort()
  }
}

export class Bench {
  readonly id: NodeId
  readonly port: number
  /** The last things that were said and done. */
  readonly story: string[] = []
  private readonly node: NodeUnderTest
  private readonly waitLimits: WaitLimits
  private readonly cleanUps: (() => void)[] = []

  private constructor(node: NodeUnderTest, id: NodeId, waitLimits: WaitLimits) {
    this.node = node
    this.id = id
    this.port = node.port
    this.waitLimits = waitLimits
  }

  /** Starts a node, and stops it after `use`. */
  static async with<A>(
    implementation: Implementation,
    waitLimits: WaitLimits,
    use: (bench: Bench) => Promise<A>,
  ): Promise<A> {
    const node = await inTime(waitLimits, "start", async (signal) => {
      const started = await implementation.start({ signal })
      if (signal.aborted) await started.stop()
      return started
    })
    let bench: Bench | undefined
    try {
      const id = parseNodeId(node.id)
      demand(id, `The node's id is not valid: ${JSON.stringify(node.id)}.`)
      return await use((bench = new Bench(node, id, waitLimits)))
    } finally {
      for (const cleanUp of bench?.cleanUps.toReversed() ?? []) cleanUp()
      await node.stop()
    }
  }

  note(line: string): void {
    if (this.story.push(line) > storyLinesMax) this.story.shift()
  }

  afterwards(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp)
  }

  temporaryFolder(): string {
    const folder = mkdtempSync(join(tmpdir(), "conform-"))
    this.afterwards(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
    return folder
  }

  /** Makes one call of the implementation. */
  ask<A>(what: string, call: (node: NodeUnderTest) => Promise<A>): Promise<A> {
    this.note(`the node is asked to ${what}`)
    return inTime(this.waitLimits, what, () => call(this.node))
  }

  /** Waits until `look` finds something. */
  until<A>(what: string, look: () => A | undefined | false): Promise<A> {
    return inTime(this.waitLimits, what, async (signal) => {
      for (; ; await sleep(pollMs, undefined, { signal })) {
        const found = look()
        if (found !== undefined && found !== false) return found
      }
    })
  }
}
