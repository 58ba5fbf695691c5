/** The corner of the page, where each write that is made here shows its progress until it is settled. */
import type { VNode } from "preact"
import { useEffect } from "preact/hooks"
import type { Transaction } from "../../api/transactions.ts"
import { useLive } from "../data/live.ts"
import { problem, watched } from "../data/notices.ts"
import { Icon } from "./icon.tsx"
import { Sentence } from "./layout.tsx"
import { Receipt } from "./progress.tsx"

const lingerMs = 4000

const Dismiss = ({ onClick }: { readonly onClick: () => void }) => (
  <button class="quiet" aria-label="Dismiss" onClick={onClick}>
    <Icon name="close" />
  </button>
)

const Watched = ({ id, isLast }: { readonly id: string; readonly isLast: boolean }) => {
  const { value: transaction } = useLive<Transaction>(`transactions/${id}`)
  const dismiss = () => watched.set(watched.get().filter((other) => other !== id))
  // One that waits for votes can still fail, so it stays.
  const { cast = 0, needed = 0 } = transaction?.votes ?? {}
  const isSettled = transaction?.state.status === "confirmed" && cast >= needed
  useEffect(() => {
    const timer = isSettled ? setTimeout(dismiss, lingerMs) : undefined
    return () => clearTimeout(timer)
  }, [isSettled])
  return transaction ? (
    <div class="toast">
      <Receipt transaction={transaction} explains={isLast} />
      <Dismiss onClick={dismiss} />
    </div>
  ) : null
}

export const Tray = (): VNode => {
  const message = problem.use()
  return (
    <aside class="tray" aria-label="Notices" aria-live="polite">
      {watched.use().map((id, index, all) => (
        <Watched key={id} id={id} isLast={index === all.length - 1} />
      ))}
      {message && (
        <div class="toast" role="alert">
          <p class="bad">
            <Sentence text={message} />
          </p>
          <Dismiss onClick={() => problem.set(undefined)} />
        </div>
      )}
    </aside>
  )
}
