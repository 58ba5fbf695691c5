/** The words of `--set` and `--sweep`. */
import type { Value } from "../../parsing/values.ts"

/** `null` is no limit. */
type Setting = number | string | null

export interface Assignment {
  readonly name: string
  readonly values: readonly Setting[]
}

const numberIn = (text: string): number | undefined => {
  const [, digits, percent] = /^(-?(?:\d+\.?\d*|\.\d+)(?:e\d+)?)(%?)$/.exec(text.trim()) ?? []
  return digits === undefined ? undefined : Number(digits) / (percent ? 100 : 1)
}

const settingIn = (word: string): Setting => (word === "unlimited" ? null : (numberIn(word) ?? word))

/** The study checks it, as it does what `--set` gives. */
export const bandwidth: Value<Setting> = { name: "N", expected: "a number, or unlimited", parse: settingIn }

export const amount: Value<number> = { name: "N", expected: "a number, like 0.3 or 30%", parse: numberIn }

export const isFileName = (value: Setting): value is string =>
  typeof value === "string" && /[./\\]/.test(value)

export const fileName: Value<string> = {
  name: "FILE",
  expected: "a file, like mine.json",
  parse: (given) => (isFileName(given) ? given.trim() : undefined),
}

const assignmentIn = (given: string): Assignment | undefined => {
  const [, name, list] = /^\s*([\w-]+)\s*=(.*)$/.exec(given) ?? []
  const words = list?.split(",").map((word) => word.trim()) ?? [""]
  if (name === undefined || words.includes("")) return undefined
  return {
    // A parameter may be spelled as its flag is.
    name: name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase()),
    values: words.map(settingIn),
  }
}

export const sweepOf: Value<Assignment> = {
  name: "NAME=A,B",
  expected: "a parameter and its values, like loss=0,0.1,0.3",
  parse: assignmentIn,
}

export const settingOf: Value<Assignment> = {
  name: "NAME=VALUE",
  expected: "a parameter and one value, like fanOut=3",
  parse: (given) => (given.includes(",") ? undefined : assignmentIn(given)),
}
