/** For whoever runs a seed: what it takes of the disk, and its backups. */
import { existsSync } from "node:fs"
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import type { HostingProgress, RepoUsage } from "../../api/hosting.ts"
import { InvalidInput } from "../../core/errors.ts"
import { restoreHome } from "../../effect.ts"
import { home, homeConfig } from "../environment.ts"
import { command, misuse } from "../parsing/command.ts"
import { argument, json, optionalArgument, toggle } from "../parsing/parameters.ts"
import { repoId, word } from "../parsing/values.ts"
import { withNode, withRunningNode, withSigner } from "../session.ts"
import { done, report, warn } from "../terminal/output.ts"
import { animated, waiting } from "../terminal/progress.ts"
import { dim } from "../terminal/style.ts"
import { fields, table } from "../terminal/table.ts"
import { byteSize, counted } from "../terminal/words.ts"
import { quotaOf } from "./node/options.ts"

const throughRepositories = <A, E>(
  label: string,
  work: (onProgress: (progress: HostingProgress) => void) => Effect.Effect<A, E>,
): Effect.Effect<A, E> => {
  let count = ""
  return animated(
    () => `${label} ${dim(count)}`,
    work((progress) => (count = `${progress.done} of ${progress.total}`)),
  )
}

const outOf = (bytes: number, quotaBytes: number | undefined): string =>
  quotaBytes === undefined ? byteSize(bytes) : `${byteSize(bytes)} of ${byteSize(quotaBytes)}`

const describeRepo = (
  { name, sizeBytes, strangers }: RepoUsage,
  quotaBytes: number | undefined,
): string[] => [
  ...fields({ Name: name ?? undefined, Size: byteSize(sizeBytes) }),
  ...(strangers.length > 0 ? [""] : []),
  ...(strangers.length > 0
    ? table(
        ["Stranger", "Added"],
        strangers.map(({ node, addedBytes }) => [node, outOf(addedBytes, quotaBytes)]),
      )
    : []),
]

export const usage = command(
  "usage",
  undefined,
  { repo: optionalArgument(repoId, "Only this repository, with what each stranger has added to it"), json },
  function* (input) {
    const { repo } = input
    const found = yield* withNode(
      Effect.fnUntraced(function* (node) {
        if (repo) yield* node.repos.get(repo)
        const measured = yield* waiting("Measuring", node.usage())
        if (node.owner) return measured
        const config = yield* homeConfig
        config.faults?.forEach(warn)
        return { ...measured, quota: quotaOf(config) }
      }),
    )
    const one = found.repos.find(({ id }) => id === repo)
    if (one) return report(input, one, () => describeRepo(one, found.quota.perStrangerBytes))
    report(input, found, () => [
      ...table(
        ["Name…", "Repository", "Size"],
        found.repos.map(({ name, id, sizeBytes }) => [name ?? "", id, byteSize(sizeBytes)]),
      ),
      "",
      ...fields({
        "Event log": byteSize(found.logBytes),
        "In all": outOf(found.totalBytes, found.quota.totalBytes),
        "Free on the disk": byteSize(found.freeBytes),
      }),
    ])
  },
)

/** The node's process writes the backup. A private /tmp would be emptied when it stops. */
const outOfSight = (path: string) =>
  new InvalidInput({
    message:
      `The node wrote the backup, but ${path} is not to be seen from here. It has a view of the disk of its own, ` +
      "as in a container or with systemd's PrivateTmp. Choose a folder that you both see.",
  })

export const backup = command(
  "backup",
  undefined,
  { folder: argument(word("FOLDER"), "A new or empty folder outside your home"), json },
  function* (input) {
    const made = yield* withNode((node) =>
      throughRepositories("Copying", (onProgress) =>
        node.backup({ path: resolve(input.folder), onProgress }),
      ),
    )
    if (!existsSync(made.path)) return yield* outOfSight(made.path)
    const what = `${counted(made.repositories, "repository", "repositories")}, ${byteSize(made.sizeBytes)}`
    report(input, made, () => [
      done(`Backed up ${what}, to ${made.path}`),
      "It holds your key and private repositories: keep it as safe as your home.",
    ])
  },
)

const finish = Effect.fnUntraced(function* (input: { force: boolean; json: boolean }) {
  const finished = yield* (input.force ? withSigner : withRunningNode)((node) =>
    throughRepositories("Asking the network", (onProgress) =>
      node.finishRestore({ force: input.force, onProgress }),
    ),
  )
  for (const { repo } of finished.unchecked) warn(`${repo} could not be checked.`)
  report(input, finished, () => [
    ...finished.caughtUp.flatMap(({ repo, kept }) => [
      done(`Caught up with what your key had signed in ${repo}`),
      ...kept.map((name) => `  Your side is kept as ${name}`),
    ]),
    done("The restore is finished, and you can write"),
  ])
})

export const restore = command(
  "restore",
  undefined,
  {
    folder: optionalArgument(word("FOLDER"), "A backup, or a copy of a home that was closed"),
    finish: toggle("finish", "Fetch what your key signed after the backup, and allow writes again"),
    force: toggle("force", "With --finish: even if some nodes do not answer, at the risk of a fork"),
    json,
  },
  function* (input) {
    const { folder } = input
    if (input.finish && folder === undefined) return yield* finish(input)
    if (folder === undefined || input.finish || input.force)
      return yield* misuse("Run `rad restore FOLDER`, then start the node, then run `rad restore --finish`.")
    const { root } = home()
    yield* waiting("Copying", restoreHome({ from: folder, home: root }))
    report(input, { home: root }, () => [
      done(`Restored ${root}`),
      "The node can fetch and serve, but writes nothing yet. Run `rad node start`, then `rad restore --finish`.",
    ])
  },
)
