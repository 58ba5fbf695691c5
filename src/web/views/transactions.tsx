/** The transaction centre. */
import type { VNode } from "preact"
import type { Transaction as TransactionResource, TransactionMessage } from "../../api/transactions.ts"
import { byteSize, capitalised, shortOid } from "../data/format.ts"
import { useLive } from "../data/live.ts"
import { useParameter } from "../data/router.ts"
import { Empty, Heading, List, Loaded, Section, Tabs, Time } from "../parts/layout.tsx"
import { Person, RepoName } from "../parts/names.tsx"
import {
  DelayReason,
  Progress,
  subjectOf,
  summaryOf,
  TransactionIcon,
  TransactionStatus,
} from "../parts/progress.tsx"
import { viewOfObject } from "./inbox.tsx"

export const Transactions = (): VNode => {
  const status = useParameter("status")
  const tabs = [undefined, "unconfirmed", "confirmed", "failed"].map((name) => ({
    href: name ? `/transactions?status=${name}` : "/transactions",
    label: capitalised(name ?? "all"),
    isCurrent: name === status,
  }))
  return (
    <>
      <Heading
        title="Transactions"
        lead="Each of your writes is stored here at once, and confirmed when other nodes announce that they hold it."
      />
      <div class="stack">
        <Tabs label="State" tabs={tabs} />
        <List<TransactionResource>
          path={`transactions?descending=true${status ? `&status=${encodeURIComponent(status)}` : ""}`}
          empty={<Empty icon="done" title={`No ${status ?? ""} transactions`} />}
        >
          {(transaction) => (
            <>
              <TransactionIcon transaction={transaction} />
              <div class="grow">
                <a class="title" href={`/transactions/${transaction.id}`}>
                  {summaryOf(transaction)}
                </a>
                <div class="meta">
                  <RepoName id={transaction.repo} /> {subjectOf(transaction)} ·{" "}
                  <Time ms={transaction.submittedAt} />
                </div>
                <DelayReason transaction={transaction} />
              </div>
              <div class="receipt gauge">
                <Progress transaction={transaction} />
              </div>
              <span class="state">
                <TransactionStatus transaction={transaction} />
              </span>
            </>
          )}
        </List>
      </div>
    </>
  )
}

const Message = ({ repo, message }: { readonly repo: string; readonly message: TransactionMessage }) => {
  if (message.kind === "ref")
    return (
      <>
        <code class="grow">{message.name}</code>{" "}
        <code>{message.target ? shortOid(message.target) : "deleted"}</code>
      </>
    )
  const { view = "files" } = viewOfObject(message.type, message.object) ?? {}
  return (
    <>
      <a class="title grow" href={`/projects/${repo}/${view}`}>
        {message.summary}
      </a>{" "}
      <code>{shortOid(message.operation)}</code>
    </>
  )
}

export const Transaction = ({ id }: { readonly id: string }): VNode => (
  <Loaded query={useLive<TransactionResource>(`transactions/${encodeURIComponent(id)}`)}>
    {(transaction) => (
      <>
        <Heading title={summaryOf(transaction)} lead={`Transaction ${transaction.id}`}>
          <TransactionStatus transaction={transaction} />
        </Heading>
        <div class="columns">
          <div class="stack">
            <div class="card padded receipt">
              <Progress transaction={transaction} />
              <DelayReason transaction={transaction} />
            </div>
            <h2>What it wrote</h2>
            <ul class="rows">
              {transaction.messages.map((message, index) => (
                <li key={index}>
                  <Message repo={transaction.repo} message={message} />
                </li>
              ))}
            </ul>
            <h2>Who holds it</h2>
            {transaction.holders.length === 0 ? (
              <p class="muted">Only this node.</p>
            ) : (
              <ul class="rows">
                {transaction.holders.map(({ node, since }) => (
                  <li key={node}>
                    <div class="grow">
                      <Person id={node} />
                    </div>
                    <span class="muted">
                      <Time ms={since} />
                    </span>
                  </li>
                ))}
              </ul>
            )}
          </div>
          <div class="sidebar">
            <Section title="Repository">
              <RepoName id={transaction.repo} />
            </Section>
            <Section title="Submitted">
              <span class="meta">
                <Person id={transaction.sender} /> <Time ms={transaction.submittedAt} />
              </span>
            </Section>
            <Section title="Stored">{byteSize(transaction.costBytes)}</Section>
          </div>
        </div>
      </>
    )}
  </Loaded>
)
