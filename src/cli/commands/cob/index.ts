import { readFileSync, statSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { Explanation } from "../../../api/cobs.ts"
import type { Operation } from "../../../api/operation.ts"
import { isBuiltIn } from "../../../core/cob/built-in.ts"
import { InvalidInput, NotFound } from "../../../core/errors.ts"
import { isCobTypeName } from "../../../core/git/ref-name.ts"
import type { Oid } from "../../../core/ids.ts"
import { limits } from "../../../core/limits.ts"
import type { Repo } from "../../../effect.ts"
import { describeError } from "../../../node/files.ts"
import { isOnPath, readInput, storagePath } from "../../environment.ts"
import { askGit, inStorage } from "../../git/run-git.ts"
import { isObject, jsonFrom } from "../../json-input.ts"
import { atLeastOne, command, group, type Input, inTuples } from "../../parsing/command.ts"
import { argument, currentByDefault, json, option, repeated, required } from "../../parsing/parameters.ts"
import { objectId, oneOf, repoId, text, type Value } from "../../parsing/values.ts"
import { idIn, readRepo, withNode, writeRepo } from "../../session.ts"
import { done, jsonText, print, report } from "../../terminal/output.ts"
import { green, red, yellow } from "../../terminal/style.ts"
import { fields } from "../../terminal/table.ts"
import { externalType, operationJson, programFor } from "./external.ts"

const typeName: Value<string> = {
  name: "TYPE",
  expected: "a type name, like xyz.radicle.issue",
  parse: (given) => (isCobTypeName(given.trim()) ? given.trim() : undefined),
}

const common = {
  repo: option("repo r", repoId, currentByDefault),
  type: required("type t", typeName, "The type, such as xyz.radicle.issue"),
  json,
}
const object = required("object o", objectId, "The object")
const jsonFormat = option("format", oneOf("json"))

/** The rules of a type that the engine does not know. */
const rulesFor = (repo: Repo, type: string) =>
  isOnPath(programFor(type))
    ? Effect.succeed(repo.cobs.of(externalType(type)))
    : new NotFound({ message: `Objects of type ${type} need the program ${programFor(type)} on PATH.` })

const list = command("list", "List the ids of the objects of a type", common, function* (input) {
  const ids = yield* readRepo(input, ({ cobs }) => cobs.list(input.type))
  report(input, ids, () => ids)
})

const show = command(
  "show",
  "Print the state of objects, as one line of JSON each",
  { ...common, object: repeated("object o", objectId, "An object"), format: jsonFormat },
  function* (input) {
    yield* atLeastOne(input, "object")
    const stateOf = (repo: Repo, id: string) =>
      isBuiltIn(input.type)
        ? repo.cobs.show(input.type, id)
        : Effect.flatMap(rulesFor(repo, input.type), (objects) =>
            Effect.map(objects.get(id), ({ state }) => state),
          )
    const states = yield* readRepo(input, (repo) =>
      Effect.forEach(input.object, (id) => stateOf(repo, idIn(repo, id))),
    )
    print(states.map((state) => jsonText(state, 0)))
  },
)

const operationLines = (
  { id, author, time, parents, related, identity, actions }: Operation,
  more = {},
): string[] => [
  ...fields({
    Operation: yellow(id),
    ...more,
    Author: author,
    Time: Math.abs(time) < 8.64e15 ? new Date(time).toISOString() : String(time),
    Parents: parents.join(" "),
    Related: related.join(" "),
    Identity: identity ?? "",
  }),
  ...actions.map((action) => `  ${jsonText(action, 0)}`),
  "",
]

/** An operation and all that came before it. */
const upTo = Effect.fnUntraced(function* (operations: readonly Operation[], prefix: string) {
  const found = operations.filter(({ id }) => id.startsWith(prefix.toLowerCase()))
  if (found.length !== 1)
    return yield* new NotFound({
      message: `${prefix} must name one operation of the object. It fits: ${found.map(({ id }) => id).join(", ") || "none"}.`,
    })
  const parents = new Map(operations.map((operation) => [operation.id, operation.parents]))
  const reached = new Set<Oid>(found.map(({ id }) => id))
  for (const id of reached) for (const parent of parents.get(id) ?? []) reached.add(parent)
  return reached
})

const log = command(
  "log",
  "List the operations of an object, newest first",
  {
    ...common,
    object,
    format: option("format", oneOf("pretty", "json"), "json prints one operation to a line"),
    from: option("from", objectId, "The oldest operation to list"),
    until: option("until", objectId, "The newest operation to list"),
  },
  function* (input) {
    const [explained, from, until] = yield* readRepo(input, (repo) =>
      Effect.map(
        repo.cobs.explain(input.type, idIn(repo, input.object)),
        (all) => [all, idIn(repo, input.from), idIn(repo, input.until)] as const,
      ),
    )
    const all = explained.flatMap(({ operation }) => operation ?? [])
    const [within, before] = [
      until && (yield* upTo(all, until)),
      new Set(from ? [...(yield* upTo(all, from))].slice(1) : []),
    ]
    const operations = all.filter(({ id }) => (!within || within.has(id)) && !before.has(id)).reverse()
    const asJson = input.json || input.format === "json"
    print(
      operations.flatMap((operation) =>
        asJson ? jsonText(operationJson(operation), 0) : operationLines(operation),
      ),
    )
  },
)

const outcomeColours = { applied: green, ignored: yellow, pruned: red } as const

const explanationLines = ({ id, operation, outcome, reason }: Explanation): string[] => {
  const Outcome = outcomeColours[outcome](outcome) + (reason ? `: ${reason}` : "")
  return operation ? operationLines(operation, { Outcome }) : [...fields({ Commit: yellow(id), Outcome }), ""]
}

const explain = command(
  "explain",
  "Show why each operation was applied, ignored or pruned, in their order",
  { ...common, object },
  function* (input) {
    const explained = yield* readRepo(input, (repo) => {
      const id = idIn(repo, input.object)
      return isBuiltIn(input.type)
        ? repo.cobs.explain(input.type, id)
        : Effect.flatMap(rulesFor(repo, input.type), (objects) => objects.explain(id))
    })
    report(input, explained, () => explained.flatMap(explanationLines))
  },
)

const writing = {
  ...common,
  message: required("message m", text(), "The message of the commit"),
  embedFile: repeated("embed-file", text("NAME PATH"), "Attach a file", 2),
  embedHash: repeated("embed-hash", text("NAME OID"), "Attach a stored blob", 2),
  format: jsonFormat,
  file: argument(text("FILE"), "The actions, as one JSON object to a line; - is standard input"),
}

const readActions = Effect.fnUntraced(function* (file: string) {
  const actions: unknown[] = []
  const lines = (yield* readInput(file, limits.operationSizeMaxBytes)).split("\n")
  for (const [index, line] of lines.entries()) {
    if (line.trim() === "") continue
    // The parser sees one line, and takes it for the first.
    const atItsLine = ({ message }: InvalidInput) =>
      new InvalidInput({
        message: `${message.replace(/line 1(?=, column \d+\.$)/, `line ${index + 1}`)} Each line must be one JSON object.`,
      })
    const action = yield* Effect.mapError(jsonFrom(line, file), atItsLine)
    if (!isObject(action))
      return yield* new InvalidInput({ message: `${file}: line ${index + 1} is not a JSON object.` })
    actions.push(action)
  }
  return actions.length > 0 ? actions : yield* new InvalidInput({ message: `${file} holds no action.` })
})

const readEmbed = ([name = "", path = ""]: readonly string[]) =>
  Effect.try({
    try: () => {
      if (statSync(path).size > limits.embedSizeMaxBytes)
        throw new Error(`it is over the limit of ${limits.embedSizeMaxBytes} bytes`)
      return { name, content: readFileSync(path) }
    },
    catch: (error) => new InvalidInput({ message: `Could not attach ${path}: ${describeError(error)}.` }),
  })

const write = Effect.fnUntraced(function* (input: Input<typeof writing>, given?: string) {
  const { type, message } = input
  const [actions, files] = [
    yield* readActions(input.file),
    yield* Effect.forEach(inTuples(input.embedFile, 2), readEmbed),
  ]
  yield* writeRepo(
    { ...input, noAnnounce: true },
    Effect.fnUntraced(function* (repo) {
      const blobs = inTuples(input.embedHash, 2).map(([name = "", blob = ""]) => ({
        name,
        content: `git:${askGit(["rev-parse", "--verify", "--quiet", "--end-of-options", blob.trim()], inStorage(storagePath(repo.id))) ?? blob}`,
      }))
      const [id, options] = [idIn(repo, given), { message, embeds: [...files, ...blobs] }]
      // Without its program, a type can still be written: only nothing checks the actions.
      const objects =
        isBuiltIn(type) || !isOnPath(programFor(type)) || id === undefined
          ? undefined
          : yield* rulesFor(repo, type)
      const made = yield* objects && id
        ? objects.update(id, actions, options)
        : repo.cobs.write(type, { ...options, actions, object: id })
      report(input, made, () => made.id)
    }),
  )
})

export const cob = group("cob", "Read and write collaborative objects of any type, as raw actions", [
  list,
  show,
  log,
  explain,
  command("create", "Make an object, and print its id", writing, function* (input) {
    yield* write(input)
  }),
  command(
    "update",
    "Add an operation to an object, and print the operation's id",
    { ...writing, object },
    function* (input) {
      yield* write(input, input.object)
    },
  ),
  command("migrate", "Bring the views up to this version, as opening the home does anyway", {}, function* () {
    yield* withNode(({ repos }) => repos.list())
    print(done("The views are up to date"))
  }),
])
