/** An action of an issue or a patch can be spelled in many ways. Writing the one that Heartwood writes gives its ids. */
import { sortedSet } from "../bytes.ts"
import type { CodeLocation } from "./fields.ts"

interface Decoded {
  readonly type: string
}

const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0

const isLeftOut = ({ type }: Decoded, field: string, value: unknown): boolean => {
  if (value === undefined) return true
  if (field === "embeds") return isEmptyList(value) && !type.endsWith("comment.edit")
  if (field === "labels") return isEmptyList(value) && type !== "label"
  if (field === "resolves") return isEmptyList(value)
  return value === null || (field === "summary" && value === "" && type === "review.edit.v2")
}

const withBothSides = (location: CodeLocation) => ({
  ...location,
  old: location.old ?? null,
  new: location.new ?? null,
})

/** The labels of a review are a list. All other lists but embeds are sets. */
const usualValue = ({ type }: Decoded, field: string, value: unknown): unknown => {
  if (field === "assignees" || (field === "labels" && type === "label")) return sortedSet(value as string[])
  if (field === "resolves") return sortedSet((value as string[][]).map(String)).map((pair) => pair.split(","))
  return field === "location" ? withBothSides(value as CodeLocation) : value
}

export const usualSpelling = (action: Decoded): unknown =>
  Object.fromEntries(
    Object.entries(action)
      .filter(([field, value]) => !isLeftOut(action, field, value))
      .map(([field, value]) => [field, usualValue(action, field, value)]),
  )
