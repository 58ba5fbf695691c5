/** A result belongs to its caller, who may sort it or change it. So it shares nothing with what the engine keeps. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type AnyCall, kindOf } from "./handle.ts"

/** Gives nothing for an instance of a user's class, which only its author knows how to copy. */
const shallowCopyOf = (value: object): object | undefined => {
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  switch (Object.getPrototypeOf(value)) {
    case Object.prototype:
      return { ...value }
    case null:
      return Object.assign(Object.create(null) as object, value)
    case Array.prototype:
      return (value as unknown[]).slice()
    case Map.prototype:
      return new Map(value as Map<unknown, unknown>)
    case Set.prototype:
      return new Set(value as Set<unknown>)
    case Date.prototype:
      return new Date(value as Date)
    default:
      return undefined
  }
}

/** `structuredClone` would refuse functions and strip classes, and the state of a user's own type may hold both. */
export const deepCopyOf = (root: unknown): unknown => {
  const copies = new Map<object, object>()
  const copyOf = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value
    const copy = copies.get(value) ?? shallowCopyOf(value)
    if (copy !== undefined) copies.set(value, copy)
    return copy ?? value
  }
  const result = copyOf(root)
  // The loop also visits the copies that it adds, so depth needs no stack.
  for (const [original, copy] of copies) {
    if (Array.isArray(copy)) copy.forEach((item, index) => (copy[index] = copyOf(item)))
    else if (copy instanceof Map) {
      copy.clear()
      for (const [key, item] of original as typeof copy) copy.set(copyOf(key), copyOf(item))
    } else if (copy instanceof Set) {
      copy.clear()
      for (const item of original as typeof copy) copy.add(copyOf(item))
    } else if (!(copy instanceof Uint8Array)) {
      const fields = copy as Record<string, unknown>
      for (const key of Object.keys(fields)) fields[key] = copyOf(fields[key])
    }
  }
  return result
}

/** `mapCalls` has made each handle anew, but a write also has data. */
const ownResult = (result: unknown): unknown => {
  const kind = kindOf(result)?.kind
  if (kind === undefined) return deepCopyOf(result)
  return kind === "write" ? Object.assign(result as object, deepCopyOf({ ...(result as object) })) : result
}

export const givingCopies =
  (call: AnyCall): AnyCall =>
  (...parameters) => {
    const result = call(...parameters)
    if (Stream.isStream(result)) return Stream.map(result, ownResult)
    return Effect.isEffect(result) ? Effect.map(result, ownResult) : result
  }
