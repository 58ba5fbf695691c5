/** The identity document. A `Doc` is only ever made by `verified`, so holding one proves that it is valid. */
import type * as Brand from "effect/Brand"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { sortedSet, utf8SizeBytes } from "../bytes.ts"
import { type GitObject, makeObject } from "../git/object.ts"
import { branchName, isRefName } from "../git/ref-name.ts"
import { type Did, DidFromText, didOf, type NodeId } from "../ids.ts"
import { canonicalJson } from "../json/canonical.ts"
import { isJsonObject, type Json, JsonFloat, type JsonObject, parseJson } from "../json/parse.ts"
import { decoderOf, record, tagged } from "../json/shape.ts"
import { limits } from "../limits.ts"
import { memoize } from "../memo.ts"

export const projectPayload = "xyz.radicle.project"
export const documentFileName = "radicle.json"
export const delegatesMax = 255

export type Visibility =
  { readonly type: "public" } | { readonly type: "private"; readonly allow: readonly Did[] }

export type Doc = Brand.Brand<"Doc"> & {
  readonly version: 1
  readonly payload: JsonObject
  readonly delegates: readonly Did[]
  readonly threshold: number
  readonly visibility: Visibility
}

export interface Project {
  readonly name: string
  readonly description: string
  readonly defaultBranch: string
}

const docFields = {
  version: Schema.optional(Schema.Literal(1)),
  payload: Schema.declare(isJsonObject, { expected: "an object" }),
  delegates: Schema.Array(DidFromText),
  threshold: Schema.Int,
  visibility: Schema.optional(
    tagged(
      "type",
      { public: {}, private: { allow: Schema.optional(Schema.Array(DidFromText)) } },
      { isNumbered: false },
    ),
  ),
}
const decodeFields = decoderOf(record(docFields))

/** The one door from anything to a `Doc`. */
export const verified = (raw: unknown): Result.Result<Doc, string> =>
  Result.flatMap(decodeFields(raw as Json), ({ payload, threshold, ...fields }) => {
    const delegates = [...new Set(fields.delegates)]
    if (delegates.length < 1 || delegates.length > delegatesMax) {
      return Result.fail(`there must be 1 to ${delegatesMax} delegates, not ${delegates.length}`)
    }
    if (threshold < 1 || threshold > delegates.length) {
      return Result.fail(
        `the threshold must be a whole number from 1 to ${delegates.length}, the number of delegates`,
      )
    }
    const visibility: Visibility =
      fields.visibility?.type === "private"
        ? { type: "private", allow: sortedSet(fields.visibility.allow ?? []) }
        : { type: "public" }
    return Result.succeed({ version: 1, payload, delegates, threshold, visibility } as unknown as Doc)
  })

export const parseDoc = memoize(256, (text: string): Result.Result<Doc, string> =>
  Result.flatMap(parseJson(text, Object.keys(docFields)), verified),
)

/** The document as it is written: without the fields that are at their defaults. */
export const docJson = ({ payload, delegates, threshold, visibility }: Doc): JsonObject => ({
  payload,
  delegates,
  threshold,
  ...(visibility.type === "private" && {
    visibility: visibility.allow.length > 0 ? visibility : { type: "private" },
  }),
})

export const encodeDoc = (doc: Doc): Result.Result<GitObject, string> =>
  Result.flatMap(canonicalJson(docJson(doc)), (text) =>
    utf8SizeBytes(text) > limits.documentSizeMaxBytes
      ? Result.fail(`the document is larger than ${limits.documentSizeMaxBytes} bytes`)
      : Result.succeed(makeObject("blob", text)),
  )

const sameJson = (left: Json | undefined, right: Json | undefined): boolean => {
  if (left instanceof JsonFloat && right instanceof JsonFloat) return left.value === right.value
  if (Array.isArray(left) && Array.isArray(right)) {
    return (
      left.length === right.length &&
      left.every((item, index) => sameJson(item as Json, right[index] as Json))
    )
  }
  if (!isJsonObject(left) || !isJsonObject(right)) return left === right
  const keys = Object.keys(left)
  return (
    keys.length === Object.keys(right).length &&
    keys.every((key) => Object.hasOwn(right, key) && sameJson(left[key], right[key]))
  )
}

/** The order of delegates matters. That of keys does not. */
export const sameDoc = (left: Doc, right: Doc): boolean => sameJson(docJson(left), docJson(right))

export const isDelegate = (doc: Doc, node: NodeId): boolean => doc.delegates.includes(didOf(node))

/** The votes that adopt a revision. The threshold plays no part in that. */
export const majority = (doc: Doc): number => Math.floor(doc.delegates.length / 2) + 1

/** Who may see a private repository, or `null` if anyone may. */
export const audienceOf = ({ visibility, delegates }: Doc): Did[] | null =>
  visibility.type === "public" ? null : sortedSet([...delegates, ...visibility.allow])

const projectText = (expected: string, isValid: (text: string) => boolean) =>
  Schema.String.check(
    Schema.makeFilter((text) => (utf8SizeBytes(text) <= 255 && isValid(text)) || `Expected ${expected}`),
  )

const decodeProject = decoderOf(
  record({
    name: projectText(
      "a name such as my-project: up to 255 letters, digits, dashes, dots and underscores, with no spaces",
      (name) => /^[\p{Alphabetic}\p{N}._-]+$/u.test(name),
    ),
    description: projectText(
      "a shorter description: 255 plain letters fit, and fewer of other scripts",
      () => true,
    ),
    defaultBranch: projectText("a branch name of at most 255 bytes", isRefName),
  }),
)

export const projectOf = ({ payload }: Doc): Result.Result<Project, string> => {
  const project = payload[projectPayload]
  if (project === undefined) return Result.fail(`the document has no ${projectPayload} payload`)
  if (!isJsonObject(project)) return Result.fail(`the ${projectPayload} payload is not an object`)
  // A payload is free-form, so the last of a repeated key wins. The copy forgets that one was repeated.
  return decodeProject({ ...project })
}

export const initialDoc = (
  project: Project,
  founder: string,
  visibility: unknown,
): Result.Result<Doc, string> =>
  Result.flatMap(decodeProject({ ...project }), (valid) =>
    verified({
      payload: { [projectPayload]: { ...valid, defaultBranch: branchName(valid.defaultBranch) } },
      delegates: [founder],
      threshold: 1,
      visibility,
    }),
  )
