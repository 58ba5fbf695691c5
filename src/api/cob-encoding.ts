/** How the actions of a user's type are stored. */
import * as Result from "effect/Result"
import { sortedSet } from "../core/bytes.ts"
import { codecOf, verbatimCodec } from "../core/cob/built-in.ts"
import { encodeActions } from "../core/cob/encode-actions.ts"
import { InvalidInput } from "../core/errors.ts"
import { type Oid, parseOid } from "../core/ids.ts"
import { parseJson, plainJson } from "../core/json/parse.ts"
import { actionSchemaOf } from "./action-schema.ts"
import type { CobDefinition } from "./cob-type.ts"

export interface Encoded {
  /** As `cobs.write` takes them. */
  readonly actions: unknown[]
  /** As they will be stored. */
  readonly texts: string[]
  readonly related: Oid[]
}

const invalidAction = (cause: string) => new InvalidInput({ message: `Invalid action: ${cause}` })

const relatedTo = <Action>(derive: (action: Action) => readonly string[], actions: readonly Action[]) =>
  Result.try({
    try: () => sortedSet(actions.flatMap((action) => derive(action)).map(commitId)),
    catch: (error) => invalidAction(error instanceof Error ? error.message : String(error)),
  })

const commitId = (text: string): Oid => {
  const id = parseOid(text)
  if (id === undefined) throw new Error(`its related commit ${text} is not 40 hex digits`)
  return id
}

export const encodeFor = <Action>(
  type: CobDefinition<unknown, Action, unknown>,
  given: readonly unknown[],
): Result.Result<Encoded, InvalidInput> =>
  Result.gen(function* () {
    if (!Array.isArray(given)) return yield* Result.fail(invalidAction("give a list of actions."))
    const { encode, decode } = actionSchemaOf(type.action)
    const actions = yield* Result.mapError(Result.all(given.map(encode)), invalidAction)
    const codec = type.related ? verbatimCodec(type.name) : codecOf(type.name)
    const { texts, related } = yield* encodeActions(codec, actions)
    // Storing normalises text. What the schema then refuses must not be written, to be ignored as unknown.
    const stored = texts.map((text) => Result.flatMap(parseJson(text), (json) => decode(plainJson(json))))
    const read = (yield* Result.mapError(Result.all(stored), invalidAction)) as Action[]
    return { actions, texts, related: type.related ? yield* relatedTo(type.related, read) : related }
  })
