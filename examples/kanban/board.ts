/** A kanban board as a collaborative object, in two versions that can share one board. */
import * as Schema from "effect/Schema"
import { type CobTurn, defineCob } from "sapwood"

const { Literal, NonEmptyString: Name, optionalKey, Struct, Union } = Schema

/** A place is just before another card, or else at the end of the column. An index would shift under a concurrent edit. */
const place = { column: Name, before: optionalKey(Name) }

const ActionV1 = Union([
  Struct({ type: Literal("column"), name: Name }),
  Struct({ type: Literal("add"), card: Name, title: Name, ...place }),
  Struct({ type: Literal("move"), card: Name, ...place }),
  Struct({ type: Literal("delete"), card: Name }),
])

/** The second version only adds an action, and that changes nothing which the first version reads. */
const ActionV2 = Union([...ActionV1.members, Struct({ type: Literal("label"), card: Name, label: Name })])

export type BoardAction = typeof ActionV2.Type
export const isBoardAction = Schema.is(ActionV2)

export interface Card {
  readonly id: string
  readonly title: string
  /** Since the second version. */
  readonly labels?: readonly string[]
}

export interface Column {
  readonly name: string
  readonly cards: readonly Card[]
}

export type Board = readonly Column[]

export const cardsOf = (board: Board): Card[] => board.flatMap(({ cards }) => cards)

const withCards = (
  board: Board,
  change: (cards: readonly Card[], column: string) => readonly Card[],
): Board => board.map(({ name, cards }) => ({ name, cards: change(cards, name) }))

const without = (board: Board, card: Card): Board =>
  withCards(board, (cards) => cards.filter((other) => other !== card))

const placed = (board: Board, card: Card, to: { column: string; before?: string }, turn: CobTurn): Board => {
  if (!board.some(({ name }) => name === to.column)) turn.ignore(`there is no column ${to.column}`)
  return withCards(board, (cards, column) => {
    if (column !== to.column) return cards
    const index = cards.findIndex(({ id }) => id === to.before)
    return cards.toSpliced(index < 0 ? cards.length : index, 0, card)
  })
}

const find = (board: Board, id: string, turn: CobTurn): Card =>
  cardsOf(board).find((card) => card.id === id) ?? turn.ignore(`there is no card ${id}`)

// Nothing is refused. Each of these faults can come of a race, and a refusal would drop all that was written after it.
const reduceV1 = (board: Board, action: typeof ActionV1.Type, turn: CobTurn): Board => {
  switch (action.type) {
    case "column":
      if (board.some(({ name }) => name === action.name))
        turn.ignore(`there is a column ${action.name} already`)
      return [...board, { name: action.name, cards: [] }]
    case "add":
      if (cardsOf(board).some(({ id }) => id === action.card))
        turn.ignore(`there is a card ${action.card} already`)
      return placed(board, { id: action.card, title: action.title }, action, turn)
    case "move": {
      const card = find(board, action.card, turn)
      return action.before === card.id ? board : placed(without(board, card), card, action, turn)
    }
    case "delete":
      if (!turn.isDelegate) turn.ignore("only a delegate may delete a card")
      return without(board, find(board, action.card, turn))
  }
}

export const boardV1 = defineCob({
  name: "org.example.board",
  action: ActionV1,
  unknownActions: "ignore",
  initial: [] as Board,
  reduce: reduceV1,
})

export const boardV2 = defineCob({
  name: boardV1.name,
  action: ActionV2,
  unknownActions: "ignore",
  initial: boardV1.initial,
  reduce: (board, action, turn) => {
    if (action.type !== "label") return reduceV1(board, action, turn)
    const card = find(board, action.card, turn)
    const labelled = { ...card, labels: [...new Set(card.labels).add(action.label)] }
    return withCards(board, (cards) => cards.map((other) => (other === card ? labelled : other)))
  },
})

/** What both versions see alike: each column's name, then its cards' ids. */
export const layoutOf = (board: Board): string[][] =>
  board.map(({ name, cards }) => [name, ...cards.map(({ id }) => id)])
