/** A repository's code, for the routes that show it. */
import type { Code } from "../../api/code.ts"
import { decodeUtf8, toBase64 } from "../../core/bytes.ts"
import { isBinary } from "../../core/code/lines.ts"
import { NotFound } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { Refusal } from "../failure.ts"
import { type Opened, openRepo, type Visit } from "../site.ts"

export interface Source extends Opened {
  readonly visit: Visit
  readonly code: Code
}

export const sourceOf = (visit: Visit, opened: Opened): Source => ({
  ...opened,
  visit,
  code: opened.repo.code,
})

export const openSource = async (visit: Visit, name: string): Promise<Source> =>
  sourceOf(visit, await openRepo(visit, name))

/** The default is the canonical head. */
export const commitNamed = (
  { code, info }: Source,
  revision: string = info.head ?? "HEAD",
): Promise<string> => code.resolve(revision)

export const readBlob = async (
  { repo, code }: Source,
  id: string,
  sizeMaxBytes: number,
): Promise<Uint8Array> => {
  const { type, sizeBytes } = await code.info(id)
  if (type !== "blob") throw new NotFound({ message: `There is no file ${id}.` })
  if (sizeBytes <= sizeMaxBytes) return repo.blob(id)
  throw new Refusal(
    "TooLarge",
    `The file has ${sizeBytes} bytes, and this route gives up to ${sizeMaxBytes}.`,
  )
}

export const blobAt = async ({ code }: Source, commit: string, path: string): Promise<Oid> => {
  const { type, id } = await code.entry(commit, path)
  if (type !== "blob") throw new NotFound({ message: `There is no file ${path} in ${commit}.` })
  return id
}

export const contentOf = (bytes: Uint8Array): { binary: boolean; content: string } => ({
  binary: isBinary(bytes),
  content: decodeUtf8(bytes) ?? toBase64(bytes),
})

/** Strict readers of JSON refuse the lone surrogates that stand for the bytes of a name that is not UTF-8. */
export const shownPath = (path: string): string => path.replaceAll(/\p{Cs}/gu, "\ufffd")
