import type { Oid } from "../ids.ts"

/**
 * Long pure work. It yields wherever its runner may pause to let other work in. Before it reads objects it yields their
 * ids, so that a runner whose store answers later can load them. Until the next such list it reads no others.
 */
export type Steps<A> = Generator<void | readonly Oid[], A, void>

export const runToEnd = <A>(steps: Steps<A>): A => {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}
