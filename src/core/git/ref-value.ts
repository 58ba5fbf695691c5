import type { Oid } from "../ids.ts"

export type RefValue = Oid | { readonly symbolic: string }

// Git follows symbolic refs this deep.
const symbolicDepthMax = 5

export const resolveRef = (
  start: RefValue | undefined,
  lookUp: (name: string) => RefValue | undefined,
): Oid | undefined => {
  let value = start
  for (let depth = 0; typeof value === "object" && depth < symbolicDepthMax; depth++)
    value = lookUp(value.symbolic)
  return typeof value === "string" ? value : undefined
}
