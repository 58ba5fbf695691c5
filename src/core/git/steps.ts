/** Long pure work. It yields wherever its runner may pause to let other work in. */
export type Steps<A> = Generator<void, A, void>

export const runToEnd = <A>(steps: Steps<A>): A => {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}
