/** Pushes that open or revise a patch. Their text is settled first, and the write is handed back for later. */
import * as Effect from "effect/Effect"
import type { Patch } from "../../api/patches.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { branchName, branchRef, isQualifiedRefName } from "../../core/git/ref-name.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { answerWith } from "../../core/replication/ancestry.ts"
import { refusalOfLease, refusalOfRewrite } from "../../core/replication/push.ts"
import type { Repo } from "../../effect.ts"
import { storagePath } from "../environment.ts"
import { commitMessages, revisionHelp, revisionMessages } from "../git/commit-messages.ts"
import { askGit, besideStorage, inStorage, runGit } from "../git/run-git.ts"
import {
  commitAt,
  currentBranch,
  formatFaultAt,
  hasUpstream,
  isAncestor,
  mergeBase,
  patchTrackingRef,
  trackPatch,
} from "../git/working-copy.ts"
import { messageFrom, needsEditor, splitTitled, titleHelp } from "../message.ts"
import { readRepo } from "../session.ts"
import { done, hint, tell, warn } from "../terminal/output.ts"
import { cyan } from "../terminal/style.ts"
import { shortId } from "../terminal/words.ts"
import { gitDirectory, type Pushing, type Refspec } from "./batch.ts"

type Plan = (repo: Repo) => Effect.Effect<void, SapwoodError>

const revisionPrefix = "refs/heads/patches/"
const targetPrefix = "refs/for/"

export const isPatchRef = ({ source, name }: Refspec): boolean =>
  source !== null &&
  (name === "refs/patches" || name.startsWith(targetPrefix) || name.startsWith(revisionPrefix))

export const sayMerged = ({ id, latest }: Patch, revision: Oid): void => {
  askGit(["update-ref", "-d", patchTrackingRef(id)])
  tell(
    done(`Patch ${cyan(id)} merged${revision === latest.id ? "" : ` at revision ${revision.slice(0, 7)}`}`),
  )
}

const invalid = (message: string) => new InvalidInput({ message })

const rangeOf = Effect.fnUntraced(function* ({ url, options }: Pushing, source: string) {
  const storage = storagePath(url.repo)
  const [place, head] = [besideStorage(storage), commitAt(source)]
  if (head === undefined) {
    const fault = formatFaultAt({})
    return yield* invalid(fault ? `this repository ${fault}` : `${source} is not a commit`)
  }
  const canonical = options.base ? undefined : commitAt("HEAD", inStorage(storage))
  const base = options.base ? commitAt(options.base) : canonical && mergeBase(canonical, head, place)
  if (base !== undefined)
    return { base, head, place, commits: { path: gitDirectory(), head, base: options.base && base } }
  if (options.base) return yield* invalid(`patch.base=${options.base} is not a commit`)
  return yield* invalid(
    askGit(["rev-parse", "--is-shallow-repository"]) === "true"
      ? "this shallow clone does not reach back to the default branch; run `git fetch --unshallow`"
      : "it shares no history with the default branch; give -o patch.base=<commit>",
  )
})

/** Ties a local branch to a new patch, so that a plain `git push` revises it. */
const track = Effect.fnUntraced(function* ({ remote, options }: Pushing, patch: Oid, head: Oid) {
  if (remote === undefined) return
  const made = options.branch === true ? `patches/${patch}` : options.branch && branchName(options.branch)
  const branch = made ?? currentBranch()
  if (branch === undefined || (!made && (commitAt("HEAD") !== head || hasUpstream(branch)))) return
  if (made) yield* runGit(["update-ref", branchRef(made), head])
  yield* trackPatch(branch, remote, { patch, head })
  if (made) tell(done(`Branch ${cyan(made)} created`))
  if (!options.quiet)
    hint(`To revise the patch, commit on ${branch} and run \`git push\`, with --force after a rewrite.`)
})

const planOpening = Effect.fnUntraced(function* (pushing: Pushing, { source, name }: Refspec) {
  const { options } = pushing
  const target = name.startsWith(targetPrefix) ? name.slice(targetPrefix.length) : options.target
  if (target && options.target && branchName(options.target) !== branchName(target))
    return yield* invalid(`patch.target=${options.target} contradicts ${name}`)
  const local = typeof options.branch === "string" ? branchName(options.branch) : undefined
  if (local !== undefined && (local.startsWith("-") || !isQualifiedRefName(branchRef(local))))
    return yield* invalid(`patch.branch=${options.branch} cannot be the name of a branch`)
  const { base, head, place, commits } = yield* rangeOf(pushing, source as string)
  if (base === head) return yield* invalid("the patch would be empty: its base has this commit already")
  const text = yield* messageFrom(
    options,
    needsEditor(options) ? commitMessages(base, head, place) : "",
    `${titleHelp}\nAn empty text opens no patch.`,
  )
  const titled = yield* splitTitled(text, "-o patch.message=<title>")
  return Effect.fnUntraced(function* ({ patches }: Repo) {
    const { id } = yield* patches.open({ ...titled, ...commits, target, draft: options.draft })
    tell(done(`Patch ${cyan(id)} ${options.draft ? "drafted" : "opened"}`))
    yield* Effect.catch(track(pushing, id, head), ({ message }) => Effect.sync(() => warn(message)))
  })
})

const planRevision = Effect.fnUntraced(function* (pushing: Pushing, { source, name, force }: Refspec) {
  const { options, url } = pushing
  const id = parseOid(name.slice(revisionPrefix.length))
  if (id === undefined)
    return yield* invalid("a branch under patches/ is named by the 40 digits of a patch's id")
  const { base, head, place, commits } = yield* rangeOf(pushing, source as string)
  const [{ revisions, latest }, { [name]: old = null }] = yield* readRepo(url, (repo) =>
    Effect.all([repo.patches.get(id), repo.refs({ prefix: name })]),
  )
  if (revisions.some((revision) => revision.head === head && revision.base === base)) return () => Effect.void
  const push = { name, target: head, force, expected: options.leases.get(name) }
  const refusal =
    refusalOfLease(push, old) ??
    answerWith(({ commit, tip }) => isAncestor(commit, tip, place), refusalOfRewrite(push, old))
  if (refusal !== undefined) {
    // Git knows these two texts, and answers them with its own advice.
    const message = refusal.reason === "stale-lease" ? "stale info" : "non-fast forward"
    return yield* new WriteRefused({ reason: "conflict", message })
  }
  const description = yield* messageFrom(
    options,
    needsEditor(options) ? revisionMessages(latest.head, head, place) : "",
    revisionHelp,
  )
  return Effect.fnUntraced(function* ({ patches }: Repo) {
    const { id: revision } = yield* patches.update(id, { ...commits, description })
    tell(done(`Patch ${shortId(id)} updated to revision ${revision}`))
    const after = base === head ? yield* patches.get(id) : undefined
    if (after?.merges.some((merge) => merge.revision === revision)) sayMerged(after, revision)
    else if (!options.quiet)
      hint(
        `Compare with the one before: git range-diff ${latest.base.slice(0, 12)}..${latest.head.slice(0, 12)} ${base.slice(0, 12)}..${head.slice(0, 12)}`,
      )
  })
})

export const planPatch = (pushing: Pushing, refspec: Refspec): Effect.Effect<Plan, SapwoodError> =>
  refspec.name.startsWith(revisionPrefix) ? planRevision(pushing, refspec) : planOpening(pushing, refspec)
