/** Spreads runs over processes, and hands them back in order, so that no result depends on the number of cores. */
import type { AnyJob, ResultOf, Worker } from "./worker.ts"

/** How far a process may get ahead of the oldest run that is still going. */
const leadMax = 64

export async function* inOrder<J extends AnyJob>(
  workers: readonly Worker[],
  count: number,
  jobAt: (index: number) => J,
): AsyncGenerator<ResultOf<J>> {
  const idle = [...workers]
  const started: Promise<ResultOf<J>>[] = []
  let next = 0
  const startMore = () => {
    while (idle.length > 0 && next < count && started.length < leadMax * workers.length) {
      const worker = idle.pop() as Worker
      const done = worker.do(jobAt(next++))
      started.push(done)
      // Its turn to fail comes when it is awaited.
      done.then(
        () => (idle.push(worker), startMore()),
        () => {},
      )
    }
  }
  try {
    for (startMore(); started.length > 0; startMore()) yield await (started.shift() as Promise<ResultOf<J>>)
  } finally {
    next = count
  }
}
