/**
 * Keys that a call does not have. Most are passed over with a warning, so that a caller may hand on a larger object.
 * One that asks to hold something back is refused, since what has been published cannot be recalled.
 */
import { InvalidInput } from "../core/errors.ts"

/** The keys of an argument. `true` stands for a value that is not looked into. */
export type Keys = { readonly [key: string]: Keys | true }

type Fields = Readonly<Record<string, unknown>>

export interface UnknownKey {
  /** From the argument down, such as `refs.source`. */
  readonly path: string
  readonly name: string
  readonly value: unknown
  /** The known key that it looks like. */
  readonly meant: string | undefined
}

export const hasFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value)

const fillers = /^(is|be|as|make|keep|mark|only|mode|flag|level|default|repo|repository|project|org)$/

/** `isPrivate`, `private_repo` and `--PRIVATE` all give `private`. */
const stemOf = (name: string): string =>
  name
    .replaceAll(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter((word) => !fillers.test(word))
    .join("")

/** Whether a slip of the fingers turns one into the other: a letter too many, too few, wrong, or swapped. */
const isWithin = (slips: number, a: string, b: string): boolean => {
  if (a === b) return true
  if (slips === 0 || Math.abs(a.length - b.length) > slips) return false
  if (a[0] === b[0]) return isWithin(slips, a.slice(1), b.slice(1))
  const rest = (inA: number, inB: number) => isWithin(slips - 1, a.slice(inA), b.slice(inB))
  return rest(1, 1) || rest(1, 0) || rest(0, 1) || (a[0] === b[1] && a[1] === b[0] && rest(2, 2))
}

const resembles = (stem: string, ...words: string[]): boolean =>
  words.some((word) => isWithin(word.length > 7 ? 2 : 1, stem, word))

export const unknownKeysIn = (given: unknown, known: Keys, within = ""): UnknownKey[] => {
  if (Array.isArray(given))
    return given.flatMap((item) => (hasFields(item) ? unknownKeysIn(item, known, within) : []))
  if (!hasFields(given)) return []
  return Object.entries(given).flatMap(([name, value]) => {
    const inner = Object.hasOwn(known, name) ? known[name] : undefined
    if (value === undefined || inner === true) return []
    if (inner !== undefined) return unknownKeysIn(value, inner, `${within}${name}.`)
    const stem = stemOf(name)
    const meant = Object.keys(known).find((key) => stem !== "" && resembles(stem, stemOf(key)))
    return [{ path: within + name, name, value, meant }]
  })
}

const textOf = (value: unknown): string =>
  hasFields(value)
    ? textOf(typeof value.type === "string" ? value.type : "")
    : typeof value === "string"
      ? value.trim().toLowerCase()
      : ""

const isOff = (value: unknown): boolean =>
  value === false || value === 0 || /^(false|no|off|0|none|never|block)$/.test(textOf(value))

const isOpen = (value: unknown): boolean => /^(public|all|anyone|everyone|open|\*)$/.test(textOf(value))

const isOn = (value: unknown): boolean =>
  Boolean(value) && !isOff(value) && !isOpen(value) && !(Array.isArray(value) && value.length === 0)

const namesOfSecrecy =
  /^(priv|secret|hidden|hide|internal|unlisted|restricted|protected|sensitive|encrypt(ed)?|invite|(no[nt]?)public)$/

const wantsPrivacy = (stem: string, value: unknown): boolean => {
  if (resembles(stem, "private", "privacy", "confidential") || namesOfSecrecy.test(stem)) return isOn(value)
  const isAboutOpenness =
    resembles(stem, "visibility", "visible", "public") || /^(vis|access|shared?|listed)$/.test(stem)
  if (isAboutOpenness) return isOff(value) || !(isOpen(value) || /^(true|yes|1|)$/.test(textOf(value)))
  return textOf(value) === "private"
}

/** What a key may be asking for, whatever it is called. */
const wishes = {
  privacy: wantsPrivacy,
  audience: (stem: string, value: unknown) =>
    isOn(value) &&
    (resembles(stem, "allow", "allowed", "allowlist", "whitelist", "audience") ||
      /^(allow(ed)?(dids|peers|nodes|users)|acl|access(list)?|readers|viewers|visibleto|shared?with|restrict(ed)?to)$/.test(
        stem,
      )),
  exclusion: (stem: string, value: unknown) =>
    isOn(value) && /^(disallow(ed)?|deny|denied|denylist|blocklist|blacklist|exclude|revoke)$/.test(stem),
  removal: (stem: string, value: unknown) =>
    isOn(value) && (resembles(stem, "remove", "delete") || /^(rm|rescind|removemembers?)$/.test(stem)),
  rehearsal: (stem: string, value: unknown) => isOn(value) && resembles(stem, "dryrun"),
  noSeeding: (stem: string, value: unknown) =>
    /^(no(seed|announce|sync|publish)|local|offline)$/.test(stem)
      ? isOn(value)
      : isOff(value) &&
        (resembles(stem, "seed", "seeding", "announce", "publish") ||
          /^(seeded|seedingpolicy|policy|scope|sync|replicate|discoverable)$/.test(stem)),
  narrowScope: (stem: string, value: unknown) =>
    textOf(value) === "followed" || (stem === "followed" && value === true),
  branch: (stem: string, value: unknown) =>
    Boolean(value) &&
    (resembles(stem, "branch", "defaultbranch") ||
      /^(ref(name)?|branch(es|name)|(main|git|base|source|initial)branch)$/.test(stem)),
  anonymity: (stem: string, value: unknown) =>
    isOn(value) && /^(proxy|socks5?(proxy)?|tor|onion)$/.test(stem),
  passphrase: (stem: string, value: unknown) =>
    isOn(value) &&
    (resembles(stem, "passphrase", "password") ||
      /^(pass|passwd|pwd|(key|rad)pass(word|phrase))$/.test(stem)),
} as const

/** For each wish that a call would otherwise betray, how to say it instead. */
export type Remedies = { readonly [Wish in keyof typeof wishes]?: string | undefined }

export interface Dangers {
  readonly remedies: Remedies
  /** Whether to look inside the values of unknown keys, as in `{ options: { private: true } }`. */
  readonly isDeep?: boolean
}

const keyShownMax = 80
const nestingMax = 2

const shownKey = ({ path }: Pick<UnknownKey, "path">): string => JSON.stringify(path.slice(0, keyShownMax))

/** Names the key and never its value, which may be a secret. */
export const warningOf = (what: string, key: UnknownKey): string =>
  `${what} has no key ${shownKey(key)}, so it was ignored.${key.meant ? ` Did you mean "${key.meant}"?` : ""}`

const remedyFor = (name: string, value: unknown, remedies: Remedies, depth: number): string | undefined => {
  const stem = stemOf(name)
  for (const [wish, remedy] of Object.entries(remedies))
    if (remedy !== undefined && wishes[wish as keyof Remedies](stem, value)) return remedy
  if (depth === 0 || !hasFields(value)) return undefined
  for (const [inner, held] of Object.entries(value)) {
    const remedy = remedyFor(inner, held, remedies, depth - 1)
    if (remedy !== undefined) return remedy
  }
  return undefined
}

/** The refusal of the first key that cannot safely be ignored. `what` is the call or the thing that lacks the key. */
export const exposureBy = (
  what: string,
  keys: readonly Omit<UnknownKey, "meant">[],
  { remedies, isDeep = false }: Dangers,
): InvalidInput | undefined => {
  for (const key of keys) {
    const remedy = remedyFor(key.name, key.value, remedies, isDeep ? nestingMax : 0)
    if (remedy === undefined) continue
    const message = `${what} has no key ${shownKey(key)}, and to ignore it could expose data, so nothing was done. ${remedy}`
    return new InvalidInput({ message })
  }
  return undefined
}
