/** One batch of `git push`. Each write is whole and signed by itself, so a refusal leaves nothing half done. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { PushReport } from "../../api/repos.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Repo } from "../../effect.ts"
import { storagePath } from "../environment.ts"
import { askGit, inStorage } from "../git/run-git.ts"
import { radUrl } from "../git/working-copy.ts"
import { spread, withSigner } from "../session.ts"
import { discardDrafts } from "../terminal/editor.ts"
import { done, hint, tell } from "../terminal/output.ts"
import { cyan, disarmed, yellow } from "../terminal/style.ts"
import { gitDirectory, parseRefspec, type Pushing, type Refspec } from "./batch.ts"
import { refusalsInDryRun } from "./dry-run.ts"
import { isPatchRef, planPatch, sayMerged } from "./patches.ts"

const sayPushed = Effect.fnUntraced(function* (repo: Repo, { merged, reverted, canonical }: PushReport) {
  for (const { patch, revision } of reverted)
    tell(`${yellow("!")} Patch ${cyan(patch)} reverted at revision ${revision.slice(0, 7)}`)
  for (const { patch, revision } of merged) sayMerged(yield* repo.patches.get(patch), revision)
  for (const { name, target, moved, lost, threshold, warning } of canonical) {
    if (moved && target !== null) {
      const kind =
        (name.startsWith("refs/heads/")
          ? undefined
          : askGit(["cat-file", "-t", target], inStorage(storagePath(repo.id)))) ?? "commit"
      tell(done(`Canonical reference ${name} updated to target ${kind} ${cyan(target)}`))
    }
    if (lost !== null)
      tell(
        `warn: the canonical ${name} stays where it is: it needs ${threshold} to agree (${lost.replaceAll("-", " ")})`,
      )
    if (warning !== undefined)
      tell([
        `warn: your own ref was pushed, but ${name} has diverged, and the canonical one cannot follow`,
        `warn: ${warning}`,
      ])
    else if (lost !== null)
      tell("warn: your own ref was pushed; the canonical one follows once enough delegates push the same")
  }
})

const objectVariables = ["GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES"]

/** Git reads a cause that begins with a quote as a C string, and drops whatever follows that. */
const causeForGit = (cause: string): string =>
  cause.startsWith('"') ? `"${cause.replaceAll(/["\\]/g, "\\$&")}"` : cause

/** In an atomic push, one refusal stands for every ref. */
const answers = (
  { options }: Pushing,
  refspecs: readonly Refspec[],
  refusals: ReadonlyMap<Refspec, string>,
) => {
  const [forAll] = options.atomic ? refusals.values() : []
  return refspecs.map((refspec) => {
    const refusal = refusals.get(refspec) ?? forAll
    return refusal === undefined
      ? `ok ${refspec.name}`
      : `error ${refspec.name} ${causeForGit(disarmed(refusal))}`
  })
}

export const push = Effect.fnUntraced(function* (
  pushing: Pushing,
  lines: readonly string[],
): Effect.fn.Return<string[], SapwoodError> {
  const { url, self, options } = pushing
  if (url.node !== self) {
    const message = `You can push only to your own part of a repository: ${radUrl(url.repo, self)}`
    return yield* url.node
      ? new WriteRefused({ reason: "unauthorized", message })
      : new InvalidInput({ message })
  }
  const refspecs = lines.map(parseRefspec)
  const [patches, plain] = [refspecs.filter(isPatchRef), refspecs.filter((refspec) => !isPatchRef(refspec))]
  if (options.atomic && patches.length > 0 && refspecs.length > 1) {
    const message =
      "A patch is a write of its own, so it cannot be part of an atomic push. Push it by itself, or leave out --atomic."
    return yield* new InvalidInput({ message })
  }
  if (options.dryRun) return answers(pushing, refspecs, yield* refusalsInDryRun(pushing, refspecs))
  const refusals = new Map<Refspec, string>()
  const attempt = <A>(refspec: Refspec, work: Effect.Effect<A, SapwoodError>) =>
    Effect.catch(work, (error) =>
      error._tag === "KeyUnavailable"
        ? error
        : Effect.sync(() => void refusals.set(refspec, error.message.replace(/\s+/g, " "))),
    )
  // Editors open here, before the home is taken.
  const plans = yield* Effect.forEach(patches, (refspec) => attempt(refspec, planPatch(pushing, refspec)))

  const pushPlain = (repo: Repo, some: readonly Refspec[]) =>
    repo.push({
      path: gitDirectory(),
      mayDiverge: true,
      refs: some.map((refspec) => ({ ...refspec, expected: options.leases.get(refspec.name) })),
    })

  // Together they take one signature. If that is refused, each is tried alone to find which, unless the push is atomic.
  const pushAllPlain = Effect.fnUntraced(function* (repo: Repo) {
    const [first, second] = plain
    if (first && options.atomic) return [yield* attempt(first, pushPlain(repo, plain))]
    const together = second && (yield* Effect.result(pushPlain(repo, plain)))
    if (together && Result.isSuccess(together)) return [together.success]
    return yield* Effect.forEach(plain, (one) => attempt(one, pushPlain(repo, [one])))
  })

  yield* withSigner(
    Effect.fnUntraced(function* (node) {
      const repo = yield* node.repos.get(url.repo)
      for (const [index, plan] of plans.entries())
        if (plan) yield* attempt(patches[index] as Refspec, plan(repo))
      const reports = yield* pushAllPlain(repo)
      for (const report of reports) if (report) yield* sayPushed(repo, report)
      if (refusals.size === 0) discardDrafts()
      const isAnyTaken = refusals.size < (options.atomic ? 1 : refspecs.length)
      if (options.sync && isAnyTaken) yield* spread(repo, node, options)
    }),
    { noAnnounce: !options.sync },
  )
  if (refusals.size > 0 && objectVariables.some((name) => process.env[name]))
    hint(
      `Radicle does not look for objects in ${objectVariables.join(" or ")}. Name such folders in objects/info/alternates.`,
    )
  return answers(pushing, refspecs, refusals)
})
