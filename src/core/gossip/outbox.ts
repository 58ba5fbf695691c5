/**
 * Sending, at a pace that the peer's rate limit allows. Heartwood drops what exceeds its bucket in silence, and
 * refills the bucket only for whole seconds without a message, so we keep count on its behalf.
 */
import { limits } from "../limits.ts"
import { isLocalHost, isLoopbackHost } from "../wire/address.ts"
import type { Statement } from "../wire/message.ts"
import { withGauge } from "./conduct.ts"
import type { Link, Outgoing, Session, Settings } from "./state.ts"
import { isFromTheFuture } from "./timestamps.ts"
import { isDue, lookUp, sessionWith, type Turn, update, updateSession } from "./turn.ts"
import { mayHear } from "./visibility.ts"

/** Below Heartwood's 1,024 and its 5 a second, to leave room for jitter. */
const creditMax = 900
const creditPerSecond = 4
const pauseMs = 1200

/**
 * Whether the peer may drop what we send too fast. Sapwood spares its own network. Heartwood spares only private IPv4
 * and link-local addresses, and not even those if it listens on `[::]` or dialled a name, which we cannot tell.
 */
export const needsPacing = ({ addresses }: Settings, link: Link, isSapwood: boolean): boolean => {
  if (link.publicHost !== undefined) return true
  if (link.host === undefined) return false
  // One who seems to be near may have dialled our public address, and come through a proxy.
  if (link.direction === "inbound" && addresses.some(({ host }) => !isLocalHost(host))) return true
  return !isSapwood && !isLoopbackHost(link.host)
}

const bucketOf = ({ publicHost, host, peer }: Link): string => `${publicHost ?? host} ${peer}`

export const openingCredit = ({ state, now }: Turn, link: Link): Pick<Session, "credit" | "sentAt"> => {
  const { value, at } = lookUp(state.credits, bucketOf(link)) ?? { value: creditMax, at: now }
  // The connection itself costs a token.
  return { credit: Math.max(0, value - 1), sentAt: at }
}

export const keepCredit = (turn: Turn, session: Session): void => {
  const gauge = { value: session.credit, at: session.sentAt }
  if (session.isPaced) update(turn, { credits: withGauge(turn.state.credits, bucketOf(session), gauge) })
}

const creditOf = ({ isPaced, credit, sentAt }: Session, now: number): number =>
  !isPaced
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
  if (!session.isPaced && session.outbox.length === 0) return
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
  // A repository may have turned private while a message waited, or the clock been set back.
  const waiting = session.outbox.filter((message) => {
    const statement = statementIn(message)
    return (
      statement === undefined ||
      (mayHear(turn.state, session, statement) && !isFromTheFuture(turn, statement.timestamp))
    )
  })
  const credit = creditOf(session, turn.now)
  transmit(turn, session, waiting.slice(0, credit), waiting.slice(credit))
  if (waiting.length > credit) isDue(turn, turn.now + pauseMs)
}
