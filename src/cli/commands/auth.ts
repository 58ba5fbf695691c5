import * as Effect from "effect/Effect"
import { InvalidInput, KeyUnavailable } from "../../core/errors.ts"
import { didOf } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { aliasRule, isAlias } from "../../node/home/config-schema.ts"
import { readAlias } from "../../node/home/config.ts"
import { createHomeDirectories } from "../../node/home/home.ts"
import { ensureHomeKey, type HomeKey, readHomeKey } from "../../node/keys/key-file.ts"
import { addAgentKey, listAgentKeys } from "../../node/keys/ssh-agent.ts"
import { home, readInput } from "../environment.ts"
import { writeNewConfig } from "../new-config.ts"
import { command } from "../parsing/command.ts"
import { json, option, toggle } from "../parsing/parameters.ts"
import { alias as aliasValue } from "../parsing/values.ts"
import { askPassphrase } from "../session.ts"
import { done, report, tell, warn } from "../terminal/output.ts"
import { ask } from "../terminal/prompt.ts"
import { cyan } from "../terminal/style.ts"

const givenPassphrase = (fromInput: boolean) =>
  fromInput && process.env.RAD_PASSPHRASE === undefined
    ? Effect.map(readInput("-", limits.keyFileSizeMaxBytes), (text) => text.split("\n")[0] ?? "")
    : Effect.succeed(process.env.RAD_PASSPHRASE)

const askNewPassphrase = Effect.fnUntraced(function* () {
  const question = { isSecret: true, otherwise: "set RAD_PASSPHRASE (empty for none) or use --stdin" }
  for (;;) {
    const passphrase = yield* ask({ ...question, label: "Passphrase for your key (empty for none):" })
    if (passphrase === "" || passphrase === (yield* ask({ ...question, label: "The same again:" })))
      return passphrase
    tell("  The two differ.")
  }
})

const askAlias = () => {
  const { USER = "" } = process.env
  return ask({
    label: "Alias, the name that others see:",
    otherwise: "give --alias",
    suggestion: isAlias(USER) ? USER : undefined,
    check: (answer) => (isAlias(answer) ? undefined : `Give ${aliasRule}.`),
  })
}

const keySeed = Effect.suspend(() => {
  const seed = process.env.RAD_KEYGEN_SEED?.trim()
  if (seed === undefined || /^[0-9a-f]{64}$/i.test(seed))
    return Effect.succeed(seed ? Buffer.from(seed, "hex") : undefined)
  return new InvalidInput({ message: "RAD_KEYGEN_SEED must be 64 hex digits." })
})

/** Says how the key can now be used. */
const register = Effect.fnUntraced(function* (key: HomeKey, passphrase: string | undefined) {
  const agent = process.env.SSH_AUTH_SOCK
  if (!key.isEncrypted)
    return yield* Effect.as(key.unlock(), "Your key has no passphrase, so it needs no ssh-agent")
  if (agent) {
    if ((yield* listAgentKeys(agent)).includes(key.id)) return "Your key is in ssh-agent already"
    const seed = yield* key.unlock(passphrase || (yield* askPassphrase()))
    yield* addAgentKey(agent, seed, home().secretKey)
    return "Added your key to ssh-agent"
  }
  if (process.env.RAD_PASSPHRASE)
    return yield* Effect.as(key.unlock(passphrase), "RAD_PASSPHRASE unlocks your key")
  const message = "No ssh-agent is running. Start one and run `rad auth` again, or set RAD_PASSPHRASE."
  return yield* new KeyUnavailable({ message })
})

export const auth = command(
  "auth",
  undefined,
  {
    alias: option("alias", aliasValue, "The name that others see, for a new identity"),
    stdin: toggle("stdin", "Read the passphrase from standard input"),
    json,
  },
  function* (input) {
    const { root } = home()
    const [oldKey, oldAlias, seed] = [yield* readHomeKey(root), yield* readAlias(root), yield* keySeed]
    const alias = oldAlias ?? input.alias ?? (yield* askAlias())
    const passphrase =
      (yield* givenPassphrase(input.stdin)) ?? (oldKey ? undefined : yield* askNewPassphrase())
    if (input.alias && input.alias !== alias)
      warn(`Your alias stays ${alias}. Change it with \`rad config edit\`.`)
    const key = oldKey ?? (yield* ensureHomeKey(root, { seed, passphrase: passphrase || undefined }))
    if (!oldKey || !oldAlias) yield* Effect.andThen(createHomeDirectories(root), writeNewConfig(root, alias))
    const facts = { did: didOf(key.id), alias, home: root, created: !oldKey }
    if (oldKey) {
      const outcome = yield* register(key, passphrase)
      return report(input, facts, () => done(outcome))
    }
    const outcome = key.isEncrypted
      ? yield* Effect.catch(register(key, passphrase), ({ message }) => Effect.sync(() => warn(message)))
      : undefined
    report(input, facts, () => [
      ...(outcome ? [done(outcome)] : []),
      done(`You are ${alias}, ${cyan(facts.did)}`),
      "",
      "Next:",
      "  rad node start   to go online",
      "  rad init         to publish the Git repository that you are in",
      "  rad clone <RID>  to get someone else's",
    ])
  },
)
