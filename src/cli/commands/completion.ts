import * as Command from "effect/cli/Command"
import * as Completions from "effect/cli/Completions"
import * as Effect from "effect/Effect"
import { command, type RadCommand } from "../parsing/command.ts"
import { argument } from "../parsing/parameters.ts"
import { oneOf } from "../parsing/values.ts"
import { writeRaw } from "../terminal/output.ts"

interface Listed {
  readonly about: string | undefined
  readonly load: () => Promise<RadCommand>
}

export const completionOf = (catalogue: ReadonlyMap<string, Listed>): RadCommand =>
  command(
    "completion",
    "Print a script that completes rad's commands and flags",
    { shell: argument(oneOf("bash", "zsh", "fish", "powershell"), "Your shell") },
    function* ({ shell }) {
      const listed = [...catalogue.values()].filter(({ about }) => about !== undefined)
      const commands = yield* Effect.forEach(listed, ({ about = "", load }) =>
        Effect.map(Effect.promise(load), ({ parsed }) => Command.withDescription(parsed, about)),
      )
      const descriptor = Completions.fromCommand(Command.withSubcommands(Command.make("rad"), commands))
      const script = Completions.generate("rad", shell, descriptor)
      writeRaw(1, `${script.replaceAll("rad --completions", "rad completion")}\n`)
    },
  )
