import * as Effect from "effect/Effect"
import { utf8SizeBytes } from "../../core/bytes.ts"
import type { Embed, NewEmbed } from "../../api/discussion.ts"
import { InvalidInput, NotFound, type SapwoodError } from "../../core/errors.ts"
import { makeObject } from "../../core/git/object.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { WriteContext } from "../write/write-context.ts"

export interface Attached {
  /** For the action. */
  readonly list: Embed[]
  /** For the operation's tree, which is what makes the files replicate. */
  readonly files: Map<string, Oid>
}

export const blobIdOf = (content: string): Oid | undefined => parseOid(content.trim().replace(/^git:/, ""))

// Git's checks refuse trees with these names, which would stop the repository from replicating.
const reservedName = /^\.{0,2}$|[/\\\0\p{Cf}\p{Cs}]|^(\.git|git~1|gitmod~|gitatt~)/iu
// The short names that Windows makes up for .gitmodules and .gitattributes when the usual ones are taken.
const reservedShortName = /^(?=[\w~]{8}[ .]*(:|$))(g|gi|gi7|gi7[ed]|gi7eb|gi7d2|gi7eba|gi7d29)?~[1-9]/i

const isFileName = (name: string): boolean =>
  utf8SizeBytes(name) <= 255 && !reservedName.test(name) && !reservedShortName.test(name)

/** Stages the files of an edit. Without `given`, it keeps those of the text before. */
export const attach = Effect.fnUntraced(function* (
  context: WriteContext,
  given: readonly NewEmbed[] | undefined,
  before: readonly Embed[] = [],
): Effect.fn.Return<Attached, SapwoodError> {
  const attached: Attached = { list: given ? [] : [...before], files: new Map() }
  for (const { name: spelling, content } of given ?? before) {
    // An action's text is stored in this form, and its tree must name the same files.
    const name = spelling.normalize("NFC")
    const blob = typeof content === "string" ? undefined : makeObject("blob", content)
    if (blob !== undefined && blob.data.length > limits.embedSizeMaxBytes) {
      return yield* new InvalidInput({
        message: `${name} is larger than the ${limits.embedSizeMaxBytes} bytes that can be attached.`,
      })
    }
    if (blob !== undefined) context.store([blob])
    const oid = blob?.oid ?? blobIdOf(content as string)
    const isStored = oid !== undefined && (yield* context.source.reader.info([oid]))[0]?.type === "blob"
    if (given && !isStored)
      return yield* new NotFound({ message: `The repository holds no blob for the file ${name}.` })
    if (given && (!isFileName(name) || (attached.files.get(name) ?? oid) !== oid)) {
      return yield* new InvalidInput({
        message: `"${name}" cannot name an attached file: it is reserved, repeated or a path.`,
      })
    }
    if (isStored && isFileName(name)) attached.files.set(name, oid)
    if (given) attached.list.push({ name, content: `git:${oid}` })
  }
  return attached
})
