/** Runs of consecutive items, each as long as fits. An item that is too large by itself has a run of its own. */
export function* runsOf<A>(items: Iterable<A>, sizeOf: (item: A) => number, sizeMax: number): Generator<A[]> {
  const run: A[] = []
  let runSize = 0
  const cut = () => {
    runSize = 0
    return run.splice(0)
  }
  for (const item of items) {
    const size = sizeOf(item)
    if (runSize > 0 && runSize + size > sizeMax) yield cut()
    run.push(item)
    // At once, since the next item may be made only when it is asked for.
    if ((runSize += size) >= sizeMax) yield cut()
  }
  if (run.length > 0) yield run
}
