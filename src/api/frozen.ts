/** Freezes plain data all the way down. Bytes cannot be frozen, and stay as they are. */
export const frozen = <A>(value: A): A => {
  if (typeof value === "object" && value !== null && !ArrayBuffer.isView(value))
    Object.values(Object.freeze(value)).forEach(frozen)
  return value
}
