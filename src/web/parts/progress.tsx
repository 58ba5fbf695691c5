/** How far a write has got. */
import type { VNode } from "preact"
import type { Transaction } from "../../api/transactions.ts"
import type { SyncObstacle } from "../../core/gossip/obstacle.ts"
import { capitalised, counted, shortNameOf, shortOid } from "../data/format.ts"
import { usePolled } from "../data/live.ts"
import { Icon } from "./icon.tsx"
import { Section, Sentence, Status, toneOf } from "./layout.tsx"

const icons = { unconfirmed: "clock", confirmed: "done", failed: "failed" } as const

export const summaryOf = ({ messages }: Transaction): string => {
  const [first] = [...messages].sort((a, b) => Number(a.kind === "ref") - Number(b.kind === "ref"))
  if (first === undefined) return "Sign refs"
  // "Lifecycle" is the protocol's word for closing, reopening and archiving.
  if (first.kind === "operation") return capitalised(first.summary.replace(/^Lifecycle$/, "Change status"))
  const name = shortNameOf(first.name)
  return first.target === null ? `Delete ${name}` : `Push ${shortOid(first.target)} to ${name}`
}

/** Such as "issue 83fa3d8". A push is about no object. */
export const subjectOf = ({ messages }: Transaction): string | undefined => {
  const first = messages.find((message) => message.kind === "operation")
  if (first?.type === "xyz.radicle.id") return "identity"
  return first && `${first.type.replace("xyz.radicle.", "")} ${shortOid(first.object)}`
}

export const Meter = ({
  value,
  max,
  text,
  tone,
}: {
  value: number
  max: number
  text: string
  tone: string
}): VNode => (
  <span class={`meter ${tone}`}>
    <progress value={max === 0 ? 1 : Math.min(value / max, 1)} aria-label={text} />
    <span>{text}</span>
  </span>
)

export const Progress = ({
  transaction: { state, holders, holdersNeeded, votes },
}: {
  readonly transaction: Transaction
}): VNode => {
  if (state.status === "failed") return <p class="alert bad">{state.message}</p>
  const held =
    state.status === "confirmed"
      ? `Held by ${counted(holders.length, "other node")}`
      : `Held by ${holders.length} of ${counted(holdersNeeded, "node")}`
  return (
    <>
      <Meter value={holders.length} max={holdersNeeded} text={held} tone={toneOf(state.status)} />
      {votes && (votes.needed > 1 || votes.cast === 0) && (
        <Meter
          value={votes.cast}
          max={votes.needed}
          text={`${votes.cast} of ${counted(votes.needed, "vote")}`}
          tone={votes.cast < votes.needed ? "waiting" : "good"}
        />
      )}
    </>
  )
}

/** Whatever takes longer than this with a seed connected has not merely been slow. */
const usualWaitMs = 15_000

const Obstacle = ({ transaction: { repo, submittedAt, holders } }: { readonly transaction: Transaction }) => {
  const answer = usePolled<{ obstacle: SyncObstacle | null }>(`projects/${repo}/obstacle`).value
  if (answer === undefined || (answer.obstacle === null && Date.now() - submittedAt < usualWaitMs))
    return null
  const waiting =
    holders.length > 0
      ? "More nodes must hold it than have so far. Connect to more seeds."
      : "A peer has been told, and has not taken it. It may not seed this repository, or may take only the writes of those whom it follows."
  return (
    <p class="muted reason">
      <Sentence text={answer.obstacle?.message ?? waiting} />
    </p>
  )
}

/** Why a write is still unconfirmed. */
export const DelayReason = ({ transaction }: { readonly transaction: Transaction }): VNode | null =>
  transaction.state.status === "unconfirmed" ? <Obstacle transaction={transaction} /> : null

export const TransactionStatus = ({
  transaction: { state },
}: {
  readonly transaction: Transaction
}): VNode => <Status status={state.status} icon={icons[state.status]} />

export const TransactionIcon = ({ transaction: { state } }: { readonly transaction: Transaction }): VNode => (
  <Icon name={icons[state.status]} tone={toneOf(state.status)} />
)

/** In a row of receipts one explains the delay, which is the same for all. */
export const Receipt = ({
  transaction,
  explains,
}: {
  readonly transaction: Transaction
  readonly explains: boolean
}): VNode => (
  <div class="receipt">
    <div class="spread">
      <a href={`/transactions/${transaction.id}`}>{summaryOf(transaction)}</a>
      <TransactionStatus transaction={transaction} />
    </div>
    <Progress transaction={transaction} />
    {explains && <DelayReason transaction={transaction} />}
  </div>
)

const receiptsShownMax = 3

export const Receipts = ({
  transactions,
}: {
  readonly transactions: readonly Transaction[]
}): VNode | null =>
  transactions.length === 0 ? null : (
    <Section title="Your writes">
      {transactions.slice(0, receiptsShownMax).map((transaction) => (
        <Receipt
          key={transaction.id}
          transaction={transaction}
          explains={transaction === transactions.find(({ state }) => state.status === "unconfirmed")}
        />
      ))}
    </Section>
  )

/** A mark for what the user wrote and no other node holds yet, or what has failed. */
export const UnsettledBadge = ({
  transactions,
}: {
  readonly transactions: readonly Transaction[]
}): VNode | null => {
  const [latest] = transactions
  return latest && latest.state.status !== "confirmed" ? <TransactionStatus transaction={latest} /> : null
}
