/** The writes whose result is a whole object. That is not stored with their key: a repeat reads it as it is now. */
import * as Effect from "effect/Effect"
import { asWrite } from "../../api/handle.ts"
import { checkedRepoId } from "../../api/input.ts"
import type { NodeCalls } from "../../api/node.ts"
import type { Repo } from "../../api/repos.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { decidingHalf, type Half, linkOf, orgSteps } from "../people/links.ts"
import { transactionId } from "../views/transactions.ts"
import { asStep, type FirstWrite, firstWrite } from "../write/idempotency.ts"

type Call<A> = Effect.Effect<A, SapwoodError>
type Reread = (first: FirstWrite, parameters: readonly unknown[]) => Call<object>

/** The object that it made, or the identity revision that it voted for. */
const subjectOf = ({ messages }: FirstWrite): string =>
  messages.flatMap((message) =>
    message.kind === "operation" ? [message.vote?.revision ?? message.object] : [],
  )[0] ?? ""

export const rereadsOf = (
  { repos, orgs, transactions }: NodeCalls<"effect">,
  rows: Rows,
): Partial<Record<string, Reread>> => {
  const reading =
    <A extends object>(read: (repo: Repo<"effect">, id: string) => Call<A>) =>
    (first: FirstWrite) =>
      repos.get(first.repo).pipe(
        Effect.flatMap((repo) => read(repo, subjectOf(first))),
        Effect.map((found) =>
          asWrite({ ...found, transaction: transactionId(first.sequence) }, transactions),
        ),
      )
  const revision = reading((repo, id) => repo.identity.revision(id))
  const halfOf = (write: FirstWrite) => Effect.map(revision(write), (found): Half => [write.repo, found])

  const link = Effect.fnUntraced(function* (first: FirstWrite, project: RepoId, isRemoval = false) {
    const [other, keyed] = [yield* asStep(orgSteps.otherHalf, firstWrite(rows)), yield* halfOf(first)]
    const halves = other ? [yield* halfOf(other), keyed] : [keyed]
    return linkOf(transactions, project, halves, isRemoval ? keyed : (decidingHalf(halves) ?? keyed))
  })

  return {
    "repo.issues.open": reading((repo, id) => repo.issues.get(id)),
    "repo.patches.open": reading((repo, id) => repo.patches.get(id)),
    "repo.identity.propose": revision,
    "node.repos.init": ({ repo }) => repos.get(repo),
    "node.orgs.create": reading((repo) => orgs.get(repo.id)),
    "node.orgs.changeMembers": revision,
    "node.orgs.createProject": (first) =>
      Effect.flatMap(asStep(orgSteps.founding, firstWrite(rows)), (founding = first) =>
        link(first, founding.repo),
      ),
    "node.orgs.addProject": (first, [, project]) =>
      Effect.flatMap(checkedRepoId(project), (id) => link(first, id)),
    "node.orgs.removeProject": (first, [, project]) =>
      Effect.flatMap(checkedRepoId(project), (id) => link(first, id, true)),
  }
}
