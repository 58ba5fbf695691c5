/** What every writer of operations checks first. */
import * as Result from "effect/Result"
import { sortedSet, utf8SizeBytes } from "../bytes.ts"
import { InvalidInput, WriteRefused } from "../errors.ts"
import type { Oid } from "../ids.ts"
import { canonicalJson } from "../json/canonical.ts"
import { limits } from "../limits.ts"
import { unsoundRange } from "./location.ts"
import { decodeActions, type Rejection } from "./reducer.ts"
import type { ActionCodec } from "./state.ts"

export const refusal = ({ kind, reason }: Rejection): WriteRefused =>
  new WriteRefused({
    reason: kind === "ignored" ? "conflict" : kind,
    message: `The write was refused: ${reason}.`,
  })

const badAction = (index: number, cause: string) =>
  new InvalidInput({ message: `Action ${index + 1} cannot be written: ${cause}` })

const textsOf = (actions: readonly unknown[]): Result.Result<string[], InvalidInput> => {
  if (actions.length === 0 || actions.length > limits.operationActionsMax) {
    const message = `An operation holds 1 to ${limits.operationActionsMax} actions, not ${actions.length}.`
    return Result.fail(new InvalidInput({ message }))
  }
  const texts: string[] = []
  for (const action of actions) {
    const text = canonicalJson(action)
    if (Result.isFailure(text)) return Result.fail(badAction(texts.length, text.failure))
    texts.push(text.success)
  }
  if (texts.reduce((sum, text) => sum + utf8SizeBytes(text), 0) > limits.operationSizeMaxBytes) {
    const message = `An operation holds at most ${limits.operationSizeMaxBytes} bytes. Attach large content as a file.`
    return Result.fail(new InvalidInput({ message }))
  }
  return Result.succeed(texts)
}

const decodeTexts = <Action>(
  { decode }: ActionCodec<Action>,
  texts: string[],
): Result.Result<Action[], InvalidInput> =>
  Result.mapError(decodeActions(decode, texts), ({ index, cause }) => badAction(index, cause))

/** The door for actions that a caller gives as plain JSON. */
export const parseActions = <Action>(
  type: ActionCodec<Action>,
  given: readonly unknown[],
): Result.Result<Action[], InvalidInput> =>
  Result.flatMap(textsOf(given), (texts) => decodeTexts(type, texts))

export interface EncodedActions {
  readonly texts: string[]
  /** The commits that their operation takes as parents. */
  readonly related: Oid[]
  /** Those, and the commits of their places in code. All must be stored. */
  readonly mentioned: Oid[]
}

/** The canonical text of each action. It is read back, so that nothing is written which a peer could not decode. */
export const encodeActions = <Action>(
  type: ActionCodec<Action>,
  actions: readonly Action[],
): Result.Result<EncodedActions, InvalidInput> =>
  Result.flatMap(textsOf(type.spell ? actions.map(type.spell) : actions), (texts) =>
    Result.flatMap(decodeTexts(type, texts), (decoded) => {
      const related = sortedSet(decoded.flatMap((action) => type.related?.(action) ?? []))
      const places = decoded.flatMap((action) => type.placeIn?.(action) ?? [])
      const fault = places.map(unsoundRange).find(Boolean)
      return fault === undefined
        ? Result.succeed({ texts, related, mentioned: [...related, ...places.map(({ commit }) => commit)] })
        : Result.fail(new InvalidInput({ message: `Invalid location: ${fault}.` }))
    }),
  )
