/** Git lists the changed files in one run, with their names intact, and prints their patches in the same order in another. */
import { decodeUtf8 } from "../../core/bytes.ts"
import { makeTree } from "../../core/git/tree.ts"
import { contentOf, readObjects, runGit, type Source } from "./objects.ts"
import type { Content, Diff, FileDiff, Files, Hunk, Line, Side } from "./shapes.ts"

const modes: Record<string, Side["mode"]> = {
  "100755": "blobExecutable",
  "040000": "tree",
  "120000": "link",
  "160000": "commit",
}

const sideOf = (mode: string, oid: string): Side => ({ oid, mode: modes[mode] ?? "blob" })

const rangeOf = (start: string | undefined, count = "1") => ({
  start: Number(start),
  end: Number(start) + Number(count),
})

/** `patch` has one character for each byte, so that a line that is not UTF-8 spoils no other. */
const parseContent = (patch: string): Content => {
  const hunks: (Hunk & { lines: Line[] })[] = []
  const stats = { additions: 0, deletions: 0 }
  let [oldNumber, newNumber, isOldOpen, isNewOpen] = [0, 0, false, false]
  const rows = patch.split("\n")
  for (const [index, row] of rows.entries()) {
    const header = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/.exec(row)
    if (header !== null) {
      const [old, next] = [rangeOf(header[1], header[2]), rangeOf(header[3], header[4])]
      hunks.push({ header: `${Buffer.from(row, "latin1").toString()}\n`, lines: [], old, new: next })
      ;[oldNumber, newNumber] = [old.start, next.start]
    }
    const [lines, marker] = [hunks.at(-1)?.lines, row[0]]
    if (lines === undefined || (marker !== "+" && marker !== "-" && marker !== " ")) continue
    const lacksNewline = rows[index + 1]?.startsWith("\\") ?? false
    const line = decodeUtf8(Buffer.from(row.slice(1) + (lacksNewline ? "" : "\n"), "latin1")) ?? null
    isOldOpen ||= lacksNewline && marker !== "+"
    isNewOpen ||= lacksNewline && marker !== "-"
    if (marker === " ") lines.push({ type: "context", line, lineNoOld: oldNumber++, lineNoNew: newNumber++ })
    else if (marker === "+") lines.push({ type: "addition", line, lineNo: newNumber++ })
    else lines.push({ type: "deletion", line, lineNo: oldNumber++ })
    if (marker !== " ") stats[marker === "+" ? "additions" : "deletions"]++
  }
  if (hunks.length === 0) return { type: /^Binary files /m.test(patch) ? "binary" : "empty" }
  const missing = isOldOpen && isNewOpen ? "both" : isOldOpen ? "old" : isNewOpen ? "new" : "none"
  return { type: "plain", hunks, stats, eof: `${missing}Missing` }
}

const parseFiles = (listing: string, patches: readonly string[]): FileDiff[] => {
  const files: FileDiff[] = []
  const fields = listing.split("\0")
  let [fieldsRead, patchesRead] = [0, 0]
  const nextField = () => fields[fieldsRead++] ?? ""
  const nextContent = () => parseContent(patches[patchesRead++] ?? "")
  while (fieldsRead < fields.length - 1) {
    const [oldMode = "", newMode = "", oldOid = "", newOid = "", change = ""] = nextField()
      .slice(1)
      .split(" ")
    const [old, next, path, letter] = [
      sideOf(oldMode, oldOid),
      sideOf(newMode, newOid),
      nextField(),
      change[0],
    ]
    // A change of type, as from a file to a link, is printed as a deletion and an addition.
    if (letter === "D" || letter === "T") files.push({ status: "deleted", path, old, diff: nextContent() })
    if (letter === "A" || letter === "T")
      files.push({ status: "added", path, new: next, diff: nextContent() })
    if (letter === "M") files.push({ status: "modified", path, old, new: next, diff: nextContent() })
    if (letter === "R" || letter === "C") {
      const move = {
        status: letter === "R" ? "moved" : "copied",
        oldPath: path,
        newPath: nextField(),
      } as const
      const diff = nextContent()
      const isSame = oldOid === newOid && oldMode === newMode
      files.push(isSame ? { ...move, current: next } : { ...move, old, new: next, diff })
    }
  }
  return files
}

/** Compares two commits, given by id. Without a base, everything is new. */
export const readDiff = async (source: Source, base: string | undefined, head: string): Promise<Diff> => {
  const compare = (...format: string[]) =>
    runGit(source, {
      command: ["diff-tree", "-r", "--find-copies", ...format, base ?? makeTree([]).oid, head],
    })
  const [listing, patch] = await Promise.all([compare("--raw", "-z"), compare("--patch")])
  const files = parseFiles(
    listing.toString(),
    `\n${patch.toString("latin1")}`.split("\ndiff --git ").slice(1),
  )
  const total = (kind: "additions" | "deletions") =>
    files.reduce(
      (sum, file) => sum + ("diff" in file && file.diff.type === "plain" ? file.diff.stats[kind] : 0),
      0,
    )
  return {
    files,
    stats: { filesChanged: files.length, insertions: total("additions"), deletions: total("deletions") },
  }
}

/** The whole old and new content of each changed file. */
export const filesOf = async (source: Source, diff: Diff): Promise<Files> => {
  const sides = diff.files.flatMap((file) =>
    "current" in file
      ? [file.current]
      : [...("old" in file ? [file.old] : []), ...("new" in file ? [file.new] : [])],
  )
  const oids = [...new Set(sides.filter(({ mode }) => mode !== "commit").map(({ oid }) => oid))]
  const blobs = await readObjects(source, oids)
  return Object.fromEntries(oids.map((id, index) => [id, { id, ...contentOf(blobs[index] ?? Buffer.of()) }]))
}
