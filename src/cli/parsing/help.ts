import type { HelpDoc } from "effect/cli/HelpDoc"
import * as Option from "effect/Option"
import { columnsOf } from "../terminal/output.ts"
import { bold, cyan } from "../terminal/style.ts"

type Row = readonly [term: string, meaning: string]

const termWidthMax = 30

const wrapped = (text: string, width: number): string[] =>
  text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, "g")) ?? [""]

const section = (title: string, rows: readonly Row[]): string[] => {
  const width = Math.max(0, ...rows.map(([term]) => (term.length > termWidthMax ? 0 : term.length)))
  const room = Math.max(20, Math.min(columnsOf(1), 120) - width - 4)
  const lines = rows.flatMap(([term, meaning]) => {
    const text = [...(term.length > width ? [""] : []), ...wrapped(meaning, room)]
    return text.map((line, index) =>
      `  ${index === 0 ? cyan(term.padEnd(width)) : " ".repeat(width)}  ${line}`.trimEnd(),
    )
  })
  return rows.length === 0 ? [] : ["", bold(title), ...lines]
}

export const helpFor = ({ description, usage, args = [], flags, subcommands = [] }: HelpDoc): string[] => [
  ...(description ? [description, ""] : []),
  `${bold("Usage:")} ${usage.replace("<subcommand>", "[<subcommand>]")}`,
  ...section(
    "Subcommands",
    subcommands
      .flatMap(({ commands }) => commands)
      .map(({ name, alias, description: about }) => [alias ? `${name}, ${alias}` : name, about]),
  ),
  ...section(
    "Arguments",
    args.map((argument) => [argument.name, Option.getOrElse(argument.description, () => "")]),
  ),
  ...section(
    "Flags",
    flags.map(({ name, aliases, type, description: about, required }) => [
      `${[...aliases.filter((alias) => alias.length === 2), `--${name}`].join(", ")}${type === "boolean" ? "" : ` ${type}`}`,
      Option.getOrElse(about, () => "") + (required ? " (required)" : ""),
    ]),
  ),
]
