/** Handles are the objects of the API that carry calls. Marking them lets one walk adapt all their calls at once. */
import * as Effect from "effect/Effect"
import type { RepoId } from "../core/ids.ts"
import type { ConfirmOptions, Transactions, Write } from "./transactions.ts"

export type HandleKind =
  { readonly kind: "node" | "collection" | "write" } | { readonly kind: "repo"; readonly repo: RepoId }

export type AnyCall = (...parameters: never[]) => unknown

const mark = Symbol("sapwood/handle")

/** A node's `tools` is no part of the API, so it does not show when the node is printed, spread or walked. */
export const handle = <A extends object>(kind: HandleKind, members: A): A => {
  if (kind.kind === "node" && "tools" in members)
    Object.defineProperty(members, "tools", { enumerable: false })
  return Object.defineProperty(members, mark, { value: kind })
}

export const kindOf = (value: unknown): HandleKind | undefined =>
  typeof value === "object" && value !== null ? (value as { [mark]?: HandleKind })[mark] : undefined

/** A group of calls within a handle, such as `repo.issues`. */
export const isGroup = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value)

/** `confirmed` is not enumerable, so that a write compares, prints and serialises as the data that it is. */
const writeOf = (data: object, confirmed: AnyCall): object =>
  handle({ kind: "write" }, Object.defineProperty(Object.assign({}, data), "confirmed", { value: confirmed }))

export const asWrite = <A extends { readonly transaction: string }>(
  data: A,
  transactions: Pick<Transactions<"effect">, "confirmed">,
): A & Pick<Write<"effect">, "confirmed"> =>
  writeOf(data, (options?: ConfirmOptions) => transactions.confirmed(data.transaction, options)) as never

/** `path` leads from the kind of handle to the call, as in `repo.issues.open`. */
type Wrap = (call: AnyCall, path: string, handle: HandleKind) => AnyCall

/** A copy of a handle with each call wrapped, also in the handles that its calls give. Other values pass through. */
export const mapCalls = (value: unknown, wrap: Wrap): unknown => {
  const kind = kindOf(value)
  if (kind === undefined) return value
  const mapped = (result: unknown) => mapCalls(result, wrap)
  const deep =
    (call: AnyCall): AnyCall =>
    (...parameters) => {
      const result = call(...parameters)
      return Effect.isEffect(result) ? Effect.map(result, mapped) : mapped(result)
    }
  if (kind.kind === "write")
    return writeOf(
      value as object,
      wrap(deep((value as { confirmed: AnyCall }).confirmed), "write.confirmed", kind),
    )
  const copy = (group: object, path: string): object => {
    const members = Object.getOwnPropertyDescriptors(group) as Record<string, { value?: unknown }>
    for (const [name, member] of Object.entries(members)) {
      if (typeof member.value === "function")
        member.value = wrap(deep(member.value as AnyCall), `${path}.${name}`, kind)
      else if (isGroup(member.value)) member.value = copy(member.value, `${path}.${name}`)
    }
    return Object.defineProperties({}, members)
  }
  return copy(value as object, kind.kind)
}
