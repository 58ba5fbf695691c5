/** The trailers of a commit message. Heartwood leaves this to libgit2, so Git's loose rules are the protocol's. */

const isBlank = (line: string): boolean => /^[ \t-\r]*$/.test(line)
const isComment = (line: string): boolean => line.startsWith("#")
const isIndented = (line: string): boolean => /^[ \t-\r]/.test(line)
const isByGit = (line: string): boolean => /^(?:Signed-off-by: |\(cherry picked from commit )/.test(line)
const isTrailer = (line: string): boolean => isByGit(line) || /^[A-Za-z0-9-]+[ \t]*:/.test(line)

/** Without a patch below `---`, and without the comments, empty lines and list of conflicts that end it. */
const contentLines = (message: string): string[] => {
  const lines = message.split(/(?<=\n)/)
  const patchStart = lines.findIndex((line) => /^---[ \t-\r]/.test(line))
  if (patchStart >= 0) lines.length = patchStart
  let tailStart = 0
  let isInConflicts = false
  for (const [index, line] of lines.entries()) {
    isInConflicts ||= line === "Conflicts:\n"
    if (isComment(line) || line === "\n" || line === "Conflicts:\n") tailStart ||= index
    else if (tailStart > 0 && !(isInConflicts && line.startsWith("\t")))
      [tailStart, isInConflicts] = [0, false]
  }
  return tailStart > 0 ? lines.slice(0, tailStart) : lines
}

/** The last paragraph after the title, if it is all trailers, or a quarter of it is and Git wrote one of those. */
const trailerBlock = (lines: readonly string[]): string => {
  // The search from the end takes an empty first line and the one after it for a single blank line.
  const weighed = lines[0] === "\n" ? lines.toSpliced(1, 1, "#") : lines
  const last = weighed.findLastIndex((line) => !isBlank(line) && !isComment(line))
  const blank = weighed.findLastIndex((line, index) => index < last && isBlank(line))
  const paragraph = blank < 0 ? [] : weighed.slice(blank + 1, last + 1)
  let others = 0
  let continuesTrailer = false
  for (const line of paragraph) {
    if (!isIndented(line)) continuesTrailer = isTrailer(line)
    if (!continuesTrailer && !isComment(line)) others++
  }
  const trailers = paragraph.filter(isTrailer).length
  const isBlock = trailers > 0 && others <= (paragraph.some(isByGit) ? trailers * 3 : 0)
  return isBlock ? lines.slice(blank + 1).join("") : ""
}

// A value runs on over lines that begin with a space. An empty one swallows the next line.
const trailerPattern = /(?<=^|\n)([A-Za-z0-9-]*)[ \t]*:[ \t]*([^ \t][^\n]*(?:\n [^\n]*)*)/g

export const trailersOf = (message: string): { name: string; value: string }[] =>
  [...trailerBlock(contentLines(message)).matchAll(trailerPattern)].map(([, name = "", value = ""]) => ({
    name,
    value,
  }))
