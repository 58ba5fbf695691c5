import { home, homeKey } from "../../environment.ts"
import { command, group } from "../../parsing/command.ts"
import { argument, json } from "../../parsing/parameters.ts"
import { word } from "../../parsing/values.ts"
import { done, report, tell } from "../../terminal/output.ts"
import { table } from "../../terminal/table.ts"
import { ago } from "../../terminal/words.ts"
import { promised } from "../../promised.ts"
import { http } from "./load-http.ts"

const name = argument(word("NAME"), "What the token is called")

const list = command("list", "List the tokens (the default)", { json }, function* (input) {
  const tokens = yield* promised(async () => (await http()).listTokens(home().root))
  report(input, tokens, () =>
    table(
      ["Name…", "Created"],
      tokens.map((token) => [token.name, ago(token.createdAt)]),
    ),
  )
  if (tokens.length === 0 && !input.json) tell("No tokens.")
})

const create = command(
  "create",
  "Make a token, and print its secret this once",
  { name, json },
  function* (input) {
    yield* homeKey
    const token = yield* promised(async () => (await http()).createToken(home().root, input.name))
    report(input, token, () => token.secret)
  },
)

const revoke = command("revoke", "End a token", { name, json }, function* (input) {
  yield* promised(async () => (await http()).revokeToken(home().root, input.name))
  report(input, { name: input.name }, () => done(`Revoked ${input.name}`))
})

export const token = group(
  "token",
  "Manage the tokens that scripts sign in with",
  [list, create, revoke],
  list,
)
