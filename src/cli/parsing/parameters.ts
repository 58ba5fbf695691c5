/**
 * Flags and arguments for `effect/cli`, each with what `arrange` has to know of it. A flag's names are written as
 * in `"title t"`, and one with no description is hidden.
 */
import * as Argument from "effect/cli/Argument"
import * as Flag from "effect/cli/Flag"
import type * as Param from "effect/cli/Param"
import * as Option from "effect/Option"
import { repoId, text, type Value } from "./values.ts"

export interface Spelling {
  /** The long name comes first. */
  readonly names: readonly string[]
  /** How many words follow the flag. `many` takes all up to the next flag. */
  readonly takes: number | "many"
  readonly repeats: boolean
  /** The value of the flag when none follows it. */
  readonly bare?: string
}

export interface Parameter<A> {
  readonly param: Param.Param<Param.ParamKind, A>
  readonly spelling?: Spelling
}

const flag = <A>(
  spelled: string,
  about: string | undefined,
  takes: Spelling["takes"],
  make: (name: string) => Flag.Flag<A>,
  repeats = false,
): Parameter<A> => {
  const names = spelled.split(" ")
  const named = names.slice(1).reduce((all, alias) => Flag.withAlias(all, alias), make(names[0] as string))
  return {
    param: about ? Flag.withDescription(named, about) : Flag.withHidden(named),
    spelling: { names, takes, repeats },
  }
}

const reader = <A>({ parse, expected }: Value<A>) =>
  [(given: string) => Option.fromUndefinedOr(parse(given)), () => expected] as const

const valueFlag = <A>(name: string, value: Value<A>): Flag.Flag<A> =>
  Flag.filterMap(Flag.withMetavar(Flag.String(name), value.name), ...reader(value))

export const toggle = (names: string, about?: string): Parameter<boolean> =>
  flag(names, about, 0, (name) => Flag.Boolean(name).pipe(Flag.withoutNegation, Flag.withDefault(false)))

export const required = <A>(names: string, value: Value<A>, about: string): Parameter<A> =>
  flag(names, about, 1, (name) => valueFlag(name, value))

export const option = <A>(names: string, value: Value<A>, about?: string): Parameter<A | undefined> =>
  flag(names, about, 1, (name) => valueFlag(name, value).pipe(Flag.optional, Flag.map(Option.getOrUndefined)))

export const optionOrBare = <A>(
  names: string,
  value: Value<A>,
  bare: string,
  about: string,
): Parameter<A | undefined> => {
  const { param, spelling } = option(names, value, about)
  return { param, spelling: spelling && { ...spelling, bare } }
}

export const repeated = <A>(
  names: string,
  value: Value<A>,
  about?: string,
  takes: Spelling["takes"] = 1,
): Parameter<readonly A[]> =>
  flag(
    names,
    about,
    takes,
    (name) => valueFlag(name, value).pipe(Flag.atLeast(0), Flag.withDefault([])),
    true,
  )

const valueArgument = <A>(value: Value<A>, about: string): Argument.Argument<A> =>
  Argument.String(value.name).pipe(Argument.withMetavar(""), Argument.withDescription(about), (plain) =>
    Argument.filterMap(plain, ...reader(value)),
  )

export const argument = <A>(value: Value<A>, about: string): Parameter<A> => ({
  param: valueArgument(value, about),
})

export const optionalArgument = <A>(value: Value<A>, about: string): Parameter<A | undefined> => ({
  param: valueArgument(value, about).pipe(Argument.optional, Argument.map(Option.getOrUndefined)),
})

export const restArguments = <A>(value: Value<A>, about: string, least = 0): Parameter<readonly A[]> => ({
  param: Argument.atLeast(valueArgument(value, about), least),
})

export const json = toggle("json", "Print JSON")
export const quiet = toggle("quiet q", "Print only what a script needs")
export const verbose = toggle("verbose v", "Show more, with ids in full")
export const noConfirm = toggle("no-confirm", "Ask for no confirmation")

export const currentByDefault = "The repository; by default, that of the working copy"
export const repoFlag = option("repo", repoId, currentByDefault)
export const repoArgument = optionalArgument(repoId, currentByDefault)

export const messageFlags = {
  message: repeated("message m", text(), "The text, instead of opening the editor; each is one paragraph"),
  noMessage: toggle("no-message", "Leave the text empty"),
} as const
