/** One batch of `git fetch` or `git clone`. Git's own programs do both ends, so shallow and partial clones work. */
import * as Effect from "effect/Effect"
import { NotARepository, type SapwoodError } from "../../core/errors.ts"
import { namespaced } from "../../core/git/ref-name.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { storagePath } from "../environment.ts"
import { fromStorage, localTransport, uploadPack } from "../git/remotes.ts"
import { askGitLines, besideStorage, inStorage, runGit } from "../git/run-git.ts"
import { formatFaultAt, objectsAt, type RadUrl } from "../git/working-copy.ts"
import { annotatedTags } from "./list.ts"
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

/**
 * A clone of one branch counts on getting the tags that point into it. Git adds them to the pack only from
 * `refs/tags`, which is not where storage has a node's tags.
 */
const copyFollowingTags = Effect.fnUntraced(function* (
  repo: RepoId,
  node: NodeId,
  fetched: ReadonlySet<string>,
) {
  const tags = [...(yield* annotatedTags(repo, node))].filter(([tag]) => !fetched.has(tag))
  const present = yield* objectsAt(
    tags.map(([, target]) => target),
    { environment: { GIT_NO_LAZY_FETCH: "1" } },
  )
  const ranges = tags.flatMap(([tag, target], index) => (present[index] ? [`${tag}\n^${target}\n`] : []))
  if (ranges.length === 0) return
  const stem = (yield* runGit(["rev-parse", "--git-path", "objects/pack/pack"])).slice(0, -1)
  yield* runGit(
    ["pack-objects", "--quiet", "--revs", stem],
    besideStorage(storagePath(repo)),
    ranges.join(""),
  )
})

export const fetch = Effect.fnUntraced(function* (
  url: RadUrl,
  { fetchFlags, shallowExcludes, progress }: Options,
  wanted: readonly string[],
): Effect.fn.Return<void, SapwoodError> {
  const oids = new Set(wanted.map((line) => line.slice(0, 40)))
  const flags = [
    ...fetchFlags.values(),
    ...shallowExcludes.map((name) => `--shallow-exclude=${storedName(url, name)}`),
    ...(progress ? [] : ["--quiet", "--no-progress"]),
    `--upload-pack=${uploadPack}`,
  ].filter((flag) => flag !== "")
  yield* runGit(
    [...localTransport, "fetch-pack", ...flags, "--thin", "--stdin", storagePath(url.repo)],
    { ...fromStorage({}), showsProgress: progress },
    `${[...oids].join("\n")}\n`,
  ).pipe(
    Effect.mapError((failure) => {
      const fault = formatFaultAt({})
      return fault ? new NotARepository({ message: `This repository ${fault}` }) : failure
    }),
  )
  if (url.node && fetchFlags.get("cloning") && fetchFlags.get("followtags"))
    yield* copyFollowingTags(url.repo, url.node, oids)
})
