/** Text that the user writes in their editor. */
import { spawnSync } from "node:child_process"
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { InvalidInput } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { readTextFile } from "../../node/text-file.ts"
import { askGit } from "../git/run-git.ts"
import { isTerminal } from "./output.ts"

const fallback = "for e in editor nano vi; do command -v $e >/dev/null && break; done; $e"

const editorCommand = (): string =>
  process.env.VISUAL || process.env.EDITOR || askGit(["config", "--get", "core.editor"]) || fallback

/** Under `git push` our input and output are Git's pipes, so the editor gets the terminal itself. */
const openKeyboard = (): number => {
  try {
    return isTerminal(0) ? 0 : openSync("/dev/tty", "r")
  } catch {
    return 2
  }
}

export const editFile = (path: string): Effect.Effect<void, InvalidInput> =>
  Effect.suspend(() => {
    const [editor, keyboard] = [editorCommand(), openKeyboard()]
    // As for Git, the setting is a piece of shell. The path is an argument, and is never read as shell.
    const { status } = spawnSync("/bin/sh", ["-c", `${editor} "$@"`, "editor", path], {
      stdio: [keyboard, 2, 2],
    })
    if (keyboard > 2) closeSync(keyboard)
    if (status === 0) return Effect.void
    const cause = status === 127 ? "was not found. Set EDITOR to one that you have" : "ended with a failure"
    return new InvalidInput({ message: `The editor${editor === fallback ? "" : ` (${editor})`} ${cause}.` })
  })

const drafts: string[] = []

/** The files that the user wrote in. They are removed once the command has succeeded, so no text is lost. */
export const keptDrafts = (): readonly string[] => drafts

const remove = (draft: string): void => rmSync(join(draft, ".."), { recursive: true, force: true })

export const discardDrafts = (): void => drafts.splice(0).forEach(remove)

export const canEdit = (): boolean => isTerminal(2)

export const editText = Effect.fnUntraced(function* (
  name: string,
  initial: string,
): Effect.fn.Return<string, InvalidInput> {
  const path = join(mkdtempSync(join(tmpdir(), "rad-")), name)
  writeFileSync(path, initial)
  drafts.push(path)
  const edited = yield* Effect.result(editFile(path))
  const text = yield* readTextFile(path, limits.operationSizeMaxBytes)
  if (text === initial || text.trim() === "") remove(drafts.pop() as string)
  return yield* Effect.as(Effect.fromResult(edited), text)
})
