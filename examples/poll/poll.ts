/** A poll as a collaborative object: its author asks and closes, and anyone votes. */
import * as Schema from "effect/Schema"
import { defineCob, type Did } from "sapwood"

const PollAction = Schema.Union([
  Schema.Struct({
    type: Schema.Literal("ask"),
    question: Schema.String,
    options: Schema.Array(Schema.String),
  }),
  Schema.Struct({ type: Schema.Literal("vote"), option: Schema.String }),
  Schema.Struct({ type: Schema.Literal("close") }),
])

export interface Poll {
  readonly author: Did | null
  readonly question: string
  readonly options: readonly string[]
  /** Each voter's last word. */
  readonly votes: Readonly<Record<Did, string>>
  readonly isOpen: boolean
}

export const poll = defineCob<Poll, typeof PollAction.Type>({
  name: "org.example.poll",
  action: PollAction,
  unknownActions: "ignore",
  initial: { author: null, question: "", options: [], votes: {}, isOpen: true },
  reduce: (state, action, turn) => {
    const { author } = turn.operation
    if ((state.author === null) !== (action.type === "ask"))
      turn.refuse("a poll begins with its one question")
    switch (action.type) {
      case "ask":
        return { ...state, author, question: action.question, options: action.options }
      case "vote":
        if (!state.options.includes(action.option)) turn.refuse(`${action.option} is not an option`)
        // An honest vote can race with the closing. Refusing it would also drop whatever was written after it.
        if (!state.isOpen) turn.ignore("the poll is closed")
        return { ...state, votes: { ...state.votes, [author]: action.option } }
      case "close":
        return author === state.author
          ? { ...state, isOpen: false }
          : turn.refuse("only its author may close a poll")
    }
  },
})
