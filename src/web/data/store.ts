import { useLayoutEffect, useState } from "preact/hooks"

/** A value outside any component. Those that `use` it are drawn again when it is set. */
export interface Store<A> {
  readonly get: () => A
  readonly set: (value: A) => void
  readonly use: () => A
  readonly listen: (listener: () => void) => void
}

export const makeStore = <A>(initial: A): Store<A> => {
  let current = initial
  const listeners = new Set<(value: A) => void>()
  return {
    get: () => current,
    set: (value) => {
      current = value
      for (const listener of listeners) listener(value)
    },
    listen: (listener) => void listeners.add(listener),
    use: () => {
      const [, listener] = useState(current)
      useLayoutEffect(() => {
        listeners.add(listener)
        listener(current)
        return () => void listeners.delete(listener)
      }, [])
      return current
    },
  }
}
