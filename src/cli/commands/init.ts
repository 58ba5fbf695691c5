import { basename, resolve } from "node:path"
import * as Effect from "effect/Effect"
import type { RepoInfo } from "../../api/repos.ts"
import { InvalidInput, NotARepository } from "../../core/errors.ts"
import { branchName, branchRef } from "../../core/git/ref-name.ts"
import type { RepoId } from "../../core/ids.ts"
import { defaultBranchName } from "../../core/refs/default-branch.ts"
import { homeKey } from "../environment.ts"
import { addRadRemote } from "../git/remotes.ts"
import { askGit, elsewhere, gitObjection, type Place, runGit } from "../git/run-git.ts"
import { setUpSigning } from "../git/signing.ts"
import { isInitUnfinished, noteInitBegun, noteInitEnded } from "../git/unfinished-init.ts"
import {
  commitAt,
  configure,
  currentBranch,
  formatFaultAt,
  hasUpstream,
  localSetting,
  parseRadUrl,
  upstreamSettings,
} from "../git/working-copy.ts"
import { atMostOne, command, type Input } from "../parsing/command.ts"
import { json, noConfirm, option, optionalArgument, toggle, verbose } from "../parsing/parameters.ts"
import { repoId, scope, text, word } from "../parsing/values.ts"
import { readRepo, sayStopped, tellingOf, withSigner } from "../session.ts"
import { isOnline } from "../stand-in.ts"
import { done, jsonText, report } from "../terminal/output.ts"
import { waiting } from "../terminal/progress.ts"
import { ask, canPrompt, choose } from "../terminal/prompt.ts"
import { cyan } from "../terminal/style.ts"

const parameters = {
  path: optionalArgument(text("PATH"), "The Git repository; by default, the one that you are in"),
  name: option("name", word("NAME"), "Letters, digits, and - _ ."),
  description: option("description", text(), "What it is, in a line"),
  defaultBranch: option("default-branch", word("BRANCH"), "The branch that delegates keep"),
  public: toggle("public", "Anyone may fetch it"),
  private: toggle("private", "Only delegates and those whom you allow may fetch it"),
  scope: option("scope", scope, "Whose changes to replicate (default: all)"),
  org: option("org", repoId, "Make it a project of this org, as visible as the org is"),
  existing: option("existing", repoId, "Only tie the working copy to this stored repository"),
  setUpstream: toggle("set-upstream u", "Make `rad` the upstream of the default branch, even if it has one"),
  setupSigning: toggle("setup-signing", "Have Git sign commits with your Radicle key"),
  noSeed: toggle("no-seed", "Do not replicate it"),
  noConfirm,
  verbose,
  json,
}

const nameFault = (name: string) =>
  /^[\p{Alphabetic}\p{N}_.-]+$/u.test(name) ? undefined : "A name has only letters, digits, and - _ ."

interface Location {
  /** The top of the work tree, if there is one. */
  readonly path: string
  readonly gitDirectory: string
}

const locate = Effect.fnUntraced(function* (place: Place): Effect.fn.Return<Location, NotARepository> {
  const gitDirectory = askGit(["rev-parse", "--absolute-git-dir"], place)
  if (gitDirectory === undefined) {
    const [where, objection] = [place.directory ?? resolve("."), gitObjection(place)]
    return yield* new NotARepository({
      message: objection
        ? `Git cannot work in ${where}: ${objection}`
        : `${where} is not a Git repository. Run \`git init\` and commit first.`,
    })
  }
  const path = askGit(["rev-parse", "--show-toplevel"], place) || gitDirectory
  const fault = formatFaultAt(place)
  return fault ? yield* new NotARepository({ message: `${path} ${fault}` }) : { path, gitDirectory }
})

