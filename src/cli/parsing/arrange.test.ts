import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { arrange } from "./arrange.ts"
import { command, group } from "./command.ts"
import { option, optionOrBare, repeated, toggle } from "./parameters.ts"
import { duration, text } from "./values.ts"

const common = { repo: option("repo r", text()), quiet: toggle("quiet q"), all: toggle("all a") }
const nothing = function* () {}
const list = command(
  "list l",
  "",
  { ...common, assigned: optionOrBare("assigned", text(), "me", "") },
  nothing,
)
const open = command(
  "open",
  "",
  {
    ...common,
    title: option("title t", text()),
    add: repeated("add", text(), "", "many"),
    pair: repeated("pair", text(), "", 2),
  },
  nothing,
)
const issue = group("issue", "", [list, open], list)

const arranged = (...words: string[]) => {
  const { path, rest } = arrange(issue, words)
  return Result.match(rest, {
    onSuccess: (all) => [...path, ...all].join("|"),
    onFailure: (mistake) => mistake,
  })
}

test.each([
  [[], "issue|list|--"],
  [["--all"], "issue|list|--all=true|--"],
  [["--assigned", "--all"], "issue|list|--assigned=me|--all=true|--"],
  [["-r", "open", "l"], "issue|list|--repo=open|--"],
  [["-q", "--repo", "x", "open", "id"], "issue|open|--quiet=true|--repo=x|--|id"],
  [["open", "-qtHello"], "issue|open|--quiet=true|--title=Hello|--"],
  [["open", "-tTwo words"], "issue|open|--title=Two words|--"],
  [["open", "--title=a=b c"], "issue|open|--title=a=b c|--"],
  [["open", "-t", "- a list"], "issue|open|--title=- a list|--"],
  [["open", "-t", "--force is broken"], "issue|open|--title=--force is broken|--"],
  [["open", "-t", "-a is broken"], "issue|open|--title=-a is broken|--"],
  [["open", "-t", ""], "issue|open|--title=|--"],
  [["open", "-a", "1"], "issue|open|--all=true|--|1"],
  [["open", "--add", "a", "b", "-q"], "issue|open|--add=a|--add=b|--quiet=true|--"],
  [["open", "--pair", "a", "-1", "file"], "issue|open|--pair=a|--pair=-1|--|file"],
  [["open", "--", "-q"], "issue|open|--|-q"],
  [["--help"], "issue|--help"],
  [["open", "-t"], "--title needs a value."],
  [["open", "-t", "-q"], "--title needs a value."],
  [["open", "--pair", "a"], "--pair needs 2 values."],
  [["open", "-t", "a", "-t", "b"], "--title was given twice."],
  [["open", "--quiet=no"], "--quiet takes no value."],
])("the words %j mean %s", (words, meaning) => {
  expect(arranged(...words)).toBe(meaning)
})

test.each([
  ["9s", 9000],
  [" 2h 37min ", 9_420_000],
  ["1m30s", 90_000],
  ["250ms", 250],
  ["5", 5000],
  ["", undefined],
  ["-1s", undefined],
  ["3 fortnights", undefined],
])("the duration %j is %s ms", (given, ms) => {
  expect(duration.parse(given)).toBe(ms)
})
