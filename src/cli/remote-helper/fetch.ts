/** One batch of `git fetch` or `git clone`. Git's own programs do both ends, so shallow and partial clones work. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced } from "../../core/git/ref-name.ts"
import { storagePath } from "../environment.ts"
import { fromStorage, localTransport, uploadPack } from "../git/remotes.ts"
import { askGitLines, inStorage, runGit } from "../git/run-git.ts"
import type { RadUrl } from "../git/working-copy.ts"
import type { Options } from "./options.ts"

/** `--shallow-exclude` names a ref as the URL lists it, and storage has a node's refs under other names. */
const storedName = ({ repo, node }: RadUrl, name: string): string => {
  if (node === undefined) return name
  const meanings = ["", "refs/", "refs/tags/", "refs/heads/"].map((folder) => namespaced(node, folder + name))
  const found = askGitLines(
    ["for-each-ref", "--format=%(refname)", ...meanings],
    inStorage(storagePath(repo)),
  )
  return meanings.find((meaning) => found.includes(meaning)) ?? namespaced(node, name)
}

export const fetch = (
  url: RadUrl,
  { fetchFlags, shallowExcludes, progress }: Options,
  wanted: readonly string[],
): Effect.Effect<void, SapwoodError> => {
  const oids = new Set(wanted.map((line) => `${line.slice(0, 40)}\n`))
  const flags = [
    ...fetchFlags.values(),
    ...shallowExcludes.map((name) => `--shallow-exclude=${storedName(url, name)}`),
    ...(progress ? [] : ["--quiet", "--no-progress"]),
    `--upload-pack=${uploadPack}`,
  ].filter((flag) => flag !== "")
  return Effect.asVoid(
    runGit(
      [...localTransport, "fetch-pack", ...flags, "--thin", "--stdin", storagePath(url.repo)],
      { ...fromStorage({}), showsProgress: progress },
      [...oids].join(""),
    ),
  )
}
