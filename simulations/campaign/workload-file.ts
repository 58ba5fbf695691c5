import { resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { InvalidInput } from "../../src/core/errors.ts"
import { describeError } from "../../src/node/files.ts"
import type { Workload } from "../workload.ts"

const isTableOfFunctions = (value: unknown): boolean =>
  typeof value === "object" &&
  value !== null &&
  Object.values(value).every((item) => typeof item === "function")

const parts: Readonly<Record<string, readonly [string, (value: unknown) => boolean]>> = {
  cobTypes: [
    "a list of types from defineCob",
    (value) =>
      Array.isArray(value) &&
      value.every((type: { name?: unknown } | null) => typeof type?.name === "string"),
  ],
  operations: ["an object of functions", isTableOfFunctions],
  invariants: ["an object of functions", isTableOfFunctions],
}

/** The default export of a module. Throws `InvalidInput`. */
export const loadWorkload = async (path: string | undefined): Promise<Workload> => {
  if (path === undefined) return {}
  const refuse = (cause: string) =>
    new InvalidInput({ message: `Could not load the workload ${path}: ${cause}.` })
  const { default: workload } = (await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
    throw refuse(describeError(error))
  })) as { default?: unknown }
  if (typeof workload !== "object" || workload === null) throw refuse("its default export is not an object")
  for (const [name, value] of Object.entries(workload)) {
    const part = Object.hasOwn(parts, name) ? parts[name] : undefined
    if (part === undefined) throw refuse(`${name} is none of ${Object.keys(parts).join(", ")}`)
    if (!part[1](value)) throw refuse(`${name} is not ${part[0]}`)
  }
  return workload
}
