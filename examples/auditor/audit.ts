import { Doc, verifyRepository } from "sapwood/protocol"
import { openMirror } from "./mirror.ts"

/** A mirror's text must not reach the terminal as commands. */
const printable = (line: string): string => line.replaceAll(/[\p{Cc}\p{Cf}]/gu, "?")

/** Checks that the bare repository at `path` holds what the nodes of the repository `id` have signed. */
export const audit = (id: string, path: string): { isSound: boolean; report: string } => {
  const { refs, read, branch } = openMirror(path)
  const { identity, issues, patches, canonicalRefs, problems } = verifyRepository({ id, refs, read })
  const faults = problems.map(({ kind, message }) => `${kind}: ${message}`)
  const hasRules = identity !== null && !problems.some(({ kind }) => kind === "invalid-rules")
  if (hasRules && branch !== Doc.defaultBranch(identity.doc))
    faults.push(`wrong-head: HEAD names ${branch ?? "no branch"}, not ${Doc.defaultBranch(identity.doc)}.`)
  const lines = [
    ...(identity?.doc.delegates.map((did) => `delegate ${did}`) ?? []),
    ...canonicalRefs.map(({ name, target, lost }) => `${name} ${target ?? "-"}${lost ? ` (${lost})` : ""}`),
    `issues: ${issues.length}, patches: ${patches.length}, problems: ${faults.length}`,
    ...faults,
  ]
  return { isSound: faults.length === 0, report: lines.map(printable).join("\n") }
}
