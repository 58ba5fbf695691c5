/** Remembers a pure function's results, and forgets them all on reaching `entriesMax`. */
export const memoize = <Key, A>(entriesMax: number, compute: (key: Key) => A): ((key: Key) => A) => {
  const results = new Map<Key, A>()
  return (key) => {
    const known = results.get(key)
    if (known !== undefined) return known
    if (results.size >= entriesMax) results.clear()
    const result = compute(key)
    results.set(key, result)
    return result
  }
}

/** Remembers a pure function's result for as long as its argument lives. The results are shared: do not change them. */
export const memoizeByObject = <Key extends object, A>(compute: (key: Key) => A): ((key: Key) => A) => {
  const results = new WeakMap<Key, A>()
  return (key) => {
    const known = results.get(key)
    if (known !== undefined) return known
    const result = compute(key)
    results.set(key, result)
    return result
  }
}
