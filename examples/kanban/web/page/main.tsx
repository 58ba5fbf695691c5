/** The name is in the address, so that one browser can be several people, each with a node of their own. */
import { type ComponentChildren, render } from "preact"
import { useEffect, useState } from "preact/hooks"
import type { BoardAction } from "../../board.ts"
import { Activity } from "./activity.tsx"
import { Columns } from "./columns.tsx"
import { Avatar, Entry } from "./parts.tsx"
import { runSession, type View } from "./session.ts"

const Notice = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <main class="notice">
    <img src="icon.svg" alt="" width="44" height="44" />
    <h1>{title}</h1>
    {children}
  </main>
)

const Welcome = () => (
  <Notice title="Join the Orchard board">
    <p>This tab becomes a Radicle node. It makes its own key, keeps the whole board, and works offline.</p>
    <form>
      <input
        name="as"
        aria-label="Your name"
        placeholder="Your name, in one word"
        pattern="\S+"
        maxLength={32}
        required
        autofocus
      />
      <button>Join</button>
    </form>
  </Notice>
)

const notices = {
  opening: ["Opening the board", ""],
  cloning: [
    "Fetching the board",
    "The first visit needs the seed. After that, the board is in this browser.",
  ],
  waiting: ["The board is open in another tab", "This one takes over when that one closes."],
} as const

const Status = ({ isConnected, edits }: View) => {
  const count = edits.filter(({ isOnlyHere }) => isOnlyHere).length
  const changes = `${count} ${count === 1 ? "change" : "changes"}`
  const [online, offline] =
    count === 0 ? ["In sync", "Offline"] : [`Sending ${changes}`, `Offline, ${changes} only here`]
  return (
    <span role="status" class={`status ${isConnected && count === 0 ? "good" : "waiting"}`}>
      {isConnected ? online : offline}
    </span>
  )
}

const App = ({ alias }: { alias: string }) => {
  const [view, setView] = useState<View>({ stage: "opening", isConnected: false, board: [], edits: [] })
  const [isPaused, setPaused] = useState(sessionStorage.getItem("paused") === "true")
  const [failure, setFailure] = useState<string>()

  useEffect(() => {
    const stop = new AbortController()
    const { signal } = stop
    sessionStorage.setItem("paused", String(isPaused))
    runSession(alias, isPaused, signal, (change) => {
      if (!signal.aborted) setView((before) => ({ ...before, ...change }))
    }).catch(({ message }: Error) => signal.aborted || setFailure(message))
    return () => stop.abort()
  }, [isPaused])

  const alert = failure && <p role="alert">{failure}</p>
  if (view.stage !== "ready") {
    const [title, text] = notices[view.stage]
    return (
      <Notice title={failure ? "The board did not open" : title}>
        {alert || <p>{text}</p>}
        {view.stage !== "opening" || failure ? <a href="./">Join as someone else</a> : null}
      </Notice>
    )
  }

  const write = (action: BoardAction) =>
    void view.write?.(action).then(
      () => setFailure(undefined),
      ({ message }: Error) => setFailure(`That change was not saved. ${message}`),
    )
  const onlyHere = view.edits.flatMap(({ action, isOnlyHere }) =>
    isOnlyHere && "card" in action ? action.card : [],
  )
  return (
    <>
      <header>
        <img src="icon.svg" alt="" width="28" height="28" />
        <h1>Orchard</h1>
        <Status {...view} />
        <Entry name="Add a column" onEnter={(name) => write({ type: "column", name })} />
        <label class="switch">
          <input type="checkbox" role="switch" checked={isPaused} onChange={() => setPaused(!isPaused)} />
          Work offline
        </label>
        <a class="person" href="./" target="_blank" title="Join as someone else, in a new tab">
          <Avatar name={alias} />
          <span>
            <strong>{alias}</strong>
            <code>
              {view.nodeId?.slice(0, 7)}…{view.nodeId?.slice(-5)}
            </code>
          </span>
        </a>
      </header>
      {alert}
      <main class="board">
        <Columns board={view.board} onlyHere={new Set(onlyHere)} write={write} />
        <Activity edits={view.edits} board={view.board} />
      </main>
    </>
  )
}

const alias = new URLSearchParams(location.search).get("as")
render(alias ? <App alias={alias} /> : <Welcome />, document.body)
void navigator.serviceWorker?.register("service-worker.js")
