import { existsSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { keysOf } from "../../api/call-table.ts"
import { type Keys, unknownKeysIn } from "../../api/unknown-keys.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { parseJson, plainJson } from "../../core/json/parse.ts"
import { limits } from "../../core/limits.ts"
import { configSchema } from "../../node/home/config-schema.ts"
import { editConfig, type RawConfig, readConfig } from "../../node/home/config.ts"
import { readTextFile } from "../../node/text-file.ts"
import { home, homeConfig, noIdentity } from "../environment.ts"
import { isObject, jsonFrom } from "../json-input.ts"
import { writeNewConfig } from "../new-config.ts"
import { command, group } from "../parsing/command.ts"
import { argument, json, required } from "../parsing/parameters.ts"
import { alias, text, word } from "../parsing/values.ts"
import { editFile } from "../terminal/editor.ts"
import { done, jsonText, print, report, warn } from "../terminal/output.ts"

const memberOf = (value: unknown, name: string): unknown =>
  isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined

const valueAt = (config: unknown, key: string): unknown => key.split(".").reduce(memberOf, config)

const changedAt = (value: unknown, [name, ...rest]: string[], change: (old: unknown) => unknown): unknown =>
  name === undefined
    ? change(value)
    : { ...(isObject(value) ? value : {}), [name]: changedAt(memberOf(value, name), rest, change) }

const asWritten: Effect.Effect<unknown, SapwoodError> = Effect.suspend(() =>
  Effect.flatMap(readTextFile(home().config, limits.configSizeMaxBytes), (content) =>
    jsonFrom(content, home().config),
  ),
)

const linesOf = (value: unknown): string[] => {
  if (Array.isArray(value)) return value.flatMap(linesOf)
  return value === null ? [] : [typeof value === "string" ? value : jsonText(value)]
}

const scalarOf = (given: string): unknown =>
  /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(given) ? plainJson(Result.getOrThrow(parseJson(given))) : given

const key = argument(word("KEY"), "A dotted path, such as node.alias")
const value = argument(text("VALUE"), "A boolean, a number, or else text")

/** Such a key is still written: it may be meant for Heartwood, or for a later release. */
const warnIfUnknown = (setting: unknown): void => {
  const known = keysOf(configSchema())
  // `policy` and `scope` are how the default seeding policy used to be spelled.
  const node = { ...(known.node as Keys), policy: true, scope: true } as const
  for (const { path, name, meant } of unknownKeysIn(setting, { ...known, node })) {
    const guess = meant
      ? `Did you mean ${path.slice(0, -name.length)}${meant}?`
      : "`rad config schema` lists the keys."
    warn(`Sapwood does not know the key ${path}, so it has no effect. ${guess}`)
  }
}

const change = Effect.fnUntraced(function* (
  input: { key: string; json: boolean },
  edit: (old: unknown) => unknown,
) {
  const changed = edit(valueAt(yield* asWritten, input.key))
  yield* editConfig(home().root, (raw) => changedAt(raw, input.key.split("."), () => changed) as RawConfig)
  if (changed !== undefined) warnIfUnknown(changedAt({}, input.key.split("."), () => changed))
  report(input, changed ?? null, () => linesOf(changed ?? null))
})

const changeList = (name: string, about: string, edit: (items: unknown[], item: unknown) => unknown[]) =>
  command(name, about, { key, value, json }, function* (input) {
    const old = valueAt(yield* asWritten, input.key) ?? []
    if (!Array.isArray(old)) return yield* new InvalidInput({ message: `${input.key} is not a list.` })
    yield* change(input, () => edit(old, scalarOf(input.value)))
  })

const show = command("show", "Print the configuration, with its defaults", { json }, function* () {
  const { web, faults = [], quotaFault: _, ...config } = yield* homeConfig
  faults.forEach(warn)
  const hasWeb = web.pinned.repositories.length > 0 || Object.keys(web).length > 1
  print(jsonText(hasWeb ? { ...config, web } : config))
})

const get = command("get", "Print one value", { key, json }, function* (input) {
  const config = yield* homeConfig
  // `policy` and `scope` are how the default seeding policy used to be spelled.
  const { default: policy, scope } = config.node.seedingPolicy
  const effective = {
    ...config,
    node: { ...config.node, policy, scope: scope ?? (policy === "allow" ? "all" : "followed") },
  }
  const [found] = [yield* asWritten, effective]
    .map((source) => valueAt(source, input.key))
    .filter((item) => item !== undefined)
  if (found === undefined)
    return yield* new NotFound({ message: `${home().config} has no key ${input.key}.` })
  report(input, found, () => linesOf(found))
})

const init = command(
  "init",
  "Write a new config.json",
  { alias: required("alias", alias, "Your alias"), json },
  function* (input) {
    const { root, config } = home()
    if (existsSync(config) || !(yield* writeNewConfig(root, input.alias)))
      return yield* new InvalidInput({ message: `${config} exists already.` })
    report(input, config, () => done(`Wrote ${config}`))
  },
)

const edit = command("edit", "Open config.json in your editor, and check it afterwards", {}, function* () {
  if (!existsSync(home().config)) return yield* noIdentity()
  yield* editFile(home().config)
  const [message] = (yield* readConfig(home().root))?.faults ?? []
  if (message !== undefined) return yield* new InvalidInput({ message })
})

const schema = command("schema", "Print the JSON Schema of config.json", { json }, function* () {
  const document = yield* Effect.sync(() => Schema.toJsonSchemaDocument(configSchema()))
  const $schema = "https://json-schema.org/draft/2020-12/schema"
  print(jsonText({ $schema, title: "Config", ...document.schema, $defs: document.definitions }))
})

export const config = group(
  "config",
  undefined,
  [
    show,
    get,
    command("set", "Set one value", { key, value, json }, function* (input) {
      yield* change(input, () => scalarOf(input.value))
    }),
    command("unset", "Remove one value, so that its default holds", { key, json }, function* (input) {
      if (valueAt(yield* asWritten, input.key) !== undefined) yield* change(input, () => undefined)
    }),
    changeList("push", "Add to a list", (items, item) => [...items, item]),
    changeList("remove", "Remove from a list", (items, item) => items.filter((other) => other !== item)),
    edit,
    init,
    schema,
  ],
  show,
)
