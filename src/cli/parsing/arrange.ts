/**
 * Rewrites a command line into the one form that `effect/cli` cannot misread: subcommands, then `--flag=value`,
 * then `--` and the arguments. That gives Radicle's dialect: flags before their subcommand, a default subcommand,
 * `-mtext`, flags that take several words, and values that begin with a dash.
 */
import * as Result from "effect/Result"
import type { RadCommand } from "./command.ts"
import type { Spelling } from "./parameters.ts"

const isFlag = (word: string): boolean => /^--?[a-zA-Z]/.test(word) && !/^[^=]*\s/.test(word)

const spellingOf = (flags: readonly Spelling[], name: string) =>
  flags.find(({ names }) => names.includes(name))

/** Splits `--name=value`, `-nvalue` and `-abc`. */
const flagsIn = (flags: readonly Spelling[], word: string): { name: string; attached?: string }[] => {
  if (word.startsWith("--")) {
    const [name = "", ...value] = word.slice(2).split("=")
    return [value.length > 0 ? { name, attached: value.join("=") } : { name }]
  }
  const [name, rest] = [word.charAt(1), word.slice(2)]
  if (rest === "") return [{ name }]
  return spellingOf(flags, name)?.takes || rest.startsWith("=")
    ? [{ name, attached: rest.replace(/^=/, "") }]
    : [{ name }, ...flagsIn(flags, `-${rest}`)]
}

/** The subcommand that is meant, and the words without its name. */
const descend = (
  parent: RadCommand,
  words: readonly string[],
): [RadCommand | undefined, readonly string[]] => {
  const flags = [parent.usual ?? parent, ...parent.subcommands].flatMap((command) => command.flags)
  for (let at = 0; at < words.length && words[at] !== "--"; at++) {
    const word = words[at] as string
    if (!isFlag(word)) {
      const named = parent.subcommands.find(({ names }) => names.includes(word))
      return [named, named ? words.toSpliced(at, 1) : words]
    }
    const last = flagsIn(flags, word).at(-1)
    if (last && last.attached === undefined && spellingOf(flags, last.name)?.takes) at++
  }
  const asksForHelp = words.includes("--help") || words.includes("-h")
  return [asksForHelp ? undefined : parent.subcommands.find((command) => command === parent.usual), words]
}

const arrangeLeaf = (
  { flags, subcommands }: RadCommand,
  given: readonly string[],
): Result.Result<string[], string> => {
  const [words, named, plain, seen] = [[...given], [] as string[], [] as string[], new Set<Spelling>()]
  const isKnown = (word: string) =>
    word === "--" || (isFlag(word) && spellingOf(flags, flagsIn(flags, word)[0]?.name ?? "") !== undefined)
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === "--") plain.push(...words.splice(0))
    else if (!isFlag(word) && !isKnown(word.slice(0, 2).replace("--", ""))) plain.push(word)
    else {
      for (const { name, attached } of flagsIn(flags, word)) {
        const spelling = spellingOf(flags, name)
        if (spelling === undefined) return Result.succeed([word.startsWith("--") ? word : `-${name}`])
        const { names, takes, repeats, bare } = spelling
        const values = attached === undefined ? [] : [attached]
        const wantsMore = (next: string) =>
          takes === "many" ? !isFlag(next) && next !== "--" : values.length < takes && !isKnown(next)
        while (words[0] !== undefined && wantsMore(words[0])) values.push(words.shift() as string)
        if (values.length === 0 && bare !== undefined) values.push(bare)
        if (takes === 0 && attached !== undefined) return Result.fail(`--${names[0]} takes no value.`)
        if (values.length < (takes === "many" ? 1 : takes))
          return Result.fail(
            `--${names[0]} needs ${takes === 1 || takes === "many" ? "a value" : `${takes} values`}.`,
          )
        if (takes !== 0 && !repeats && seen.has(spelling))
          return Result.fail(`--${names[0]} was given twice.`)
        seen.add(spelling)
        named.push(...(takes === 0 ? ["true"] : values).map((value) => `--${names[0]}=${value}`))
      }
    }
  }
  // Left in the open, a mistyped subcommand gets a suggestion.
  return Result.succeed([...named, ...(subcommands.length > 0 ? [] : ["--"]), ...plain])
}

export interface Arranged {
  /** The names of the command and its subcommands. */
  readonly path: readonly string[]
  /** What follows them, or the mistake in it. */
  readonly rest: Result.Result<string[], string>
}

export const arrange = (command: RadCommand, words: readonly string[]): Arranged => {
  const [subcommand, others] = command.subcommands.length > 0 ? descend(command, words) : []
  const inner =
    subcommand && others ? arrange(subcommand, others) : { path: [], rest: arrangeLeaf(command, words) }
  return { path: [command.names[0] as string, ...inner.path], rest: inner.rest }
}
