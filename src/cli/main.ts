/** Finds the command that the words name, and runs it. */
import { spawnSync } from "node:child_process"
import * as CliConfig from "effect/cli/CliConfig"
import type * as CliError from "effect/cli/CliError"
import * as CliOutput from "effect/cli/CliOutput"
import * as Command from "effect/cli/Command"
import * as GlobalFlag from "effect/cli/GlobalFlag"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { InvalidInput, type SapwoodError } from "../core/errors.ts"
import { errorCode } from "../node/files.ts"
import { checkPlatform } from "../node/home/platform.ts"
import { catalogue, sections } from "./catalogue.ts"
import { showGit } from "./git/run-git.ts"
import { arrange } from "./parsing/arrange.ts"
import type { Failure, RadCommand } from "./parsing/command.ts"
import { helpFor } from "./parsing/help.ts"
import { complain, hint, print, warn } from "./terminal/output.ts"
import { bold, cyan } from "./terminal/style.ts"
import { version } from "./version.ts"

const overview = (): string[] => [
  "Work on code together, peer to peer, over Radicle.",
  "",
  `${bold("Usage:")} rad <command> [flags]`,
  ...Object.entries(sections).flatMap(([title, entries]) => [
    "",
    bold(title),
    ...Object.entries(entries).flatMap(([name, { about }]) =>
      about ? `  ${cyan(name.padEnd(10))}${about}` : [],
    ),
  ]),
  "",
  "New here? Run `rad auth`. For more on a command, run `rad <command> --help`.",
]

const refuseUsage = (path: readonly string[], messages: readonly string[]) =>
  Effect.sync(() => {
    for (const message of messages) complain(message.replace(/\s*\n\s*/g, " "))
    hint(`Run \`rad ${path.join(" ")} --help\`.`)
    process.exitCode = 2
  })

const runCommand = (command: RadCommand, about: string | undefined, words: readonly string[]) => {
  const { path, rest } = arrange(command, words)
  if (Result.isFailure(rest)) return refuseUsage(path, [rest.failure])
  const root = Command.withSubcommands(Command.make("rad"), [
    about ? Command.withDescription(command.parsed, about) : command.parsed,
  ])
  const present: CliOutput.Presenter["present"] = (event) =>
    Effect.sync(() => event._tag === "Help" && event.reason === "Requested" && print(helpFor(event.helpDoc)))
  // The services that its type asks for serve only prompts and path flags, and no command here uses those.
  const running = Command.runWith(root, { version, renderErrors: false })([
    ...path,
    ...rest.success,
  ]) as Effect.Effect<void, Failure | CliError.ShowHelp>
  return running.pipe(
    Effect.provideService(CliConfig.CliConfig, { builtIns: [GlobalFlag.Help] }),
    Effect.provideService(CliOutput.Presenter, { present }),
    Effect.catchTag("UserError", ({ message }) => refuseUsage(path, [message])),
    Effect.catchTag("ShowHelp", ({ errors }) =>
      refuseUsage(
        path,
        errors.length > 0 ? errors.slice(0, 1).map(({ message }) => message) : ["Name a subcommand."],
      ),
    ),
  )
}

const runExternal = (name: string, words: readonly string[]): Effect.Effect<void, InvalidInput> => {
  const program = `rad-${name}`
  const { status, error } = /^\w[\w.-]*$/.test(name)
    ? spawnSync(program, words, { stdio: "inherit" })
    : { status: null, error: null }
  if (status === 0) return Effect.void
  if (error === undefined)
    return new InvalidInput({ message: `${program} failed${status ? ` with status ${status}` : ""}.` })
  if (error && errorCode(error) !== "ENOENT")
    return new InvalidInput({ message: `Could not run ${program}: ${error.message}` })
  const sorted = (word: string) => word.split("").sort().join("")
  const alike = [...catalogue.keys()].find(
    (known) => name.startsWith(known) || known.startsWith(name) || sorted(known) === sorted(name),
  )
  const remedy = alike ? `Did you mean \`rad ${alike}\`?` : "Run `rad --help` to see them."
  return new InvalidInput({ message: `"${name}" is not a command. ${remedy}` })
}

const needNoHome = new Set(["version", "completion", "sim", "conform"])

export const main = Effect.fnUntraced(function* ([
  name = "--help",
  ...words
]: readonly string[]): Effect.fn.Return<void, SapwoodError> {
  if (name === "help" && words.length > 0) return yield* main([...words, "--help"])
  if (["help", "--help", "-h"].includes(name)) return print(overview())
  if (name === "--version") return yield* main(["version", ...words])
  if (name === "-V") return print(`rad ${version}`)
  if (name.startsWith("-")) return yield* refuseUsage(["<command>"], [`${name} is not a flag of rad itself.`])
  if (name === "diff") {
    warn("`rad diff` is deprecated. Use `git diff`.")
    return showGit(["diff", ...words])
  }
  const entry = catalogue.get(name === "." ? "inspect" : name)
  if (entry === undefined) return yield* runExternal(name, words)
  if (!needNoHome.has(name) && !words.includes("--help")) yield* checkPlatform
  yield* runCommand(yield* Effect.promise(entry.load), entry.about, words)
})
