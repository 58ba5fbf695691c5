/** Which refs are canonical, and who decides each, as an identity document lays it down. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { byteOrder } from "../bytes.ts"
import { branchRef, isQualifiedRefName, isRefName } from "../git/ref-name.ts"
import { delegatesMax, type Doc, projectOf } from "../identity/doc.ts"
import { type Did, DidFromText } from "../ids.ts"
import { isJsonObject, type Json, type JsonObject } from "../json/parse.ts"
import { decoderOf, record, respelled } from "../json/shape.ts"
import { memoize } from "../memo.ts"
import { bySpecificity, isPattern, matchesPattern } from "./pattern.ts"

export const canonicalRefsPayload = "xyz.radicle.crefs"

export interface Rule {
  readonly pattern: string
  readonly allow: readonly Did[]
  /** Whether `allow` was written as "delegates". */
  readonly followsDelegates: boolean
  readonly threshold: number
}

export interface CanonicalRules {
  /** The most specific first. */
  readonly rules: readonly Rule[]
  /** Each symbolic ref, `HEAD` among them, with its immediate target. */
  readonly symbolic: readonly (readonly [name: string, target: string])[]
  /** The qualified name that `HEAD` leads to. */
  readonly defaultBranch: string
}

const AnyObject = Schema.declare(isJsonObject, { expected: "an object" })
const decodePayload = decoderOf(record({ rules: AnyObject, symbolic: Schema.optionalKey(AnyObject) }))
const Delegates = respelled(Schema.Literal("delegates"), (json) =>
  isJsonObject(json) && json.delegates === null && Object.keys(json).length === 1 ? "delegates" : json,
)
const decodeRule = decoderOf(
  Schema.Struct({
    allow: Schema.Union([Delegates, Schema.Array(DidFromText)]),
    threshold: Schema.Int,
  }),
)

const isReserved = (name: string): boolean => `${name}/`.startsWith("refs/rad/")

/** The one rule that governs a name. */
export const ruleFor = (rules: readonly Rule[], name: string): Rule | undefined =>
  rules.find((rule) => matchesPattern(rule.pattern, name))

const readRule = (doc: Doc, pattern: string, json: Json): Result.Result<Rule, string> =>
  Result.flatMap(decodeRule(json), ({ allow: written, threshold }) => {
    const allow = written === "delegates" ? doc.delegates : [...new Set(written)]
    if (!isPattern(pattern) || isReserved(pattern))
      return Result.fail(`${pattern} is not a pattern for a rule`)
    if (allow.length > delegatesMax || threshold < 1 || threshold > allow.length) {
      return Result.fail(`the threshold of ${pattern} does not fit the ${allow.length} that it allows`)
    }
    return Result.succeed({ pattern, allow, followsDelegates: written === "delegates", threshold })
  })

/** Each name with its immediate target. One that is not qualified has to be another entry, in any order. */
const readSymbolic = (written: JsonObject): Result.Result<Map<string, string>, string> => {
  const symbolic = new Map<string, string>()
  for (const name of Object.keys(written).sort(byteOrder)) {
    const target = written[name]
    const isValid =
      typeof target === "string" &&
      [name, target].every((ref) => isRefName(ref) && !isReserved(ref)) &&
      (isQualifiedRefName(target) || Object.hasOwn(written, target))
    if (!isValid) return Result.fail(`the symbolic ref ${name} has a bad name or target`)
    symbolic.set(name, target)
  }
  return Result.succeed(symbolic)
}

/** Where each name leads in the end. No link is followed twice. */
const endsOf = (symbolic: ReadonlyMap<string, string>): Result.Result<Map<string, string>, string> => {
  const ends = new Map<string, string>()
  for (const name of symbolic.keys()) {
    const chain = new Set<string>()
    let at = name
    for (let next; !ends.has(at) && (next = symbolic.get(at)); at = next) {
      if (chain.has(at)) return Result.fail(`the symbolic ref ${at} leads to itself`)
      chain.add(at)
    }
    const end = ends.get(at) ?? at
    for (const link of chain) ends.set(link, end)
  }
  return Result.succeed(ends)
}

const readRules = (doc: Doc): Result.Result<CanonicalRules, string> =>
  Result.gen(function* () {
    const written = doc.payload[canonicalRefsPayload]
    // A payload is free-form, so the last of a repeated key wins. The copy forgets that one was repeated.
    const fields = isJsonObject(written) ? { ...written } : written
    const payload = yield* decodePayload(fields === undefined ? { rules: {} } : fields)
    const rules = yield* Result.all(
      Object.entries(payload.rules).map(([key, rule]) => readRule(doc, key, rule)),
    )
    const symbolic = yield* readSymbolic(payload.symbolic ?? {})
    const project = Result.map(projectOf(doc), ({ defaultBranch }) => branchRef(defaultBranch))
    const defaultBranch = (yield* endsOf(symbolic)).get("HEAD") ?? (yield* project)

    if (symbolic.has("HEAD")) {
      if (Result.isSuccess(project) && project.success !== defaultBranch) {
        return yield* Result.fail("HEAD does not lead to the project's default branch")
      }
      // Heartwood checks the first rule in byte order here, though the most specific one counts the votes.
      const first = ruleFor(
        rules.toSorted((a, b) => byteOrder(a.pattern, b.pattern)),
        defaultBranch,
      )
      if (first?.followsDelegates !== true || first.threshold !== doc.threshold) {
        return yield* Result.fail(
          "the default branch needs a rule for the delegates at the document's threshold",
        )
      }
    } else {
      symbolic.set("HEAD", defaultBranch)
      if (ruleFor(rules, defaultBranch) === undefined) {
        rules.push({
          pattern: defaultBranch,
          allow: doc.delegates,
          followsDelegates: true,
          threshold: doc.threshold,
        })
      }
    }

    for (const [name, end] of yield* endsOf(symbolic)) {
      if (ruleFor(rules, end) === undefined) {
        return yield* Result.fail(`the symbolic ref ${name} leads to a name that no rule matches`)
      }
      if (ruleFor(rules, name) !== undefined)
        return yield* Result.fail(`a rule matches the symbolic ref ${name}`)
    }
    return {
      rules: rules.sort((a, b) => bySpecificity(a.pattern, b.pattern)),
      symbolic: [...symbolic],
      defaultBranch,
    }
  })

/** One bad entry voids them all: there are then no canonical refs and no default branch. */
export const canonicalRules: (doc: Doc) => Result.Result<CanonicalRules, string> = memoize(256, readRules)

export const defaultBranchOf = (doc: Doc): string | undefined =>
  Result.getOrUndefined(canonicalRules(doc))?.defaultBranch
