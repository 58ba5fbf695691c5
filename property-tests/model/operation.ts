/** One commit of a collaborative object. */
import { attempt, commitAt, type Read, textAt, treeAt } from "./git.ts"
import { nodeWithKey, signsId } from "./keys.ts"
import { count, need, object, oid, optional, text } from "./values.ts"

export interface Operation {
  readonly id: string
  /** The node whose key is in the signature. */
  readonly author: string
  readonly isSigned: boolean
  /** In milliseconds. */
  readonly timestamp: number
  readonly parents: readonly string[]
  /** The identity revision that it claims to be written under. */
  readonly resource: string | undefined
  /** As text, or nothing where one is not UTF-8. */
  readonly actions: readonly (string | undefined)[]
}

/** The strings of SSH's encoding, each of which has its length before it. */
const sshStrings = (bytes: Buffer): Buffer[] => {
  if (bytes.length === 0) return []
  need(bytes.length >= 4 && bytes.length >= 4 + bytes.readUInt32BE())
  const end = 4 + bytes.readUInt32BE()
  return [bytes.subarray(4, end), ...sshStrings(bytes.subarray(end))]
}

const signatureIn = (armour: string): { author: string; signature: Uint8Array } => {
  const lines = armour.trim().split("\n").slice(1, -1)
  need(lines.slice(0, -1).every((line) => line.length === 70))
  const bytes = Buffer.from(lines.join(""), "base64")
  need(bytes.toString("latin1", 0, 10) === "SSHSIG\0\0\0\u0001")
  const [keyPart, , , , signaturePart] = sshStrings(bytes.subarray(10))
  const [key, signature] = [keyPart, signaturePart].map((part) => {
    const [algorithm, value] = sshStrings(part ?? Buffer.of())
    return algorithm?.toString() === "ssh-ed25519" ? value : undefined
  })
  need(key?.length === 32 && signature?.length === 64)
  return { author: nodeWithKey(key), signature }
}

/** Trailers are the last of several paragraphs, if each of its lines is one. */
const trailersIn = (message: string): { name: string; value: string }[] => {
  const lines = message.trimEnd().split("\n\n").slice(1).at(-1)?.split("\n") ?? []
  const found = lines.map((line) => /^([\w-]+): (.*)$/.exec(line))
  return found.includes(null)
    ? []
    : found.map((parts) => ({ name: parts?.[1] ?? "", value: oid(parts?.[2]) }))
}

const load = (read: Read, id: string): Operation => {
  const commit = commitAt(read, id)
  need(commit && textAt(read, id, "commit"))
  const signatures = commit.signatures.filter((armour) => armour.includes("SSH SIGNATURE")).map(signatureIn)
  const last = signatures.at(-1)
  need(last && signatures.every(({ author }) => author === last.author))

  const trailers = trailersIn(commit.message)
  const named = (name: string) => trailers.filter((one) => one.name === name).map(({ value }) => value)
  const [resources, related] = [named("Rad-Resource"), named("Rad-Related")]
  need(resources.length <= 1)

  const files = treeAt(read, commit.tree)
  const manifest = object(JSON.parse(text(textAt(read, files.get("manifest")))))
  need(text(manifest.typeName ?? manifest.typename) && optional(count, 1)(manifest.version) > 0)
  const actions = [...files]
    .filter(([name]) => /^[+-]?\d+$/.test(name) && Number(name) >= -128 && Number(name) <= 127)
    .filter(([, file]) => read(file)?.type === "blob")
    .sort(([a], [b]) => Number(a) - Number(b))
    .map(([, blob]) => textAt(read, blob))
  need(actions.length > 0)
  return {
    id,
    author: last.author,
    isSigned: signsId(last.author, commit.tree, last.signature),
    timestamp: commit.seconds * 1000,
    parents: commit.parents.filter((parent) => ![...resources, ...related].includes(parent)),
    resource: resources[0],
    actions,
  }
}

const loaded = new WeakMap<Read, Map<string, Operation | undefined>>()

/** Nothing if the commit is unloadable. */
export const operationAt = (read: Read, id: string): Operation | undefined => {
  const known = loaded.get(read) ?? new Map<string, Operation | undefined>()
  const operation = known.get(id) ?? attempt(() => load(read, id))
  loaded.set(read, known.set(id, operation))
  return operation
}
