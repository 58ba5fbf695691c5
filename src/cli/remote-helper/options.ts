/** The options that Git passes on: `git push -o …`, leases, depths, filters and verbosity. */
import * as Result from "effect/Result"
import { type Oid, parseOid } from "../../core/ids.ts"

export interface Options {
  readonly quiet: boolean
  readonly sync: boolean
  readonly hints: boolean
  readonly message: readonly string[]
  readonly draft: boolean
  readonly base?: string
  readonly target?: string
  /** A local branch to make for a new patch; `true` for the default name. */
  readonly branch?: string | true
  /** Where each ref must be for a forced push to go ahead; `null` if it must not exist. */
  readonly leases: ReadonlyMap<string, Oid | null>
  /** Every ref of the push is taken, or none. */
  readonly atomic: boolean
  readonly dryRun: boolean
  readonly progress: boolean
  /** For `git fetch-pack`, by the option that set each. Empty for one that was taken back. */
  readonly fetchFlags: ReadonlyMap<string, string>
  readonly shallowExcludes: readonly string[]
}

export const noOptions: Options = {
  quiet: false,
  sync: true,
  hints: false,
  message: [],
  draft: false,
  leases: new Map(),
  atomic: false,
  dryRun: false,
  progress: false,
  fetchFlags: new Map(),
  shallowExcludes: [],
}

const escapes: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
}

/** Git puts C-style quotes around a value with a quote, a backslash or anything but ASCII in it. */
const unquoted = (value: string): string => {
  if (!/^".*"$/s.test(value)) return value
  const bytes = Buffer.from(value.slice(1, -1))
    .toString("latin1")
    .replace(/\\([0-7]{3}|.)/gs, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (escapes[code] ?? code),
    )
  return Buffer.from(bytes, "latin1").toString()
}

const known =
  "sync, no-sync, hints, patch.message=…, patch.draft, patch.base=…, patch.target=… and patch.branch[=…]"

const pushOption = (options: Options, given: string): Partial<Options> | undefined => {
  const [, key = given, value] = /^([^=]*)=(.*)$/s.exec(given) ?? []
  if (value === undefined) {
    return new Map<string, Partial<Options>>([
      ["sync", { sync: true }],
      ["no-sync", { sync: false }],
      ["sync.debug", {}],
      ["hints", { hints: true }],
      ["patch.draft", { draft: true }],
      ["patch.branch", { branch: true }],
    ]).get(key)
  }
  return new Map<string, Partial<Options>>([
    ["patch.message", { message: [...options.message, value] }],
    ["patch.base", { base: value.trim() }],
    ["patch.target", { target: value.trim() }],
    ["patch.branch", { branch: value.trim() }],
  ]).get(key)
}

/** What `git fetch-pack` calls each option. One that ends in `=` takes the value. */
const fetchFlags = new Map([
  ["depth", "--depth="],
  ["deepen-since", "--shallow-since="],
  ["deepen-relative", "--deepen-relative"],
  ["update-shallow", "--update-shallow"],
  ["filter", "--filter="],
  ["from-promisor", "--from-promisor"],
  ["refetch", "--refetch"],
  ["followtags", "--include-tag"],
  ["cloning", "--cloning"],
])

const fetchOption = (options: Options, name: string, value: string): Partial<Options> | undefined => {
  const flag = fetchFlags.get(name)
  if (flag === undefined) return undefined
  // Before it fetches the tags that follow, Git takes back a depth by setting it to 0.
  const isOff = value === "false" || value === "0" || value === ""
  const word = isOff ? "" : flag.endsWith("=") ? flag + value : flag
  return { fetchFlags: new Map(options.fetchFlags).set(name, word) }
}

const changeBy = (options: Options, name: string, value: string): Partial<Options> | undefined => {
  switch (name) {
    case "verbosity":
      return { quiet: value === "0" }
    case "progress":
      return { progress: value === "true" }
    case "atomic":
      return { atomic: value === "true" }
    case "dry-run":
      return { dryRun: value === "true" }
    case "cas": {
      const [ref = "", at = ""] = value.split(":")
      return { leases: new Map(options.leases).set(ref, (/[^0]/.test(at) && parseOid(at)) || null) }
    }
    case "push-option":
      return pushOption(options, value)
    case "deepen-not":
      return { shallowExcludes: [...options.shallowExcludes, value] }
    // Git checks the reflog by itself, and nothing here asks for a certificate.
    case "force-if-includes":
    case "pushcert":
      return {}
    default:
      return fetchOption(options, name, value)
  }
}

/** Gives nothing for an option that is not supported, and fails for one that a push must not go on without. */
export const withOption = (
  options: Options,
  name: string,
  quoted: string,
): Result.Result<Options | undefined, string> => {
  const value = unquoted(quoted)
  if (name === "pushcert" && value === "true")
    return Result.fail(
      "Radicle takes no push certificate: it signs your refs with your Radicle key. Push with --signed=if-asked, or set push.gpgSign to if-asked.",
    )
  const change = changeBy(options, name, value)
  if (change === undefined && name === "push-option")
    return Result.fail(
      `"${value}" is not a push option. There are ${known}. If it comes from push.pushOption, run \`git -c push.pushOption= push\`.`,
    )
  return Result.succeed(change && { ...options, ...change })
}
