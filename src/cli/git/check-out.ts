/** Fills the work tree of a new working copy, as `git clone` does. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { warn } from "../terminal/output.ts"
import { askGitLines, type Place, runGit } from "./run-git.ts"

const readTree = ["read-tree", "--reset", "-u", "--no-recurse-submodules", "HEAD"]

const configuredFilters = (place: Place): string[] => {
  const keys = askGitLines(["config", "--name-only", "--get-regexp", "^filter\\..*\\."], place)
  return [...new Set(keys.map((key) => key.slice(0, key.lastIndexOf("."))))]
}

/** A filter may need a server that Radicle does not have, as that of Git LFS does. The stored files are still of use. */
const withoutFilters = Effect.fnUntraced(function* (place: Place, failure: StorageFailed) {
  const settings = configuredFilters(place).flatMap((filter) =>
    ["smudge=", "clean=", "process=", "required=false"].flatMap((setting) => ["-c", `${filter}.${setting}`]),
  )
  if (settings.length === 0) return yield* failure
  yield* runGit([...settings, ...readTree], place)
  warn(failure.message)
  warn(
    "So the files were checked out as they are stored, with no filter. For Git LFS, set lfs.url to a server that has the large files and run `git lfs pull`. For another filter, mend it, delete the files and run `git restore .`.",
  )
})

/** Git before 2.36 has no command that runs a hook. */
const runHook = (head: Oid, place: Place) =>
  Effect.catch(
    runGit(
      ["hook", "run", "--ignore-missing", "post-checkout", "--", "0".repeat(head.length), head, "1"],
      place,
    ),
    ({ message }) =>
      Effect.sync(() => {
        if (askGitLines(["--list-cmds=builtins"]).includes("hook"))
          warn(`The files are checked out, but your post-checkout hook did not succeed. ${message}`)
      }),
  )

export const checkOut = (head: Oid, place: Place): Effect.Effect<void, StorageFailed> =>
  runGit(readTree, place).pipe(
    Effect.catch((failure) => withoutFilters(place, failure)),
    Effect.andThen(runHook(head, place)),
    Effect.asVoid,
  )
