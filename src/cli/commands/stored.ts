/** Commands on repositories in storage. */
import * as Effect from "effect/Effect"
import { Doc } from "../../api/document.ts"
import { WriteRefused } from "../../core/errors.ts"
import { defaultBranchName } from "../../core/refs/default-branch.ts"
import { atMostOne, command } from "../parsing/command.ts"
import { argument, json, noConfirm, repoArgument, toggle, verbose } from "../parsing/parameters.ts"
import { repoId } from "../parsing/values.ts"
import { readRepo, withNode, writeRepo } from "../session.ts"
import { done, report, tell, warn } from "../terminal/output.ts"
import { confirm } from "../terminal/prompt.ts"
import { bold, cyan, yellow } from "../terminal/style.ts"
import { table } from "../terminal/table.ts"
import { counted } from "../terminal/words.ts"

export const ls = command(
  "ls",
  undefined,
  {
    public: toggle("public", "Only public ones"),
    private: toggle("private", "Only private ones"),
    // `--seeds` is the user guide's spelling.
    seeded: toggle("seeded s seeds", "All that you seed, and not only those that you have written to"),
    all: toggle("all a", "All that are stored"),
    verbose,
    json,
  },
  function* (input) {
    const visibility = yield* atMostOne(input, "public", "private")
    const stored = yield* withNode((node) =>
      Effect.flatMap(
        node.repos.list(),
        Effect.forEach((info) =>
          Effect.map(node.policies.of(info.id), (policy) => ({
            ...info,
            seeded: policy !== "block",
            own: info.namespaces.some((one) => one.node === node.id),
          })),
        ),
      ),
    )
    const visible = stored.filter(({ doc }) => (visibility ?? doc.visibility.type) === doc.visibility.type)
    const repos = visible
      .filter(({ seeded, own }) => input.all || (seeded && (own || input.seeded)))
      .sort((a, b) => Buffer.compare(Buffer.from(a.project?.name ?? ""), Buffer.from(b.project?.name ?? "")))
    report(input, repos, () =>
      table(
        ["Name…", "RID", "Visibility", "Head", "Description…"],
        repos.map(({ project, id, doc, seeded, head }) => [
          bold(project?.name ?? ""),
          cyan(id),
          (doc.visibility.type === "private" ? yellow("private") : "public") + (seeded ? "" : ", not seeded"),
          head?.slice(0, input.verbose ? 40 : 7) ?? "",
          project?.description ?? "",
        ]),
      ),
    )
    if (input.json) return
    if (visible.length > repos.length) tell(`${visible.length - repos.length} more in storage: add --all.`)
    else if (repos.length === 0)
      tell("No repositories. Make one with `rad init`, or get one with `rad clone`.")
  },
)

const refuse = (message: string) => new WriteRefused({ reason: "invalid", message })

export const publish = command("publish", undefined, { repo: repoArgument, json }, function* (input) {
  yield* writeRepo(
    input,
    Effect.fnUntraced(function* (repo, node) {
      const { doc, revision: parent } = yield* repo.info()
      if (doc.visibility.type === "public") return yield* refuse(`${repo.id} is public already.`)
      if (doc.delegates.some((did) => did !== node.did))
        return yield* refuse(
          "Only a sole delegate can publish. Propose it with `rad id update --visibility public`.",
        )
      const opened = Doc.withEdits(doc, (raw) => void (raw.visibility = { type: "public" }))
      const revision = yield* repo.identity.propose({ title: "Publish repository", doc: opened, parent })
      report(input, revision, () => done(`${cyan(repo.id)} is now public`))
    }),
  )
})

export const clean = command(
  "clean",
  undefined,
  { repo: argument(repoId, "The repository"), noConfirm, json },
  function* (input) {
    const keepsOwn = yield* readRepo(input, (repo, node) =>
      Effect.map(repo.info(), ({ namespaces }) => namespaces.some((one) => one.node === node.id)),
    )
    if (!input.noConfirm)
      yield* confirm(
        keepsOwn
          ? `Remove the data of all but you and the delegates from ${input.repo}?`
          : `Remove all of ${input.repo} from storage?`,
      )
    const removed = yield* readRepo(input, (repo) => repo.clean())
    report(input, removed, () =>
      done(
        removed.repository
          ? `Removed ${input.repo} from storage`
          : `Removed the data of ${counted(removed.namespaces.length, "peer")}`,
      ),
    )
  },
)

export const fork = command(
  "fork",
  "Point your default branch at the canonical one",
  { repo: repoArgument, json },
  function* (input) {
    warn("`rad fork` is deprecated: `git push rad` makes your own branches.")
    yield* writeRepo(
      input,
      Effect.fnUntraced(function* (repo) {
        const info = yield* repo.info()
        const [{ doc, head }, branch] = [info, defaultBranchName(info)]
        if (head === null || branch === undefined)
          return yield* refuse(`${repo.id} has no canonical default branch.`)
        const pushed = yield* repo.push({
          refs: [{ name: Doc.defaultBranch(doc), source: head, force: true }],
        })
        report(input, pushed, () => done(`Your ${branch} is at ${head.slice(0, 7)}`))
      }),
    )
  },
)
