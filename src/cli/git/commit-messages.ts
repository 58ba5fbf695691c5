import type { Oid } from "../../core/ids.ts"
import { askGit, type Place } from "./run-git.ts"
import { isAncestor } from "./working-copy.ts"

/** The messages of the commits between two, oldest first, as the start of a patch's text. */
export const commitMessages = (base: Oid, head: Oid, place: Place): string => {
  const log = askGit(
    ["rev-list", "--reverse", "--no-commit-header", "--encoding=UTF-8", "--format=%B%x00", head, `^${base}`],
    place,
  )
  const messages = (log ?? "").split(/\0\n?/).slice(0, -1)
  // The comment goes, and the blank lines around it stay: that is the text that Heartwood stores.
  return messages.map((message) => message.trimEnd()).join("\n\n<!-- The next commit: -->\n\n")
}

/** A revision that rewrites history starts with no text. */
export const revisionMessages = (previous: Oid, head: Oid, place: Place): string =>
  isAncestor(previous, head, place) ? commitMessages(previous, head, place) : ""

export const revisionHelp = "Say what has changed in this revision. It may be left empty."
