/** Like `JSON.stringify`, but writes a `bigint` as the integer that it is. */
export const stringifyExactly = (value: unknown, indent?: number): string => {
  const mark = crypto.randomUUID()
  let hasBigint = false
  const marked = (_: string, item: unknown) =>
    typeof item === "bigint" ? ((hasBigint = true), `${mark}${item}`) : item
  const text = JSON.stringify(value, marked, indent)
  return hasBigint ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1") : text
}
