/** The board. A card moves by dragging, or with the arrow keys. */
import { useEffect, useRef, useState } from "preact/hooks"
import type { Board, BoardAction, Card } from "../../board.ts"
import { Entry, OnlyHere, toneOf } from "./parts.tsx"

interface Place {
  readonly column: string
  readonly before?: string
}

interface Props {
  readonly board: Board
  readonly onlyHere: ReadonlySet<string>
  readonly write: (action: BoardAction) => void
}

const placeAt = (board: Board, across: number, down: number): Place | undefined => {
  const column = board[across]
  const before = column?.cards[down]?.id
  return column && down >= 0 ? { column: column.name, ...(before && { before }) } : undefined
}

// Down is before the card after the next one.
const steps: Record<string, readonly [across: number, down: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 2],
}

/** The number of the column's cards whose middle is above the pointer. */
const rowUnder = ({ currentTarget, clientY }: DragEvent): number =>
  [...(currentTarget as Element).querySelectorAll(".card")]
    .map((card) => card.getBoundingClientRect())
    .filter(({ top, height }) => top + height / 2 < clientY).length

const CardFace = ({
  card,
  isOnlyHere,
  write,
}: {
  card: Card
  isOnlyHere: boolean
  write: Props["write"]
}) => (
  <>
    <h3>{card.title}</h3>
    <div class="labels">
      {card.labels?.map((label) => (
        <span key={label} class={`label ${toneOf(label)}`}>
          {label}
        </span>
      ))}
      {isOnlyHere && <OnlyHere />}
      <Entry name="Label" onEnter={(label) => write({ type: "label", card: card.id, label })} />
    </div>
  </>
)

export const Columns = ({ board, onlyHere, write }: Props) => {
  const [dragged, setDragged] = useState<string>()
  const [target, setTarget] = useState<Place>()
  const movedByKey = useRef<string>(undefined)

  // In another column a card is another element, which has to be given the focus.
  useEffect(() => {
    if (movedByKey.current && document.activeElement === document.body)
      document.getElementById(`card ${movedByKey.current}`)?.focus()
  }, [board])

  const move = (card: string, to: Place | undefined) => {
    const cards = board.find(({ name }) => name === to?.column)?.cards ?? []
    const index = cards.findIndex(({ id }) => id === card)
    const isThere = index >= 0 && [card, cards[index + 1]?.id].includes(to?.before)
    if (to && !isThere) write({ type: "move", card, ...to })
  }
  const endDrag = () => (setDragged(undefined), setTarget(undefined))

  return (
    <div class="columns" onPointerDown={() => (movedByKey.current = undefined)}>
      {board.map(({ name, cards }, across) => (
        <section
          key={name}
          aria-label={name}
          class={`column ${target?.column === name ? "target" : ""}`}
          onDragEnter={(event) => event.preventDefault()}
          onDragOver={(event) => {
            event.preventDefault()
            if (dragged) setTarget(placeAt(board, across, rowUnder(event)))
          }}
          onDrop={(event) => {
            event.preventDefault()
            if (dragged) move(dragged, placeAt(board, across, rowUnder(event)))
            endDrag()
          }}
        >
          <h2>
            {name} <span class="count">{cards.length}</span>
          </h2>
          <ul class={target?.column === name && !target.before ? "drop-after" : ""}>
            {cards.map((card, down) => (
              <li
                key={card.id}
                id={`card ${card.id}`}
                class={`card ${card.id === dragged ? "dragged" : ""} ${card.id === target?.before ? "drop-before" : ""}`}
                tabIndex={0}
                draggable
                onDragStart={(event) => {
                  event.dataTransfer?.setData("text/plain", card.title)
                  setDragged(card.id)
                }}
                onDragEnd={endDrag}
                onKeyDown={(event) => {
                  const step = event.target === event.currentTarget && steps[event.key]
                  if (!step) return
                  event.preventDefault()
                  movedByKey.current = card.id
                  move(card.id, placeAt(board, across + step[0], down + step[1]))
                }}
              >
                <CardFace card={card} isOnlyHere={onlyHere.has(card.id)} write={write} />
              </li>
            ))}
          </ul>
          <Entry
            name="Add a card"
            onEnter={(title) => write({ type: "add", card: crypto.randomUUID(), title, column: name })}
          />
        </section>
      ))}
    </div>
  )
}
