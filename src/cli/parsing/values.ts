/** The kinds of value that flags and arguments take. Ids may have stray spaces around them. */
import { isQualifiedRefName } from "../../core/git/ref-name.ts"
import {
  didOf,
  type Did,
  type NodeId,
  type Oid,
  parseOid,
  parsePeer,
  parseRepoId,
  type RepoId,
} from "../../core/ids.ts"
import { aliasRule, isAlias } from "../../node/home/config-schema.ts"

export interface Value<A> {
  /** As the help shows it. */
  readonly name: string
  readonly expected: string
  readonly parse: (text: string) => A | undefined
}

const trimmed = <A>(name: string, expected: string, parse: Value<A>["parse"]): Value<A> => ({
  name,
  expected,
  parse: (given) => parse(given.trim()),
})

export const text = (name = "TEXT"): Value<string> => ({ name, expected: "text", parse: (given) => given })

export const word = (name: string): Value<string> => trimmed(name, "some text", (given) => given || undefined)

export const repoId: Value<RepoId> = trimmed("RID", "a repository id, like rad:z3gqc…", (given) =>
  parseRepoId(given.replace(/^rad:\/\//, "")),
)

export const nodeId: Value<NodeId> = trimmed("NID", "a node id (z6Mk…) or a DID", parsePeer)

export const did: Value<Did> = trimmed("DID", "a DID (did:key:z6Mk…) or a node id", (given) => {
  const node = parsePeer(given)
  return node && didOf(node)
})

export const alias: Value<string> = trimmed("ALIAS", aliasRule, (given) =>
  isAlias(given) ? given : undefined,
)

export const remoteName: Value<string> = trimmed("NAME", "a name that Git allows for a remote", (given) =>
  !given.startsWith("-") && isQualifiedRefName(`refs/remotes/${given}/x`) ? given : undefined,
)

export const title: Value<string> = trimmed(
  "TITLE",
  "one line that is not empty",
  (given) => /^[^\r\n]+$/.exec(given)?.[0],
)

export const objectId = word("ID")

export const oid: Value<Oid> = trimmed("OID", "40 hex digits", parseOid)

export const count: Value<number> = trimmed("N", "a whole number", (given) =>
  /^\d{1,15}$/.test(given) ? Number(given) : undefined,
)

export const positive: Value<number> = trimmed(
  "N",
  "a whole number above 0",
  (given) => count.parse(given) || undefined,
)

export const oneOf = <const Choice extends string>(...choices: Choice[]): Value<Choice> =>
  trimmed(choices.join("|"), choices.join(" or "), (given) => choices.find((choice) => choice === given))

export const either = <A, B>(first: Value<A>, second: Value<B>): Value<A | B> => ({
  name: `${first.name}|${second.name}`,
  expected: `${first.expected}, or ${second.expected}`,
  parse: (given) => first.parse(given) ?? second.parse(given),
})

export const scope = oneOf("all", "followed")

export const featureLevel = oneOf("none", "root", "parent")

const unitsMs: readonly (readonly [RegExp, number])[] = [
  [/^(ns|nsec|nanos)$/, 1e-6],
  [/^(us|µs|usec)$/, 1e-3],
  [/^(ms|msec|millis)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|wks?|weeks?)$/, 604_800_000],
  [/^(M|months?)$/, 2_630_016_000],
  [/^(y|yrs?|years?)$/, 31_557_600_000],
]

/** In milliseconds. A bare number is seconds, as it was in older versions of Radicle. */
export const duration: Value<number> = trimmed("DURATION", "a duration, like 9s or 2h 30min", (given) => {
  if (/^\d+$/.test(given)) return Number(given) * 1000
  let totalMs = 0
  const rest = given.replace(/(\d+(?:\.\d+)?)\s*([a-zµM]+)\s*/g, (_, amount: string, unit: string) => {
    totalMs += Number(amount) * (unitsMs.find(([pattern]) => pattern.test(unit))?.[1] ?? NaN)
    return ""
  })
  return given !== "" && rest === "" && Number.isFinite(totalMs) ? Math.ceil(totalMs) : undefined
})

export const peerAddress: Value<string> = trimmed(
  "NID@ADDRESS",
  "an address, like z6Mk…@host:8776",
  (given) =>
    given.startsWith("/") || (parsePeer(given.split("@")[0] ?? "") && given.includes("@"))
      ? given.replace(/^did:key:/, "")
      : undefined,
)
