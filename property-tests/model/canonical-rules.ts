/** Which refs are canonical, and who votes on each. */
import { isDeepStrictEqual } from "node:util"
import { type Document, projectOf, voters } from "./document.ts"
import { attempt, byBytes, isQualified, isRefName } from "./git.ts"
import { count, need, object, optional, shape, text } from "./values.ts"

export interface Rule {
  readonly pattern: string
  readonly allow: readonly string[]
  readonly followsDelegates: boolean
  readonly threshold: number
}

export interface CanonicalRules {
  /** The most specific first. */
  readonly rules: readonly Rule[]
  /** Each with its immediate target. */
  readonly symbolic: Readonly<Record<string, string>>
  readonly defaultBranch: string
}

const literally = (part: string): string =>
  part.replaceAll(/[^\w/]/g, (it) => (/[ -~]/.test(it) ? `\\${it}` : it))

const matches = (pattern: string, name: string): boolean => {
  const [before = "", after] = pattern.split("*").map(literally)
  if (after === undefined) return name === pattern
  if (after === "") return new RegExp(`^${before}`).test(name)
  const isWholeComponent = before.endsWith("/") && after.startsWith("/")
  return new RegExp(
    isWholeComponent ? `^${before}(.+/)?${after.slice(1)}$` : `^${before}[^/]*${after}$`,
  ).test(name)
}

const bySpecificity = (left: Rule, right: Rule): number => {
  const [a, b] = [left.pattern.split("/"), right.pattern.split("/")]
  if (a.length !== b.length) return b.length - a.length
  const pairs = a.map((part, index) => [part, b[index] ?? ""] as const)
  for (const [x, y] of pairs) {
    const [starInX, starInY] = [Buffer.from(x).indexOf("*"), Buffer.from(y).indexOf("*")]
    if (starInX !== starInY) return starInX < 0 ? -1 : starInY < 0 ? 1 : starInY - starInX
    const longer = Buffer.byteLength(y) - Buffer.byteLength(x)
    if (starInX >= 0 && longer !== 0) return longer
  }
  return byBytes(...(pairs.find(([x, y]) => x !== y) ?? ["", ""]))
}

/** The first that matches. */
export const ruleFor = (rules: readonly Rule[], name: string): Rule | undefined =>
  rules.find(({ pattern }) => matches(pattern, name))

const isReserved = (name: string): boolean => name === "refs/rad" || name.startsWith("refs/rad/")

const ruleIn = (doc: Document, pattern: string, json: unknown): Rule => {
  const followsDelegates = ["delegates", { delegates: null }].some((it) =>
    isDeepStrictEqual(it, object(json).allow),
  )
  const allow = followsDelegates ? doc.delegates : voters(object(json).allow)
  const threshold = count(object(json).threshold)
  need(threshold >= 1 && threshold <= allow.length)
  need(isQualified(pattern.replace("*", "star")) && !isReserved(pattern))
  return { pattern, allow, followsDelegates, threshold }
}

const read = (doc: Document): CanonicalRules => {
  const written = shape({ rules: object, symbolic: optional(object, {}) })(
    optional(object, { rules: {} })(doc.payload["xyz.radicle.crefs"]),
  )
  const rules = Object.entries(written.rules)
    .sort(([a], [b]) => byBytes(a, b))
    .map(([pattern, json]) => ruleIn(doc, pattern, json))
  const symbolic = new Map(Object.entries(written.symbolic).map(([name, target]) => [name, text(target)]))
  for (const [name, target] of symbolic) {
    need([name, target].every((ref) => isRefName(ref) && !isReserved(ref)))
    need(isQualified(target) || symbolic.has(target))
  }
  const endOf = (name: string, steps = 0): string => {
    need(steps <= symbolic.size)
    const target = symbolic.get(name)
    return target === undefined ? name : endOf(target, steps + 1)
  }

  const project = projectOf(doc)
  const projectBranch = project && `refs/heads/${project.defaultBranch}`
  const defaultBranch = symbolic.has("HEAD") ? endOf("HEAD") : text(projectBranch)
  const first = ruleFor(rules, defaultBranch)
  if (symbolic.has("HEAD")) {
    need((projectBranch ?? defaultBranch) === defaultBranch)
    need(first?.followsDelegates && first.threshold === doc.threshold)
  } else {
    symbolic.set("HEAD", defaultBranch)
    if (!first) rules.push(ruleIn(doc, defaultBranch, { allow: "delegates", threshold: doc.threshold }))
  }
  for (const name of symbolic.keys()) need(ruleFor(rules, endOf(name)) && !ruleFor(rules, name))
  return { rules: rules.sort(bySpecificity), symbolic: Object.fromEntries(symbolic), defaultBranch }
}

/** Nothing if any entry is invalid: there are then no canonical refs at all. */
export const canonicalRulesOf = (doc: Document): CanonicalRules | undefined => attempt(() => read(doc))
