/**
 * Sending, at a pace that the peer's rate limit allows. Heartwood drops what exceeds its bucket in silence, and
 * refills the bucket only for whole seconds without a message, so we keep count on its behalf.
 */
import { limits } from "../limits.ts"
import type { Statement } from "../wire/message.ts"
import type { Outgoing, Session } from "./state.ts"
import { isDue, sessionWith, type Turn, updateSession } from "./turn.ts"
import { mayHear } from "./visibility.ts"

/** Below Heartwood's 1,024 and its 5 a second, to leave room for jitter. */
export const creditMax = 900
const creditPerSecond = 4
const pauseMs = 1200

const creditOf = ({ publicHost, credit, sentAt }: Session, now: number): number =>
  publicHost === undefined
    ? creditMax
    : Math.min(creditMax, credit + creditPerSecond * Math.max(0, Math.floor((now - sentAt) / pauseMs)))

/** Whether there is room for what is not urgent. If not, the reducer is woken when there may be. */
export const hasSpareCredit = (turn: Turn, session: Session): boolean =>
  (session.outbox.length === 0 && creditOf(session, turn.now) > creditMax / 2) ||
  isDue(turn, turn.now + 5 * pauseMs)

const statementIn = (message: Outgoing): Statement | undefined =>
  message.type === "announcement" ? message.statement : "timestamp" in message ? message : undefined

/** A later message with the same subject makes an earlier one needless. */
const subjectOf = (message: Outgoing): string => {
  const statement = statementIn(message)
  const author = message.type === "announcement" ? message.author : ""
  return `${statement?.type ?? message.type} ${author} ${statement?.type === "refs" ? statement.repo : ""}`
}

const transmit = (
  turn: Turn,
  session: Session,
  messages: readonly Outgoing[],
  outbox: readonly Outgoing[],
): void => {
  for (const message of messages) turn.actions.push({ type: "send", link: session, message })
  if (session.publicHost === undefined) return
  const [credit, sentAt] =
    messages.length === 0
      ? [session.credit, session.sentAt]
      : [creditOf(session, turn.now) - messages.length, turn.now]
  updateSession(turn, session.peer, () => ({ credit, sentAt, outbox }))
}

export const send = (turn: Turn, to: Pick<Session, "peer">, message: Outgoing): void => {
  const session = sessionWith(turn.state, to.peer)
  if (session === undefined) return
  if (session.outbox.length === 0 && creditOf(session, turn.now) > 0)
    return transmit(turn, session, [message], session.outbox)
  const others = session.outbox.filter((queued) => subjectOf(queued) !== subjectOf(message))
  // Others' announcements wait behind our own messages, and are the first to be dropped.
  const place = message.type === "announcement" ? -1 : others.findIndex(({ type }) => type === "announcement")
  transmit(
    turn,
    session,
    [],
    others.toSpliced(place < 0 ? others.length : place, 0, message).slice(0, limits.outboxMessagesMax),
  )
}

export const flushOutbox = (turn: Turn, session: Session): void => {
  if (session.outbox.length === 0 || !isDue(turn, session.sentAt + pauseMs)) return
  // A repository may have turned private while a message waited.
  const waiting = session.outbox.filter((message) => {
    const statement = statementIn(message)
    return statement === undefined || mayHear(turn.state, session, statement)
  })
  const credit = creditOf(session, turn.now)
  transmit(turn, session, waiting.slice(0, credit), waiting.slice(credit))
  if (waiting.length > credit) isDue(turn, turn.now + pauseMs)
}
