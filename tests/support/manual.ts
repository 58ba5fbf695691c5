import { readFileSync } from "node:fs"
import { resolve } from "node:path"

/** The fenced blocks of one language on a page, whose path is absolute or given from the top of the checkout. */
export const blocksOf = (page: string, language: string) =>
  [
    ...readFileSync(resolve(import.meta.dirname, "../..", page), "utf8").matchAll(
      new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"),
    ),
  ].map(([, block]) => block)
