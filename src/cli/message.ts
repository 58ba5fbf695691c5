/** Titles, descriptions and comments, from flags or from the editor. */
import * as Effect from "effect/Effect"
import { InvalidInput } from "../core/errors.ts"
import { canEdit, editText } from "./terminal/editor.ts"

/**
 * Drops HTML comments that begin a line. For the usual ones, which fill their lines, the result is Heartwood's.
 * Text after a comment, or after one that never closes, is kept.
 */
const withoutComments = (text: string): string =>
  text
    .replaceAll("\r\n", "\n")
    .replace(/^<!--[^]*?-->[ \t]*\n?/gm, "")
    .trim()

const guidance = (text: string): string => `<!--\n${text}\nComments like this one are left out.\n-->\n`

export interface MessageFlags {
  readonly message: readonly string[]
  readonly noMessage?: boolean
}

export const needsEditor = ({ message, noMessage }: MessageFlags): boolean =>
  message.length === 0 && !noMessage

/** Without a terminal, `initial` is taken as it is. */
export const messageFrom = (
  flags: MessageFlags,
  initial: string,
  help: string,
): Effect.Effect<string, InvalidInput> => {
  if (!needsEditor(flags)) return Effect.succeed(withoutComments(flags.message.join("\n\n")))
  if (!canEdit()) return Effect.succeed(withoutComments(initial))
  return Effect.map(editText("RAD_MESSAGE.md", `${initial}\n\n${guidance(help)}`), withoutComments)
}

/** For a comment, which cannot be empty. */
export const bodyFrom = (flags: MessageFlags, initial = ""): Effect.Effect<string, InvalidInput> =>
  Effect.filterOrFail(
    messageFrom(flags, initial, "Write your comment above, in Markdown. An empty one is not posted."),
    (body) => body !== "",
    () =>
      new InvalidInput({ message: "The comment is empty, so nothing was written. Give one with --message." }),
  )

export interface Titled {
  readonly title: string
  readonly description: string
}

export const titleHelp = "The first line is the title, and the rest is the description, in Markdown."

export const joinTitled = ({ title = "", description = "" }: Partial<Titled>): string =>
  description === "" ? title : `${title}\n\n${description}`

/** `flag` is the way to give a title. */
export const splitTitled = (text: string, flag: string): Effect.Effect<Titled, InvalidInput> => {
  const [title = "", ...rest] = text.split("\n")
  return title.trim() === ""
    ? new InvalidInput({ message: `There is no title, so nothing was written. Give one with ${flag}.` })
    : Effect.succeed({ title: title.trim(), description: rest.join("\n").trim() })
}

/** Opens the editor on whatever is known so far. */
export const editTitled = (known: Partial<Titled>): Effect.Effect<Titled, InvalidInput> =>
  !known.title && !canEdit()
    ? splitTitled("", "--title")
    : Effect.flatMap(messageFrom({ message: [] }, joinTitled(known), titleHelp), (text) =>
        splitTitled(text, "--title"),
      )
