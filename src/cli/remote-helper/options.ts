/** The options that Git passes on: `git push -o …`, leases and verbosity. */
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
}

export const noOptions: Options = {
  quiet: false,
  sync: true,
  hints: false,
  message: [],
  draft: false,
  leases: new Map(),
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

/** Gives nothing for an option that is not supported, and fails for a push option that is not known. */
export const withOption = (
  options: Options,
  name: string,
  quoted: string,
): Result.Result<Options | undefined, string> => {
  const value = unquoted(quoted)
  if (name === "verbosity") return Result.succeed({ ...options, quiet: value === "0" })
  if (name === "cas") {
    const [ref = "", at = ""] = value.split(":")
    return Result.succeed({
      ...options,
      leases: new Map(options.leases).set(ref, (/[^0]/.test(at) && parseOid(at)) || null),
    })
  }
  if (name !== "push-option") return Result.succeed(undefined)
  const change = pushOption(options, value)
  return change
    ? Result.succeed({ ...options, ...change })
    : Result.fail(`"${value}" is not a push option. There are ${known}.`)
}
