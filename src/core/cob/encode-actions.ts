/** What every writer of operations checks first. */
import * as Result from "effect/Result"
import { sortedSet } from "../bytes.ts"
import { InvalidInput, WriteRefused } from "../errors.ts"
import type { Oid } from "../ids.ts"
import { canonicalJson } from "../json/canonical.ts"
import { limits } from "../limits.ts"
import { builtInOrOpaque } from "./built-in.ts"
import { decodeActions, type Rejection } from "./reducer.ts"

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
  if (texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0) > limits.operationSizeMaxBytes) {
    const message = `An operation holds at most ${limits.operationSizeMaxBytes} bytes. Attach large content as a file.`
    return Result.fail(new InvalidInput({ message }))
  }
  return Result.succeed(texts)
}

/** The canonical text of each action, and the commits that they refer to. */
export const encodeActions = (
  type: string,
  actions: readonly unknown[],
): Result.Result<{ texts: string[]; decoded: unknown[]; related: Oid[] }, InvalidInput> =>
  Result.flatMap(textsOf(actions), (texts) => {
    const { decode, related } = builtInOrOpaque(type)
    return Result.mapBoth(decodeActions(decode, texts), {
      onFailure: ({ index, cause }) => badAction(index, cause),
      onSuccess: (decoded) => ({
        texts,
        decoded,
        related: related ? sortedSet(decoded.flatMap(related)) : [],
      }),
    })
  })
