/** A write is confirmed by those who have announced that they hold it, and in the end every write is. */
import * as Effect from "effect/Effect"
import { falseConfirmation } from "../../property-tests/model/news.ts"
import type { Transaction, TransactionMessage } from "../../src/api/transactions.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { NodeId, Oid, RepoId } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import type { Setting } from "../world/setting.ts"
import type { Copy } from "./copy.ts"

/** What a node's log said when it took a write. */
export interface Submission {
  /** Its own signed refs just before, which lack the write. */
  readonly base: Oid | undefined
  /** Only if no other write was logged with it. */
  readonly after: Copy | undefined
}

const keyOf = ({ name }: Machine, repo: RepoId, messages: readonly TransactionMessage[]): string =>
  `${name} ${repo} ${messages.map((it) => (it.kind === "ref" ? `${it.name} ${it.target}` : it.operation)).join()}`

const recentCount = 4

export class Confirmations {
  readonly #world: Setting & { readonly watch: { contains(tip: Oid, commit: Oid): boolean } }
  readonly #submissions = new Map<string, Submission>()
  /** By announcer, repository and namespace: the commits that it has signed that it holds. */
  readonly #announced = new Map<string, Set<Oid>>()

  constructor(world: Setting & { readonly watch: { contains(tip: Oid, commit: Oid): boolean } }) {
    this.#world = world
  }

  submitted(
    machine: Machine,
    repo: RepoId,
    messages: readonly TransactionMessage[],
    submission: Submission,
  ): void {
    const key = keyOf(machine, repo, messages)
    // The same ref can be pushed to the same place again. The earlier base errs on the node's side.
    this.#submissions.set(key, { ...submission, ...this.#submissions.get(key), after: submission.after })
  }

  submissionOf(
    machine: Machine,
    { repo, messages }: Pick<Transaction, "repo" | "messages">,
  ): Submission | undefined {
    return this.#submissions.get(keyOf(machine, repo, messages))
  }

  announced(by: NodeId, repo: RepoId, refs: readonly (readonly [NodeId, Oid])[]): void {
    for (const [node, commit] of refs) {
      const key = `${by} ${repo} ${node}`
      this.#announced.set(key, (this.#announced.get(key) ?? new Set<Oid>()).add(commit))
    }
  }

  judge(machine: Machine, transaction: Transaction): void {
    const { record, watch, objects } = this.#world
    const { base } = this.submissionOf(machine, transaction) ?? {}
    const holdsIt = (commit: Oid) =>
      objects.has(commit) && (base === undefined || !watch.contains(base, commit))
    const hasVouched = (node: string) =>
      node !== machine.id &&
      [...(this.#announced.get(`${node} ${transaction.repo} ${machine.id}`) ?? [])].reverse().some(holdsIt)
    const fault = falseConfirmation(transaction, hasVouched)
    if (fault)
      record.violate(
        "confirmations",
        [machine.name],
        `of ${machine.name}'s write ${transaction.id}, ${fault}`,
      )
  }

  /** For a node that believes that a seed holds its refs, though the seed has not announced the latest, `tip`. */
  patrol(machine: Machine, repo: RepoId, seed: NodeId, tip: Oid): Effect.Effect<void, SapwoodError> {
    if (this.#announced.get(`${seed} ${repo} ${machine.id}`)?.has(tip)) return Effect.void
    return machine.use((node) =>
      Effect.map(node.transactions.list({ repo, limit: recentCount }), (recent) => {
        this.#world.record.reached.laggingHolder++
        for (const transaction of recent) this.judge(machine, transaction)
      }),
    )
  }

  /** For nodes that hold the same refs. Word of that may still be on its way. */
  readonly awaitAll = Effect.fnUntraced(function* (
    this: Confirmations,
    repo: RepoId,
    members: readonly Machine[],
    waitMaxMs: number,
  ): Effect.fn.Return<void, SapwoodError> {
    const { record, timeline } = this.#world
    const deadlineMs = timeline.now + waitMaxMs
    for (const machine of members) {
      const list = machine.use((node) => node.transactions.list({ repo }))
      const isWaiting = ({ state }: Transaction) => members.length > 1 && state.status === "unconfirmed"
      let all = yield* list
      for (let waitMs = 1000; all.some(isWaiting) && timeline.now < deadlineMs; waitMs *= 2)
        all = yield* Effect.delay(list, waitMs)
      for (const transaction of all) this.judge(machine, transaction)
      record.reached.confirmation += all.filter(({ state }) => state.status === "confirmed").length
      const { id } = all.find(isWaiting) ?? {}
      if (id)
        record.violate("confirmations", [machine.name], `${machine.name}'s write ${id} is never confirmed`)
    }
  })
}
