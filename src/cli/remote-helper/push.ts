/** One batch of `git push`. Each write is whole and signed by itself, so a refusal leaves nothing half done. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { PushReport } from "../../api/repos.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Repo } from "../../effect.ts"
import { askGit } from "../git/run-git.ts"
import { radUrl } from "../git/working-copy.ts"
import { spread, withSigner } from "../session.ts"
import { discardDrafts } from "../terminal/editor.ts"
import { done, tell } from "../terminal/output.ts"
import { cyan, disarmed, yellow } from "../terminal/style.ts"
import { gitDirectory, parseRefspec, type Pushing, type Refspec } from "./batch.ts"
import { isPatchRef, planPatch, sayMerged } from "./patches.ts"

const sayPushed = Effect.fnUntraced(function* (repo: Repo, { merged, reverted, canonical }: PushReport) {
  for (const { patch, revision } of reverted)
    tell(`${yellow("!")} Patch ${cyan(patch)} reverted at revision ${revision.slice(0, 7)}`)
  for (const { patch, revision } of merged) sayMerged(yield* repo.patches.get(patch), revision)
  for (const { name, target, moved, lost, threshold, warning } of canonical) {
    if (moved && target !== null) {
      const kind =
        (name.startsWith("refs/heads/") ? undefined : askGit(["cat-file", "-t", target])) ?? "commit"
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
  const refusals = new Map<Refspec, string>()
  const attempt = <A>(refspec: Refspec, work: Effect.Effect<A, SapwoodError>) =>
    Effect.catch(work, (error) =>
      error._tag === "KeyUnavailable"
        ? error
        : Effect.sync(() => void refusals.set(refspec, error.message.replace(/\s+/g, " "))),
    )
  const [patches, plain] = [refspecs.filter(isPatchRef), refspecs.filter((refspec) => !isPatchRef(refspec))]
  // Editors open here, before the home is taken.
  const plans = yield* Effect.forEach(patches, (refspec) => attempt(refspec, planPatch(pushing, refspec)))

  const pushPlain = (repo: Repo, some: readonly Refspec[]) =>
    repo.push({
      path: gitDirectory(),
      mayDiverge: true,
      refs: some.map((refspec) => ({ ...refspec, expected: options.leases.get(refspec.name) })),
    })

  yield* withSigner(
    Effect.fnUntraced(function* (node) {
      const repo = yield* node.repos.get(url.repo)
      for (const [index, plan] of plans.entries())
        if (plan) yield* attempt(patches[index] as Refspec, plan(repo))
      // Together they take one signature. If that is refused, each is tried alone, to find which.
      const together = plain.length > 1 ? yield* Effect.result(pushPlain(repo, plain)) : undefined
      const reports =
        together && Result.isSuccess(together)
          ? [together.success]
          : yield* Effect.forEach(plain, (one) => attempt(one, pushPlain(repo, [one])))
      for (const report of reports) if (report) yield* sayPushed(repo, report)
      if (refusals.size === 0) discardDrafts()
      if (options.sync && refusals.size < refspecs.length) yield* spread(repo, node, options)
    }),
    { noAnnounce: !options.sync },
  )
  return refspecs.map((refspec) =>
    refusals.has(refspec)
      ? `error ${refspec.name} ${disarmed(refusals.get(refspec) ?? "")}`
      : `ok ${refspec.name}`,
  )
})
