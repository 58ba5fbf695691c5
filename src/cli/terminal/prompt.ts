/** Questions. They are asked only on a terminal; elsewhere each fails and names the way to give its answer. */
import * as Effect from "effect/Effect"
import { InvalidInput } from "../../core/errors.ts"
import { forDisplay, isTerminal, tell, writeRaw } from "./output.ts"
import { bold, cyan, dim, yellow } from "./style.ts"

export const canPrompt = (): boolean => isTerminal(0) && isTerminal(2)

const readLine = Effect.fnUntraced(function* (label: string, isSecret: boolean) {
  const [{ createInterface }, { Writable }] = yield* Effect.promise(() =>
    Promise.all([import("node:readline"), import("node:stream")]),
  )
  const prompt = forDisplay(2, `${cyan("?")} ${label} `)
  const output = isSecret ? new Writable({ write: (_chunk, _encoding, next) => next() }) : process.stderr
  const lines = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 })
  if (isSecret) writeRaw(2, prompt)
  const answer = yield* Effect.callback<string | undefined>((resume) => {
    // Ctrl-C and Ctrl-D both close it.
    lines.on("close", () => resume(Effect.succeed(undefined)))
    lines.question(prompt, (text) => resume(Effect.succeed(text)))
  }).pipe(Effect.ensuring(Effect.sync(() => lines.close())))
  if (isSecret || answer === undefined) writeRaw(2, "\n")
  return answer ?? (yield* Effect.interrupt)
})

export interface Question {
  readonly label: string
  /** Completes "There is no terminal to ask on, so …". */
  readonly otherwise: string
  readonly suggestion?: string | undefined
  readonly isSecret?: boolean
  /** What is wrong with an answer, if anything. */
  readonly check?: (answer: string) => string | undefined
}

export const ask = Effect.fnUntraced(function* (question: Question): Effect.fn.Return<string, InvalidInput> {
  const { label, otherwise, suggestion, isSecret = false, check } = question
  if (!canPrompt())
    return yield* new InvalidInput({ message: `There is no terminal to ask on, so ${otherwise}.` })
  for (;;) {
    const typed = yield* readLine(bold(label) + (suggestion ? dim(` (${suggestion})`) : ""), isSecret)
    const answer = isSecret ? typed : typed.trim() || (suggestion ?? "")
    const fault = check?.(answer)
    if (fault === undefined) return answer
    tell(yellow(`  ${fault}`))
  }
})

/** The start of a choice will do. The first is the default. */
export const choose = <const Choice extends string>(
  label: string,
  choices: readonly Choice[],
  otherwise: string,
): Effect.Effect<Choice, InvalidInput> => {
  const meant = (answer: string) => choices.find((choice) => choice.startsWith(answer.toLowerCase()))
  const check = (answer: string) => (meant(answer) ? undefined : `Answer ${choices.join(" or ")}.`)
  return Effect.map(
    ask({ label: `${label} [${choices.join("/")}]`, otherwise, suggestion: choices[0], check }),
    (answer) => meant(answer) as Choice,
  )
}

/** Fails unless the user says yes. */
export const confirm = (label: string): Effect.Effect<void, InvalidInput> =>
  Effect.flatMap(choose(label, ["no", "yes"], "confirm with --no-confirm"), (answer) =>
    answer === "yes" ? Effect.void : new InvalidInput({ message: "Nothing was changed." }),
  )
