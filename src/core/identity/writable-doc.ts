/** What this node asks of a document before it signs one. Readers ask less. */
import * as Result from "effect/Result"
import { decodeUtf8Lossy } from "../bytes.ts"
import type { GitObject } from "../git/object.ts"
import { branchName, fitsOnDisk, foldersOf } from "../git/ref-name.ts"
import type { JsonObject } from "../json/parse.ts"
import { canonicalRefsPayload, type CanonicalRules, canonicalRules, ruleFor } from "../refs/rules.ts"
import { type Doc, encodeDoc, parseDoc, projectOf, projectPayload } from "./doc.ts"

/** Refs are files, so none can lie inside another. */
const unstorableLink = ({ rules, symbolic }: CanonicalRules): string | undefined => {
  const names = new Set(symbolic.map(([name]) => name))
  for (const [name, target] of symbolic) {
    if (!fitsOnDisk(name) || !fitsOnDisk(target))
      return `${name} or its target is too long for the name of a ref`
    const other =
      foldersOf(name).find((folder) => names.has(folder) || ruleFor(rules, folder)) ??
      rules.find(({ pattern }) => pattern.startsWith(`${name}/`))?.pattern
    if (other !== undefined) return `Git cannot hold the symbolic ref ${name} beside ${other}`
  }
  return undefined
}

/** Broken payloads would leave the repository without a branch. */
const usable = (doc: Doc): Result.Result<Doc, string> =>
  Result.gen(function* () {
    if (projectPayload in doc.payload) yield* projectOf(doc)
    else if (!(canonicalRefsPayload in doc.payload)) return doc
    const fault = unstorableLink(yield* canonicalRules(doc))
    return fault === undefined ? doc : yield* Result.fail(fault)
  })

/**
 * Checked as it will be read back. Sorting the keys can break the order that symbolic refs rely on, and normalising
 * the text can lengthen it.
 */
export const writableDoc = (given: Doc): Result.Result<{ blob: GitObject; doc: Doc }, string> =>
  Result.gen(function* () {
    const blob = yield* encodeDoc(given)
    return { blob, doc: yield* Result.flatMap(parseDoc(decodeUtf8Lossy(blob.data)), usable) }
  })

/** Takes a new default branch by its full name too. One that `parent` has already stays as it is spelled. */
export const withShortDefaultBranch = (doc: Doc, parent: Doc): Doc => {
  const [given, before] = [doc, parent].map((one) => Result.getOrUndefined(projectOf(one))?.defaultBranch)
  if (given === undefined || given === before) return doc
  const project = { ...(doc.payload[projectPayload] as JsonObject), defaultBranch: branchName(given) }
  return { ...doc, payload: { ...doc.payload, [projectPayload]: project } }
}
