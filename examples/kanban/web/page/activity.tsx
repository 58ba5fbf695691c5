import { type Board, type BoardAction, cardsOf } from "../../board.ts"
import { Avatar, OnlyHere } from "./parts.tsx"
import type { Edit } from "./session.ts"

const shownMax = 12

const wordsFor = (action: BoardAction, board: Board) => {
  if (action.type === "column") return <>added the column {action.name}</>
  const card = <em>{cardsOf(board).find(({ id }) => id === action.card)?.title ?? "a card"}</em>
  if (action.type === "add") return <>added {card}</>
  if (action.type === "delete") return <>deleted {card}</>
  return action.type === "move" ? (
    <>
      moved {card} to {action.column}
    </>
  ) : (
    <>
      labelled {card} as {action.label}
    </>
  )
}

export const Activity = ({ edits, board }: { edits: readonly Edit[]; board: Board }) => (
  <aside aria-label="Activity">
    <h2>Activity</h2>
    {edits.length === 0 && <p class="quiet">Drag a card, or focus one and press an arrow key.</p>}
    <ol>
      {edits.slice(0, shownMax).map(({ id, author, action, isOnlyHere }) => (
        <li key={id}>
          <Avatar name={author} />
          <p>
            <strong>{author}</strong> {wordsFor(action, board)} {isOnlyHere && <OnlyHere />}
          </p>
        </li>
      ))}
    </ol>
  </aside>
)
