/**
 * Commands for `effect/cli`. Names are written as in `"list l"`. A command of `rad` itself takes its description
 * from the catalogue.
 */
import * as CliError from "effect/cli/CliError"
import * as Command from "effect/cli/Command"
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import type { Parameter, Spelling } from "./parameters.ts"

export type Failure = SapwoodError | CliError.UserError

type Parsed = Command.Command<string, never, object, Failure>

export interface RadCommand {
  readonly names: readonly string[]
  readonly parsed: Parsed
  readonly flags: readonly Spelling[]
  readonly subcommands: readonly RadCommand[]
  /** The subcommand that runs when none is named. */
  readonly usual?: RadCommand | undefined
}

type Parameters = Readonly<Record<string, Parameter<unknown>>>

export type Input<P extends Parameters> = {
  readonly [Key in keyof P]: P[Key] extends Parameter<infer A> ? A : never
}

const described = (parsed: Parsed, [, alias]: readonly string[], about: string | undefined): Parsed => {
  const named = alias ? Command.withAlias(parsed, alias) : parsed
  return about ? Command.withDescription(named, about) : named
}

export const command = <P extends Parameters>(
  spelled: string,
  about: string | undefined,
  parameters: P,
  run: (input: Input<P>) => Effect.fn.Return<void, Failure>,
): RadCommand => {
  const names = spelled.split(" ")
  const params = Object.fromEntries(Object.entries(parameters).map(([key, { param }]) => [key, param]))
  const parsed = Command.make(names[0] as string, params, (input) => Effect.gen(() => run(input as Input<P>)))
  const flags = Object.values(parameters).flatMap(({ spelling }) => spelling ?? [])
  return { names, parsed: described(parsed, names, about), flags, subcommands: [] }
}

/** `usual` need not be listed among the subcommands; if it is not, it is the command's own behaviour. */
export const group = (
  name: string,
  about: string | undefined,
  subcommands: readonly RadCommand[],
  usual?: RadCommand,
): RadCommand => {
  const own = usual && !subcommands.includes(usual) ? usual : undefined
  const parsed = Command.withSubcommands(
    own?.parsed ?? (Command.make(name) as Parsed),
    subcommands.map((subcommand) => subcommand.parsed),
  )
  return { names: [name], parsed: described(parsed, [], about), flags: own?.flags ?? [], subcommands, usual }
}

/** Leaves a subcommand out of the help. */
export const hidden = (shown: RadCommand): RadCommand => ({
  ...shown,
  parsed: Command.unlisted(shown.parsed),
})

/** A mistake in how the command was called. It exits with 2. */
export const misuse = (message: string): CliError.UserError => new CliError.UserError({ cause: message })

const flagName = (key: string): string =>
  `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`

export const isGiven = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : value !== undefined && value !== false

/** Which of some flags that exclude one another was given, if any. */
export const atMostOne = <I extends object, const Key extends keyof I & string>(
  input: I,
  ...keys: Key[]
): Effect.Effect<Key | undefined, CliError.UserError> => {
  const given = keys.filter((key) => isGiven(input[key]))
  return given.length > 1
    ? misuse(`${given.map(flagName).join(" and ")} cannot be used together.`)
    : Effect.succeed(given[0])
}

export const atLeastOne = <I extends object>(
  input: I,
  ...keys: (keyof I & string)[]
): Effect.Effect<void, CliError.UserError> =>
  keys.some((key) => isGiven(input[key])) ? Effect.void : misuse(`Give ${keys.map(flagName).join(" or ")}.`)

/** The values of a flag that takes several words each time. */
export const inTuples = (words: readonly string[], size: number): string[][] =>
  Array.from({ length: words.length / size }, (_, index) => words.slice(index * size, (index + 1) * size))
