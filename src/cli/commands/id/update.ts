import * as Effect from "effect/Effect"
import { Doc, type RawDoc } from "../../../api/document.ts"
import { InvalidInput, WriteRefused } from "../../../core/errors.ts"
import { branchRef } from "../../../core/git/ref-name.ts"
import { didOf } from "../../../core/ids.ts"
import { defaultBranchName } from "../../../core/refs/default-branch.ts"
import { shortfallOf } from "../../../core/replication/threshold.ts"
import type { Repo } from "../../../effect.ts"
import { isObject, jsonFrom } from "../../json-input.ts"
import { editTitled, type Titled } from "../../message.ts"
import { command, type Input, inTuples, misuse } from "../../parsing/command.ts"
import { json, noConfirm, option, quiet, repeated, repoFlag, toggle } from "../../parsing/parameters.ts"
import { did, oneOf, positive, text, title as titleValue } from "../../parsing/values.ts"
import { readRepo, writeRepo } from "../../session.ts"
import { canEdit, editText } from "../../terminal/editor.ts"
import { done, jsonText, report, tell } from "../../terminal/output.ts"
import { cyan } from "../../terminal/style.ts"
import { describeRevision, storedForm } from "./view.ts"

export const common = { repo: repoFlag, noConfirm, quiet, json } as const

export const force = toggle("force", "Adopt the document even if a canonical branch diverges under it")

export const wording = {
  title: option("title", titleValue, "The title of the revision; without it, your editor opens"),
  description: option("description", text(), "Why it is proposed"),
} as const

export const wordsOf = (
  { title, description }: Input<typeof wording>,
  before?: Titled,
): Effect.Effect<Titled, InvalidInput> =>
  title === undefined
    ? editTitled({ title: before?.title, description: description ?? before?.description })
    : Effect.succeed({ title, description: description ?? "" })

const parameters = {
  ...wording,
  delegate: repeated("delegate d", did, "A delegate to add"),
  rescind: repeated("rescind r", did, "A delegate to remove"),
  threshold: option("threshold", positive, "How many delegates must agree on the default branch"),
  visibility: option("visibility", oneOf("public", "private"), "Who may fetch the repository"),
  allow: repeated("allow", did, "Someone to let into a private repository"),
  disallow: repeated("disallow", did, "Someone to shut out again"),
  payload: repeated("payload", text("TYPE KEY JSON"), "Set a key of a payload; null removes it", 3),
  edit: toggle("edit", "Change the document in your editor"),
  force,
  ...common,
}

const changedByFlags = Effect.fnUntraced(function* (current: Doc, input: Input<typeof parameters>) {
  const raw = Doc.edit(current)
  const changed = (members: readonly string[], added: readonly string[], removed: readonly string[]) =>
    [...new Set([...members, ...added])].filter((member) => !removed.includes(member))
  raw.threshold = input.threshold ?? raw.threshold
  raw.delegates = changed(raw.delegates, input.delegate, input.rescind)
  if (input.visibility && input.visibility !== raw.visibility?.type)
    raw.visibility = { type: input.visibility }
  if (raw.visibility?.type === "private")
    raw.visibility.allow = changed(raw.visibility.allow ?? [], input.allow, input.disallow)
  else if (input.allow.length + input.disallow.length > 0)
    return yield* new InvalidInput({
      message:
        "Only a private repository has an allow list. Add --visibility private, or did you mean --delegate?",
    })
  for (const [type = "", key = "", given = ""] of inTuples(input.payload, 3)) {
    const value = yield* jsonFrom(
      given,
      `The value of ${key} is not JSON (text needs double quotes, as in '"text"')`,
    )
    const payload = Object.hasOwn(raw.payload, type) ? raw.payload[type] : {}
    if (!isObject(payload))
      return yield* new InvalidInput({ message: `The payload ${type} is not an object.` })
    const { [key]: _, ...others } = payload
    raw.payload = { ...raw.payload, [type]: value === null ? others : { ...payload, [key]: value } }
  }
  return raw
})

const verified = (raw: unknown) =>
  Effect.try({ try: () => Doc.verified(raw as RawDoc), catch: (error) => error as InvalidInput })

const changedInEditor = Effect.fnUntraced(function* (doc: Doc) {
  if (!canEdit())
    return yield* new InvalidInput({
      message: "--edit needs a terminal. Use the other flags, such as --payload.",
    })
  const edited = yield* editText("RAD_IDENTITY.json", `${jsonText(storedForm(doc))}\n`)
  return edited.trim() === "" ? doc : yield* verified(yield* jsonFrom(edited, "The edited document"))
})

/** A threshold that the stored branches cannot reach would leave the repository without a default branch. */
const checkReach = Effect.fnUntraced(function* (repo: Repo, doc: Doc) {
  const name = defaultBranchName(yield* repo.info())
  if (name === undefined) return
  const branch = branchRef(name)
  const holders = yield* Effect.filter(doc.delegates, (node) =>
    Effect.map(repo.refs({ node, prefix: branch }), (refs) => branch in refs),
  )
  const shortfall = shortfallOf(doc, "quorum", (node) => holders.includes(didOf(node)))
  if (shortfall === undefined) return
  const message = `A threshold of ${doc.threshold} cannot be met: ${branch} is not stored here for ${shortfall.absent.join(", ")}. They must push it, and you fetch it, first.`
  return yield* new WriteRefused({ reason: "invalid", message })
})

export const update = command(
  "update u",
  "Propose a change to the identity, with your vote",
  parameters,
  function* (input) {
    if (input.allow.some((one) => input.disallow.includes(one)))
      return yield* misuse("--allow and --disallow name the same person.")
    const { id, doc: current, revision: parent } = yield* readRepo(input, (repo) => repo.info())
    const flagged = yield* verified(yield* changedByFlags(current, input))
    const staying = input.disallow.find((one) => flagged.delegates.includes(one))
    if (staying !== undefined)
      return yield* new InvalidInput({
        message: `${staying} is a delegate, and a delegate can always fetch. Add --rescind ${staying}.`,
      })
    const doc = input.edit ? yield* changedInEditor(flagged) : flagged
    if (Doc.encode(doc).oid === Doc.encode(current).oid)
      return tell(input.quiet ? [] : "The identity is like that already.")
    const words = yield* wordsOf(input)
    yield* writeRepo(
      { ...input, repo: id },
      Effect.fnUntraced(function* (repo, node) {
        yield* checkReach(repo, doc)
        const revision = yield* repo.identity.propose({ ...words, doc, parent, force: input.force })
        const lines = input.quiet
          ? [revision.id]
          : [
              done(`Proposed revision ${cyan(revision.id)}`),
              "",
              ...(yield* describeRevision(repo, node, revision)),
            ]
        report(input, revision, () => lines)
      }),
    )
  },
)