const found = Effect.fnUntraced(function* (
  input: Input<typeof parameters>,
  { path, gitDirectory }: Location,
  place: Place,
) {
  const [usual, checkedOut] = [askGit(["config", "--get", "init.defaultBranch"], place), currentBranch(place)]
  const likely = usual && commitAt(branchRef(usual), place) ? usual : checkedOut
  const branchFault = (branch: string | undefined) => {
    if (branch === undefined) return "No branch is checked out. Give --default-branch."
    return commitAt(branchRef(branchName(branch)), place)
      ? undefined
      : `The branch ${branch} has no commit. Make one first.`
  }
  const early = (input.name && nameFault(input.name)) ?? branchFault(input.defaultBranch ?? likely)
  if (early !== undefined) return yield* new InvalidInput({ message: early })

  const isAsking = canPrompt() && !input.noConfirm
  const suggestion = basename(path)
    .normalize("NFC")
    .replace(/[^\p{Alphabetic}\p{N}_.-]+/gu, "-")
  const name =
    input.name ?? (yield* ask({ label: "Name:", otherwise: "give --name", suggestion, check: nameFault }))
  const description =
    input.description ??
    (isAsking ? yield* ask({ label: "Description:", otherwise: "give --description" }) : "")
  const branchQuestion = {
    label: "Default branch:",
    otherwise: "give --default-branch",
    suggestion: likely,
    check: branchFault,
  }
  const defaultBranch = input.defaultBranch ?? (isAsking ? yield* ask(branchQuestion) : likely)
  const visibility =
    (yield* atMostOne(input, "public", "private")) ??
    (input.org ? undefined : yield* choose("Visibility", ["public", "private"], "give --public or --private"))
  const seed = input.noSeed ? false : (input.scope ?? "all")
  const isThisProject = ({ project, doc, head }: RepoInfo) =>
    project?.name === name &&
    project.description === description &&
    project.defaultBranch === defaultBranch &&
    doc.visibility.type === visibility &&
    head === commitAt(branchRef(project.defaultBranch), place)
  return yield* withSigner(
    Effect.fnUntraced(function* (node) {
      const earlier = isInitUnfinished(gitDirectory) && !input.org ? yield* node.repos.list() : []
      const made = earlier.find((info) => info.doc.delegates.includes(node.did) && isThisProject(info))
      if (made !== undefined) return { info: made, isRunning: isOnline(node) }
      yield* noteInitBegun(gitDirectory)
      const project = { path: gitDirectory, name, description, defaultBranch, visibility, seed } as const
      const making = input.org
        ? Effect.flatMap(node.orgs.createProject(input.org, project), (link) => node.repos.get(link.project))
        : node.repos.init(project)
      const repo = yield* Effect.tapError(waiting("Storing the history", making), () =>
        noteInitEnded(gitDirectory),
      )
      return { info: yield* repo.info(), isRunning: isOnline(node) }
    }),
  )
})

const stored = (repo: RepoId) =>
  readRepo({ repo }, (existing, node) =>
    Effect.map(existing.info(), (info) => ({ info, isRunning: isOnline(node) })),
  )

export const init = command("init", undefined, parameters, function* (input) {
  yield* atMostOne(input, "public", "private")
  yield* atMostOne(input, "org", "existing")
  const { id: self } = yield* homeKey
  const place = input.path === undefined ? {} : elsewhere(resolve(input.path))
  const { path, gitDirectory } = yield* locate(place)
  const url = localSetting("remote.rad.url", place)
  if (url !== undefined && !(isInitUnfinished(gitDirectory) && parseRadUrl(url)))
    return yield* new InvalidInput({ message: `${path} has a remote named rad already: ${url}` })

  const { info, isRunning } = yield* input.existing
    ? stored(input.existing)
    : found(input, { path, gitDirectory }, place)
  if (input.private && info.doc.visibility.type === "public")
    return yield* new InvalidInput({
      message: `${info.id} is public, and --private does not change that: what you push would be published. Leave the flag out, or run \`rad id update --repo ${info.id} --visibility private\` first.`,
    })
  const branch = defaultBranchName(info)
  yield* addRadRemote(info.id, self, place)
  if (branch && info.head && !input.existing)
    yield* runGit(["update-ref", `refs/remotes/rad/${branch}`, info.head], place)
  if (branch && (input.setUpstream || (!input.existing && !hasUpstream(branch, place))))
    yield* configure(upstreamSettings(branch, "rad", branch), place)
  if (input.setupSigning) yield* setUpSigning(self, place)
  yield* noteInitEnded(gitDirectory)

  const reach = (): string => {
    if (info.doc.visibility.type === "private")
      return "It is private. Let others in with `rad id update --allow <DID>`, or run `rad publish`."
    if (input.noSeed) return "It is not seeded, so others cannot fetch it until you run `rad seed`."
    return `${isRunning ? "Others" : "Once you run `rad node start`, others"} can get it with \`rad clone ${info.id}\`.`
  }
  report(input, info, () => [
    done(
      `${input.existing ? "Tied this working copy to" : `Created ${info.project?.name},`} ${cyan(info.id)}`,
    ),
    ...(input.setupSigning ? [done("Git now signs commits with your Radicle key")] : []),
    ...(input.org ? [done(`Proposed that the org list it; see \`rad org show ${input.org}\``)] : []),
    ...(input.verbose ? [jsonText(info.doc.payload)] : []),
    ...(input.existing ? [] : [reach()]),
    `Publish commits with \`git push rad ${branch}\`.`,
  ])
  if (!isRunning && !input.existing) yield* sayStopped(tellingOf(input), "Nothing has been announced.")
})
