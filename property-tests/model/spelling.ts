/** How a writer spells things, so that the same write has the same id everywhere. */
import { byBytes } from "./git.ts"
import { isObject } from "./values.ts"

export const canonicalJson = (value: unknown): string => {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join()}]`
  if (!isObject(value)) return JSON.stringify(typeof value === "string" ? value.normalize("NFC") : value)
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  const encoded = fields.map(([name, field]) => [canonicalJson(name), canonicalJson(field)] as const)
  return `{${encoded
    .sort(([a], [b]) => byBytes(a, b))
    .map((field) => field.join(":"))
    .join()}}`
}

/** An action of an issue or a patch, as the model has read it. What is optional is left out when it is absent or empty. */
export const spelled = (action: { readonly type: string }): string => {
  const isRequired = (name: string) =>
    name === "assignees" ||
    action.type === "label" ||
    (name === "embeds" && action.type.endsWith("comment.edit"))
  const isAbsent = (name: string, value: unknown) =>
    ["null", "[]"].includes(JSON.stringify(value)) ||
    (action.type === "review.edit.v2" && value === "" && name === "summary")
  const fields = Object.entries<unknown>(action)
    .filter(([name, value]) => isRequired(name) || !isAbsent(name, value))
    .map(([name, value]) => [
      name,
      name === "resolves" ? (value as string[]).map((pair) => pair.split(",")) : value,
    ])
  return canonicalJson(Object.fromEntries(fields))
}
