import { randomUUID } from "node:crypto"
import { mkdirSync, realpathSync, statSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaIssue from "effect/SchemaIssue"
import { unknownKeysIn } from "../../api/unknown-keys.ts"
import { InvalidInput, type StorageFailed } from "../../core/errors.ts"
import { isJsonObject, parseJson, plainJson } from "../../core/json/parse.ts"
import { limits } from "../../core/limits.ts"
import { aliasRule, CliConfig, type Config, configSchema, isAlias } from "./config-schema.ts"
import { inUsualSpelling, isObject } from "./config-spellings.ts"
import { createOnce, onDisk, writeAtomically } from "../files.ts"
import { homePaths } from "./home.ts"
import { readTextFile, readTextFileIfPresent } from "../text-file.ts"

/** The file as it is written: no defaults, and every key. */
export type RawConfig = Record<string, unknown>

/** Under any other key, Heartwood takes whatever is JSON. */
const heartwoodKeys = ["publicExplorer", "preferredSeeds", "web", "cli", "node"]

const parseRaw = (
  text: string,
  path: string,
  keys?: readonly string[],
): Result.Result<RawConfig, InvalidInput> =>
  parseJson(text, keys).pipe(
    Result.flatMap((json) =>
      isJsonObject(json) ? Result.succeed(plainJson(json) as RawConfig) : Result.fail("expected an object"),
    ),
    Result.mapError((cause) => new InvalidInput({ message: `${path}: ${cause}.` })),
  )

// `JSON.stringify` refuses the integers above 2^53 that people write to mean "no limit".
const format = (raw: RawConfig): string => {
  const mark = randomUUID()
  const text = JSON.stringify(
    raw,
    (_, value: unknown) => (typeof value === "bigint" ? `${mark}${value}` : value),
    2,
  )
  return `${text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1")}\n`
}

/** The old keys `node.policy` and `node.scope`, when both are valid, override `node.seedingPolicy`. */
const withOldPolicy = (config: Config, { policy, scope }: RawConfig): Config => {
  if ((policy !== "allow" && policy !== "block") || (scope !== "all" && scope !== "followed")) return config
  const seedingPolicy =
    policy === "allow" ? ({ default: policy, scope } as const) : ({ default: policy } as const)
  return { ...config, node: { ...config.node, seedingPolicy } }
}

const decode = (raw: RawConfig, path: string): Result.Result<Config, InvalidInput> =>
  Result.mapBoth(Schema.decodeUnknownResult(configSchema())(raw), {
    onSuccess: (config) => withOldPolicy(config, raw.node as RawConfig),
    onFailure: ({ issue }) => {
      const [first] = SchemaIssue.makeFormatterStandardSchemaV1()(issue).issues
      const place = first?.path?.map((key) => String(typeof key === "object" ? key.key : key)).join(".")
      return new InvalidInput({ message: `${path}, at ${place}: ${first?.message}.` })
    },
  })

const faultUnder = (raw: RawConfig, path: string, sapwood: unknown): InvalidInput | undefined =>
  Result.getOrUndefined(Result.flip(decode({ ...raw, sapwood }, path)))

/** Each key under `sapwood` stands or falls alone, so that a slip in one does not lift the quota. */
const withoutFaultsOfOurs = (raw: RawConfig, path: string): Result.Result<Config, InvalidInput> => {
  const [sapwood, faults] = [{} as RawConfig, [] as string[]]
  for (const [key, value] of Object.entries(isObject(raw.sapwood) ? raw.sapwood : {})) {
    const fault = faultUnder(raw, path, { [key]: value })
    if (fault) faults.push(`${fault.message} sapwood.${key} has its default.`)
    else sapwood[key] = value
  }
  if (!isObject(raw.sapwood))
    faults.push(`${faultUnder(raw, path, raw.sapwood)?.message} The keys under it have their defaults.`)
  return Result.map(decode({ ...raw, sapwood }, path), (config) => ({ ...config, faults }))
}

/** A quota that is misspelled or malformed must not pass for none. */
const quotaFaultIn = (raw: RawConfig, path: string): string | undefined => {
  const quota = isObject(raw.sapwood) ? raw.sapwood.quota : undefined
  const known = { quota: { total: true, perStranger: true } } as const
  const slip = unknownKeysIn(raw.sapwood, known, "sapwood.").find(
    (key) => key.meant === "quota" || key.path.startsWith("sapwood.quota."),
  )
  if (slip) return `${path}, at ${slip.path}: Expected sapwood.quota.total or sapwood.quota.perStranger.`
  return quota === undefined ? undefined : faultUnder(raw, path, { quota })?.message
}

/** `path` names the source in an error. Heartwood does not read the keys under `sapwood`, so a fault there is not fatal. */
export const parseConfig = (text: string, path: string): Result.Result<Config, InvalidInput> =>
  Result.flatMap(parseRaw(text, path, heartwoodKeys), () => {
    const raw = inUsualSpelling(JSON.parse(text) as RawConfig)
    const read = Result.orElse(decode(raw, path), () => withoutFaultsOfOurs(raw, path))
    return Result.map(read, (config) => {
      const quotaFault = quotaFaultIn(raw, path)
      if (quotaFault === undefined) return config
      const others = (config.faults ?? []).filter((fault) => !fault.startsWith(quotaFault))
      return { ...config, faults: [...others, quotaFault], quotaFault }
    })
  })

const readWith = <A>(home: string, parse: (text: string, path: string) => Result.Result<A, InvalidInput>) => {
  const path = homePaths(home).config
  return Effect.flatMap(readTextFileIfPresent(path, limits.configSizeMaxBytes), (text) =>
    text === undefined ? Effect.succeed(undefined) : Effect.fromResult(parse(text, path)),
  )
}

/** With defaults filled in. Gives nothing if the home has no `config.json`. */
export const readConfig = (home: string): Effect.Effect<Config | undefined, InvalidInput> =>
  readWith(home, parseConfig)

/** Checks only that key. Gives nothing if the home has no `config.json`. */
export const readAlias = (home: string): Effect.Effect<string | undefined, InvalidInput> =>
  readWith(home, (text, path) =>
    Result.flatMap(parseRaw(text, path, heartwoodKeys), ({ node }) => {
      const alias = (node as RawConfig | null | undefined)?.alias
      return typeof alias === "string" && isAlias(alias)
        ? Result.succeed(alias)
        : Result.fail(new InvalidInput({ message: `${path}, at node.alias: Expected ${aliasRule}.` }))
    }),
  )

/** Checks only that key. A file that is missing or cannot be read asks for none. */
export const readWantsHints = (home: string): Effect.Effect<boolean> =>
  readWith(home, (text, path) => parseRaw(text, path, heartwoodKeys)).pipe(
    Effect.flatMap((raw) => Schema.decodeUnknownEffect(CliConfig)(raw && inUsualSpelling(raw))),
    Effect.match({ onFailure: () => false, onSuccess: ({ cli }) => cli.hints }),
  )

/** Writes a configuration that dials nobody, for Heartwood too. An existing file is left as it is. */
export const createConfig = Effect.fnUntraced(function* (
  home: string,
  alias: string,
): Effect.fn.Return<void, InvalidInput | StorageFailed> {
  if (!isAlias(alias))
    return yield* new InvalidInput({ message: `${JSON.stringify(alias)} is not ${aliasRule}.` })
  const { root, config } = homePaths(home)
  const node = { alias, network: "test", peers: { type: "static" }, listen: [], connect: [] }
  yield* onDisk(`write ${config}`, async () => {
    mkdirSync(root, { recursive: true })
    await createOnce(config, () => format({ preferredSeeds: [], node }))
  })
})

/** Replaces the file with what `edit` makes of it, if that is valid. Keys that `edit` leaves alone survive. */
export const editConfig = Effect.fnUntraced(function* (
  home: string,
  edit: (raw: RawConfig) => RawConfig,
): Effect.fn.Return<Config, InvalidInput | StorageFailed> {
  const path = homePaths(home).config
  const raw = yield* Effect.fromResult(parseRaw(yield* readTextFile(path, limits.configSizeMaxBytes), path))
  const text = format(edit(raw))
  const edited = inUsualSpelling(JSON.parse(text) as RawConfig)
  const config = yield* Effect.fromResult(decode(edited, path))
  // Faults that are there already must be removable one at a time.
  const quotaFault = quotaFaultIn(raw, path) ? undefined : quotaFaultIn(edited, path)
  if (quotaFault !== undefined) return yield* new InvalidInput({ message: quotaFault })
  // The file may be a link into the user's own dotfiles.
  yield* onDisk(`write ${path}`, () =>
    writeAtomically(realpathSync(path), text, { mode: statSync(path).mode & 0o777 }),
  )
  return config
})
