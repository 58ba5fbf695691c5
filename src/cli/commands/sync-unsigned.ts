/** Seeds take only signed refs, so a ref that plain Git has moved in storage goes nowhere. */
import * as Effect from "effect/Effect"
import type { RepoInfo } from "../../api/repos.ts"
import { WriteRefused } from "../../core/errors.ts"
import { namespaced } from "../../core/git/ref-name.ts"
import type { NodeId } from "../../core/ids.ts"
import { isSignable } from "../../core/refs/signed-refs.ts"
import { askGitLines, inStorage } from "../git/run-git.ts"

const namesShownMax = 5

const nameIn = (line: string): string => line.slice(line.indexOf(" ") + 1)

/** Those that were made, moved or deleted since the last signing. The refs under `refs/rad` are the engine's. */
const unsignedRefs = ({ path, namespaces }: RepoInfo, self: NodeId): string[] => {
  const signedRefs = namespaces.find(({ node }) => node === self)?.signedRefs
  const linesOf = (...words: string[]) => new Set(askGitLines(words, inStorage(path)))
  const signed = signedRefs ? linesOf("cat-file", "blob", `${signedRefs}:refs`) : new Set<string>()
  const stored = linesOf(
    "for-each-ref",
    "--format=%(objectname) %(refname:lstrip=3)",
    namespaced(self, "refs/"),
  )
  const differing = [...signed, ...stored].filter((line) => signed.has(line) !== stored.has(line))
  return [...new Set(differing.map(nameIn))].filter(
    (name) => isSignable(name) && !name.startsWith("refs/rad/"),
  )
}

export const refuseUnsigned = Effect.fnUntraced(function* <E>(
  info: Effect.Effect<RepoInfo, E>,
  self: NodeId,
): Effect.fn.Return<void, E | WriteRefused> {
  const suspects = unsignedRefs(yield* info, self)
  if (suspects.length === 0) return
  // A write that is under way looks the same for a moment.
  const again = new Set(unsignedRefs(yield* info, self))
  const names = suspects.filter((name) => again.has(name))
  if (names.length === 0) return
  const shown = [...names.slice(0, namesShownMax), ...(names.length > namesShownMax ? ["more"] : [])].join(
    ", ",
  )
  return yield* new WriteRefused({
    reason: "conflict",
    message: `Another program has changed ${shown} in storage without signing, so no seed can take that. To publish it, run \`rad issue cache\`: your next write then signs it.`,
  })
})
