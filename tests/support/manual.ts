import { readFileSync } from "node:fs"
import { join } from "node:path"

/** The fenced blocks of one language on a page, whose path is given from the top of the checkout. */
export const blocksOf = (page: string, language: string) =>
  [
    ...readFileSync(join(import.meta.dirname, "../..", page), "utf8").matchAll(
      new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"),
    ),
  ].map(([, block]) => block)
